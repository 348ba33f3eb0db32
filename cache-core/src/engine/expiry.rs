//! Finding expired entries and taking them out.

use super::Engine;
use super::departures::Departures;
use super::lifetime::Lifetime;
use super::locked::Locked;
use super::record::Timing;
use super::room::Rota;
use super::wheel::Wheel;
use crate::Cause;
use crate::eviction::EntryId;
use crate::store::Slot;
use crate::sync::{AtomicU64, Ordering};
use crate::{Equivalent, KeyHash, Store, Timestamp};

/// More than a write adds, so expired entries cannot pile up in a cache that is not full.
const REAPS_PER_WRITE: usize = 2;

/// Times before which nothing expires, readable with no lock. They may be too early.
pub(super) struct Horizon {
    cache: AtomicU64,
    partitions: Box<[AtomicU64]>,
}

impl Horizon {
    pub(super) fn new(partitions: usize) -> Self {
        let never = || AtomicU64::new(Timestamp::NEVER.as_nanos());
        Self { cache: never(), partitions: (0..partitions).map(|_| never()).collect() }
    }

    #[inline]
    pub(super) fn of_cache(&self) -> Timestamp {
        Timestamp::from_nanos(self.cache.load(Ordering::Acquire))
    }

    #[inline]
    pub(super) fn of_partition(&self, index: usize) -> Timestamp {
        Timestamp::from_nanos(self.partitions[index].load(Ordering::Acquire))
    }

    /// Called under the partition's lock.
    fn set(&self, index: usize, time: Timestamp) {
        let before = self.of_partition(index);
        if time != before {
            self.partitions[index].store(time.as_nanos(), Ordering::Release);
        }
        if time < before {
            self.cache.fetch_min(time.as_nanos(), Ordering::AcqRel);
        }
    }

    /// Lets the cache's horizon catch up with the partitions'. It is lifted first, so that a
    /// partition that lowers its own meanwhile is not overwritten.
    pub(super) fn recompute(&self, _one_at_a_time: &Rota) {
        self.cache.swap(Timestamp::NEVER.as_nanos(), Ordering::AcqRel);
        let earliest = (0..self.partitions.len()).map(|index| self.of_partition(index)).min();
        self.cache.fetch_min(earliest.unwrap_or(Timestamp::NEVER).as_nanos(), Ordering::AcqRel);
    }
}

impl<K, V, S: Store<K, V>> Engine<K, V, S> {
    /// The time, if some entry may have expired by it. A cache with no deadlines reads no clock.
    #[inline]
    pub(super) fn now_if_any_due(&self) -> Option<Timestamp> {
        let horizon = Some(self.horizon.of_cache()).filter(|&time| time != Timestamp::NEVER)?;
        Some(self.clock.now()).filter(|&now| horizon <= now)
    }

    /// Runs `reap` on partitions that may hold an expired entry, until it finds one.
    pub(super) fn reap_any<R>(
        &self,
        rota: &Rota,
        now: Timestamp,
        except: Option<usize>,
        mut reap: impl FnMut(&mut Locked<'_, K, V, S>) -> Option<R>,
    ) -> Option<R> {
        let found = (0..self.partitions.len())
            .filter(|&index| Some(index) != except && self.horizon.of_partition(index) <= now)
            .find_map(|index| reap(&mut self.lock(index)));
        self.horizon.recompute(rota);
        found
    }
}

impl<K, V, S: Store<K, V>> Locked<'_, K, V, S> {
    /// Finds a key's entry. One that has expired is removed instead.
    #[inline(always)]
    pub(super) fn find_live<Q: Equivalent<K> + ?Sized>(
        &mut self,
        hash: KeyHash,
        key: &Q,
        departures: &mut Departures<K, S::Handle>,
    ) -> Option<EntryId> {
        let id = self.find(hash, key)?;
        if self.has_expired(id) {
            self.remove(id, Cause::Expired, departures);
            return None;
        }
        Some(id)
    }

