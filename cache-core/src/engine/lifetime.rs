//! When entries expire and fall due for a refresh, where a get can see it.

use std::time::Duration;

use crossbeam_utils::CachePadded;

use super::record::Timing;
use crate::clock::saturating_nanos;
use crate::ids::reserve;
use crate::store::Slot;
use crate::sync::{AtomicU64, Ordering::Relaxed, RwLock};
use crate::{Attributes, Clock, Timestamp};

/// The cache's own periods, for entries that bring none.
#[derive(Clone, Copy, Default)]
pub(crate) struct Periods {
    pub(crate) time_to_live: Option<Duration>,
    pub(crate) time_to_idle: Option<Duration>,
    pub(crate) refresh_after: Option<Duration>,
}

impl Periods {
    #[inline]
    pub(super) fn is_any_set(&self) -> bool {
        self.time_to_live.or(self.time_to_idle).or(self.refresh_after).is_some()
    }

    /// The lifetime of an entry written now. With no period to count, it reads no clock.
    #[inline]
    pub(super) fn start(&self, attributes: &Attributes, clock: &dyn Clock) -> Option<Lifetime> {
        let time_to_live = attributes.time_to_live.or(self.time_to_live);
        let time_to_idle = attributes.time_to_idle.or(self.time_to_idle);
        time_to_live.or(time_to_idle).or(self.refresh_after)?;
        let now = clock.now();
        let after =
            |period: Option<Duration>| period.map_or(Timestamp::NEVER, |p| now.saturating_add(p));
        Some(Lifetime {
            deadline: after(time_to_live).min(after(time_to_idle)),
            limit: after(time_to_live),
            idle_nanos: time_to_idle.map_or(u64::MAX, saturating_nanos),
            refresh_at: after(self.refresh_after),
        })
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Lifetime {
    /// The entry has expired once the clock reaches this.
    pub(crate) deadline: Timestamp,
    /// Uses put the deadline off, but never beyond this.
    pub(crate) limit: Timestamp,
    /// A use puts the deadline this far ahead.
    pub(crate) idle_nanos: u64,
    pub(crate) refresh_at: Timestamp,
}

impl Lifetime {
    pub(super) fn timing(&self) -> Timing {
        let is_fixed = self.deadline == self.limit && self.refresh_at == Timestamp::NEVER;
        if is_fixed { Timing::Deadline } else { Timing::Lifetime }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Age {
    Fresh,
    /// Readable, but due for a refresh.
    Stale,
}

/// Whether a look at an entry restarts its idle time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Use,
    Peek,
}

/// A [`Lifetime`] whose deadline readers can move.
#[derive(Default)]
struct Cell {
    deadline: AtomicU64,
    limit: Timestamp,
    idle_nanos: u64,
    refresh_at: Timestamp,
}

/// The lifetimes of records that have one, by shard and slot. Callers hold that shard's lock in
/// the store, so the locks here are never waited for; they stand in for `unsafe`.
pub(super) struct Lifetimes(Box<[CachePadded<RwLock<Vec<Cell>>>]>);

impl Lifetimes {
    pub(super) fn new(shards: usize) -> Self {
        Self((0..shards).map(|_| CachePadded::default()).collect())
    }

    /// `None` once the entry has expired.
    #[inline]
    pub(super) fn age(
        &self,
        shard: usize,
        slot: Slot,
        now: Timestamp,
        access: Access,
    ) -> Option<Age> {
        let cells = self.0[shard].read();
        let cell = cells.get(slot.index())?;
        let deadline = cell.deadline.load(Relaxed);
        if Timestamp::from_nanos(deadline).has_passed(now) {
            return None;
        }
        let later = now.as_nanos().saturating_add(cell.idle_nanos).min(cell.limit.as_nanos());
        if access == Access::Use && later > deadline {
            cell.deadline.fetch_max(later, Relaxed);
        }
        Some(if cell.refresh_at.has_passed(now) { Age::Stale } else { Age::Fresh })
    }

    pub(super) fn get(&self, shard: usize, slot: Slot) -> Lifetime {
        self.0[shard].read().get(slot.index()).map_or_else(Lifetime::default, |cell| Lifetime {
            deadline: Timestamp::from_nanos(cell.deadline.load(Relaxed)),
            limit: cell.limit,
            idle_nanos: cell.idle_nanos,
            refresh_at: cell.refresh_at,
        })
    }

    /// Returns the slot's previous deadline.
    pub(super) fn set(&self, shard: usize, slot: Slot, lifetime: Lifetime) -> Timestamp {
        let mut cells = self.0[shard].write();
        if slot.index() >= cells.len() {
            reserve(&mut cells, slot.index() + 1);
            cells.resize_with(slot.index() + 1, Cell::default);
        }
        let Lifetime { deadline, limit, idle_nanos, refresh_at } = lifetime;
        let cell =
            Cell { deadline: AtomicU64::new(deadline.as_nanos()), limit, idle_nanos, refresh_at };
        Timestamp::from_nanos(
            std::mem::replace(&mut cells[slot.index()], cell).deadline.load(Relaxed),
        )
    }

    /// Keeps the first `slots` lifetimes of a shard.
    pub(super) fn truncate(&self, shard: usize, slots: usize) {
        let mut cells = self.0[shard].write();
        cells.truncate(slots);
        cells.shrink_to_fit();
    }
}
