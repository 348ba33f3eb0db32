//! What is saved of each shard: its usage, and its last scan.

use std::time::Duration;

use rusqlite::{Connection, OptionalExtension, Row};
use tidecache_core::Timestamp;
use tidecache_stats::usage::{Ledger, ShardCount, ShardId, ShardScan, Usage};

use super::{Open, Totals, execute};
use crate::error::Result;

/// A shard's blobs and bytes, or a change in them. Until a split shard is scanned its usage is an
/// estimate, which evictions can take below zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Balance {
    pub(crate) blobs: i64,
    pub(crate) bytes: i64,
}

impl Balance {
    fn from_row(row: &Row<'_>) -> rusqlite::Result<Self> {
        Ok(Self { blobs: row.get(0)?, bytes: row.get(1)? })
    }

    /// The parts above and below zero.
    pub(crate) fn gain_and_loss(self) -> (Usage, Usage) {
        let part = |sign: i64| {
            let part = |amount: i64| amount.saturating_mul(sign).max(0).unsigned_abs();
            Usage::new(part(self.blobs), part(self.bytes))
        };
        (part(1), part(-1))
    }
}

pub(crate) fn balance(db: &Connection, shard: ShardId) -> Result<Balance> {
    let mut statement =
        db.prepare_cached("SELECT blobs, bytes FROM shard_usage WHERE shard = ?")?;
    Ok(statement.query_row([shard.index()], Balance::from_row).optional()?.unwrap_or_default())
}

pub(crate) fn adjust(db: &Connection, shard: ShardId, change: Balance) -> Result<()> {
    if change != Balance::default() {
        let sql = "INSERT INTO shard_usage VALUES (?1, ?2, ?3)
                   ON CONFLICT DO UPDATE SET blobs = blobs + ?2, bytes = bytes + ?3";
        execute(db, sql, (shard.index(), change.blobs, change.bytes))?;
    }
    Ok(())
}

pub(crate) fn save_scan(db: &Connection, shard: ShardId, scan: &ShardScan) -> Result<()> {
    execute(db, "REPLACE INTO shard_scans VALUES (?, ?)", (shard.index(), encode(scan))).map(drop)
}

/// Fills a new ledger. A scan that cannot be read is left out, and so made again.
pub(crate) fn restore(db: &Connection, ledger: &Ledger) -> Result<()> {
    let shard_of = |row: &Row<'_>, at| row.get(at).ok().and_then(|n| ledger.shards().shard(n));
    let mut statement = db.prepare("SELECT shard, scan FROM shard_scans")?;
    let mut rows = statement.query([])?;
    while let Some(row) = rows.next()? {
        if let Some(shard) = shard_of(row, 0) {
            let scan = row.get_ref(1)?.as_blob().ok().and_then(decode);
            ledger.restore(shard, Some(Usage::default()), scan);
        }
    }
    let mut statement = db.prepare("SELECT blobs, bytes, shard FROM shard_usage")?;
    let mut rows = statement.query([])?;
    while let Some(row) = rows.next()? {
        if let Some(shard) = shard_of(row, 2) {
            ledger.restore(shard, Some(Balance::from_row(row)?.gain_and_loss().0), None);
        }
    }
    Ok(())
}

/// Spreads the exact total evenly over new shards, as hashes nearly are, until they are scanned.
pub(crate) fn recut(db: &Connection, totals: &mut Totals, shards: ShardCount) -> Result<()> {
    let open = Open::begin(db)?;
    db.execute_batch("DELETE FROM shard_usage; DELETE FROM shard_scans")?;
    let count = u64::from(shards.get());
    for shard in shards.iter() {
        let share = |all: u64| ((all + shard.index() as u64) / count) as i64;
        let Usage { count: blobs, bytes } = totals.usage;
        adjust(db, shard, Balance { blobs: share(blobs), bytes: share(bytes) })?;
    }
    totals.shards = shards.get();
    totals.save(db)?;
    open.commit()
}

/// Little-endian 64-bit words: the time, the duration, the count and bytes of all, then each
/// cohort's age, count and bytes. Times are in nanoseconds.
fn encode(scan: &ShardScan) -> Vec<u8> {
    let nanos = |duration: Duration| u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX);
    let all = scan.all();
    let head = [scan.scanned_at().as_nanos(), nanos(scan.duration()), all.count, all.bytes];
    let cohorts = scan.ages().iter().zip(scan.cohorts());
    let cohorts = cohorts.flat_map(|(&age, usage)| [nanos(age), usage.count, usage.bytes]);
    head.into_iter().chain(cohorts).flat_map(u64::to_le_bytes).collect()
}

fn decode(bytes: &[u8]) -> Option<ShardScan> {
    let words: Vec<_> = bytes.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect();
    let (&[at, took, count, bytes], cohorts) = words.split_first_chunk()?;
    let cohort =
        |&[age, count, bytes]: &[u64; 3]| (Duration::from_nanos(age), Usage::new(count, bytes));
    let cohorts = cohorts.as_chunks().0.iter().map(cohort);
    let (at, took) = (Timestamp::from_nanos(at), Duration::from_nanos(took));
    Some(ShardScan::new(at, took, cohorts, Usage::new(count, bytes)))
}
