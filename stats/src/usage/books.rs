//! The ledger's state, all behind its one lock.

use std::collections::BTreeSet;
use std::time::Duration;

use tidecache_core::{Histogram, Timestamp};

use super::{Delta, ShardCount, ShardId, ShardScan, Usage};

/// How far `now` may lag behind a scan merely because it was read before that scan.
const CLOCK_SLACK: Duration = Duration::from_secs(3600);

#[derive(Debug, Default)]
struct Account {
    /// The saved usage plus the delta. Negative if entries left that no scan had yet counted.
    live: Delta,
    /// The sum of every write. Scans never correct it, so each can tell what was written while it
    /// ran, whatever other scans did meanwhile.
    written: Delta,
    scan: Option<ShardScan>,
    /// The turn of the scan that `live` rests on.
    settled_turn: u64,
}

/// Where a shard's account stood when a scan began.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bookmark {
    shard: ShardId,
    written: Delta,
    turn: u64,
}

#[derive(Debug)]
pub(super) struct Books {
    accounts: Vec<Account>,
    /// The sum of the accounts, each clamped so that a negative one hides no other's usage.
    total: Delta,
    /// Every shard by its last scan: the never-scanned first, then the stalest.
    by_staleness: BTreeSet<(Option<Timestamp>, ShardId)>,
    turns: u64,
    /// Every scan kept or restored, so that it only grows.
    pub(super) durations: Histogram,
}

impl Books {
    pub(super) fn new(shards: ShardCount) -> Self {
        Self {
            accounts: shards.iter().map(|_| Account::default()).collect(),
            total: Delta::default(),
            by_staleness: shards.iter().map(|shard| (None, shard)).collect(),
            turns: 0,
            durations: Histogram::default(),
        }
    }

    pub(super) fn total(&self) -> Usage {
        self.total.clamped()
    }

    pub(super) fn live(&self, shard: ShardId) -> Usage {
        self.accounts[shard.index()].live.clamped()
    }

    pub(super) fn scans(&self) -> impl Iterator<Item = &ShardScan> {
        self.accounts.iter().filter_map(|account| account.scan.as_ref())
    }

    pub(super) fn write(&mut self, shard: ShardId, change: Delta) {
        let account = &mut self.accounts[shard.index()];
        account.written = account.written + change;
        let live = account.live + change;
        self.set_live(shard, live);
    }

    pub(super) fn bookmark(&mut self, shard: ShardId) -> Bookmark {
        self.turns += 1;
        Bookmark { shard, written: self.accounts[shard.index()].written, turn: self.turns }
    }

    pub(super) fn settle(&mut self, Bookmark { shard, written, turn }: Bookmark, scan: ShardScan) {
        let account = &mut self.accounts[shard.index()];
        if turn > account.settled_turn {
            account.settled_turn = turn;
            let live = Delta::from(scan.all()) + (account.written - written);
            self.set_live(shard, live);
            self.set_scan(shard, scan);
        }
    }

    pub(super) fn set_live(&mut self, shard: ShardId, live: Delta) {
        let old = std::mem::replace(&mut self.accounts[shard.index()].live, live);
        self.total = self.total - old.clamped().into() + live.clamped().into();
    }

    pub(super) fn set_scan(&mut self, shard: ShardId, scan: ShardScan) {
        self.durations.record(scan.duration());
        let scanned_at = scan.scanned_at();
        let old = self.accounts[shard.index()].scan.replace(scan);
        self.by_staleness.remove(&(old.map(|old| old.scanned_at()), shard));
        self.by_staleness.insert((Some(scanned_at), shard));
    }

    pub(super) fn next_due(&self, now: Timestamp, staleness: Duration) -> Option<ShardId> {
        let &(oldest, stalest) = self.by_staleness.first()?;
        if oldest.is_none_or(|at| at < now && now.saturating_since(at) >= staleness) {
            return Some(stalest);
        }
        // A scan saved under a clock that ran far ahead would otherwise pass for fresh until then.
        let &(newest, shard) = self.by_staleness.last()?;
        (newest?.saturating_since(now) > staleness.max(CLOCK_SLACK)).then_some(shard)
    }
}