    pub(super) fn has_expired(&mut self, id: EntryId) -> bool {
        self.lifetime(id)
            .is_some_and(|lifetime| lifetime.deadline.has_passed(self.engine.clock.now()))
    }

    /// Leaves the entry's shard locked, so no reader can put the deadline off meanwhile.
    pub(super) fn lifetime(&mut self, id: EntryId) -> Option<Lifetime> {
        self.record(id).filter(|record| record.has_lifetime())?;
        let (shard, slot) = self.place(id);
        Some(self.engine.lifetimes.get(shard, slot))
    }

    pub(super) fn set_lifetime(&mut self, id: EntryId, lifetime: Option<Lifetime>) {
        if let Some(record) = self.record(id) {
            record.set_timing(lifetime.map_or(Timing::None, |lifetime| lifetime.timing()));
        }
        let Some(lifetime) = lifetime else { return };
        let (shard, slot) = self.place(id);
        let previous = self.engine.lifetimes.set(shard, slot, lifetime);
        // A timer outlives its entry. If it rings no later than needed it can stay as it is, which
        // spares most writes any work on the wheel.
        let is_set = self.partition.timers.as_ref().is_some_and(|timers| timers.is_set(id));
        if !is_set || lifetime.deadline < previous {
            self.set_timer(id, lifetime.deadline);
            self.publish_horizon();
        }
    }

    /// Takes out one expired entry, and returns its id and its weight, which stays reserved.
    pub(super) fn reap(
        &mut self,
        now: Timestamp,
        departures: &mut Departures<K, S::Handle>,
    ) -> Option<(EntryId, u64)> {
        // Another thread may have turned the wheel past the time that this one read.
        let now = now.max(self.partition.timers.as_ref()?.time());
        let mut reaped = None;
        while reaped.is_none()
            && let Some(id) = self.partition.timers.as_mut()?.pop(now)
        {
            match self.lifetime(id) {
                Some(lifetime) if lifetime.deadline.has_passed(now) => {
                    reaped = Some((id, self.withdraw(id, Cause::Expired, departures)));
                }
                Some(lifetime) => self.set_timer(id, lifetime.deadline),
                None => {}
            }
        }
        self.publish_horizon();
        reaped
    }

    /// Removes up to `limit` expired entries, and says whether there may be more.
    pub(super) fn reap_up_to(
        &mut self,
        limit: usize,
        now: Timestamp,
        departures: &mut Departures<K, S::Handle>,
    ) -> bool {
        (0..limit).all(|_| {
            self.reap(now, departures)
                .map(|(_, weight)| self.engine.bound.release(weight))
                .is_some()
        })
    }

    /// A write's share of the housekeeping.
    #[inline(always)]
    pub(super) fn reap_a_little(&mut self, departures: &mut Departures<K, S::Handle>) {
        if self.partition.timers.is_some() {
            self.reap_up_to(REAPS_PER_WRITE, self.engine.now(), departures);
        }
    }

    /// Sets every timer afresh, after the ids have changed.
    pub(super) fn rebuild_timers(&mut self) {
        if self.partition.timers.take().is_some() {
            for id in (0..self.partition.slots.id_count()).map(EntryId::new) {
                if let Some(lifetime) = self.lifetime(id) {
                    self.set_timer(id, lifetime.deadline);
                }
            }
            self.publish_horizon();
        }
    }

    fn set_timer(&mut self, id: EntryId, deadline: Timestamp) {
        if deadline != Timestamp::NEVER {
            self.partition.timers.get_or_insert_with(|| Box::new(Wheel::new())).set(id, deadline);
        }
    }

    fn publish_horizon(&self) {
        let next_due =
            self.partition.timers.as_ref().map_or(Timestamp::NEVER, |timers| timers.next_due());
        self.engine.horizon.set(self.index, next_due);
    }

    fn place(&self, id: EntryId) -> (usize, Slot) {
        let layout = self.partition.slots.layout;
        (layout.shard(layout.rank(id)), layout.slot(id))
    }
}
