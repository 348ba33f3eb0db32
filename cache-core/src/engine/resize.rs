//! Changing the capacity, and giving memory back.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::Engine;
use super::departures::Departures;
use super::locked::Locked;
use super::partition::Partition;
use crate::Cause;
use crate::sizing::Resize;
use crate::store::{Address, Shard, Store};
use crate::sync::Ordering;

/// Bulk work takes this many entries at a time, then unlocks and drops them.
pub(super) const STEP: usize = 256;

impl<K, V, S: Store<K, V>> Engine<K, V, S> {
    pub(crate) fn resize(&self, capacity: u64) -> Resize {
        let set = |limit: u64| (self.set_capacity(capacity.min(limit)), capacity.min(limit));
        let (old, new) =
            self.sizer.as_ref().map_or_else(|| set(u64::MAX), |sizer| sizer.with_limit(set));
        let evicted = self.trim();
        self.compact();
        Resize { old, new, evicted }
    }

    /// Returns the old capacity. Once this returns, no writer is acting on that.
    pub(super) fn set_capacity(&self, capacity: u64) -> u64 {
        let _one_resize_at_a_time = self.rota.lock();
        let old = self.bound.set_capacity(capacity);
        if old != capacity {
            self.partitions[0].lock().tally.events().note_resize(old, capacity);
        }
        let count = self.partitions.len() as u64;
        for (index, partition) in (0..).zip(&self.partitions) {
            partition.lock().set_share(capacity / count + u64::from(index < capacity % count));
        }
        old
    }

    /// Evicts until the weight fits the capacity, and returns the number of entries evicted.
    pub(super) fn trim(&self) -> u64 {
        let (mut evicted, mut first_panic) = (0, None);
        while self.bound.is_exceeded() {
            let mut departures = Departures::new();
            let step = self.trim_step(&mut departures);
            evicted += departures.count(Cause::Shrunk) as u64;
            // Writers never work off an excess, so a panicking destructor must not end the trim.
            first_panic =
                first_panic.or(catch_unwind(AssertUnwindSafe(|| self.dismiss(departures))).err());
            if step < STEP {
                break;
            }
        }
        first_panic.map_or(evicted, |panic| resume_unwind(panic))
    }

    fn trim_step(&self, departures: &mut Departures<K, S::Handle>) -> usize {
        let mut rota = self.rota.lock();
        let mut free_one = || {
            let reaped = self.now_if_any_due().and_then(|now| {
                self.reap_any(&rota, now, None, |locked| {
                    locked.reap_up_to(1, now, departures).then_some(())
                })
            });
            let mut evict = |may_give: fn(&Partition<K, V>) -> bool| {
                self.bound.is_exceeded()
                    && self
                        .evict_in_turn(&mut rota, None, may_give, Cause::Shrunk, departures)
                        .is_some()
            };
            reaped.is_some() || evict(Partition::is_over_share) || evict(|_| true)
        };
        (0..STEP).take_while(|_| self.bound.is_exceeded() && free_one()).count()
    }

    /// Gives back the memory of entries that have gone.
    pub(super) fn compact(&self) {
        for index in 0..self.partitions.len() {
            let mut locked = self.lock(index);
            // A walk goes by id, and would miss an entry that moved behind it.
            if locked.partition.slots.is_sparse() && self.walks.load(Ordering::Acquire) == 0 {
                locked.renumber();
            }
        }
    }
}

impl<K, V, S: Store<K, V>> Locked<'_, K, V, S> {
    fn renumber(&mut self) {
        let Partition { slots, eviction, .. } = &mut *self.partition;
        let ids = slots.renumber();
        eviction.renumber(&ids);
        let layout = slots.layout;
        for rank in 0..layout.ranks() {
            let (index, lifetimes) = (layout.shard(rank), &self.engine.lifetimes);
            let shard = self.shards.get(index);
            // A table may grow while some records still have their old slots.
            let rehash = |slot| slots.hash(ids.new_id(layout.id(rank, slot)));
            for &(old, new) in ids.moves().iter().filter(|(old, _)| layout.rank(*old) == rank) {
                let hash = slots.hash(new);
                if let Some(mut record) = shard.remove(Address { hash, slot: layout.slot(old) }) {
                    if record.has_lifetime() {
                        let lifetime = lifetimes.get(index, record.slot());
                        lifetimes.set(index, layout.slot(new), lifetime);
                    }
                    record.move_to(layout.slot(new));
                    shard.insert(hash, record, rehash);
                }
            }
            shard.shrink(rehash);
            lifetimes.truncate(index, slots.slot_count(rank));
        }
        self.rebuild_timers();
    }
}
