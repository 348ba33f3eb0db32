//! A locked partition: the only place where store and policy change, and they change together.

use std::marker::PhantomData;

use super::departures::Departures;
use super::entries::Marks;
use super::hit_buffer::HitBuffer;
use super::lifetime::Lifetime;
use super::partition::Partition;
use super::slots::Slots;
use super::{Engine, Entries, Record};
use crate::Cause;
use crate::eviction::{EntryId, Mark, Marking};
use crate::mark::Stamp;
use crate::store::{Shard, Store};
use crate::sync::{MutexGuard, Ordering::Relaxed};
use crate::{Equivalent, Eviction, KeyHash, Newcomer};

/// A partition's shards. Only the holder of the partition's lock ever locks them for writing,
/// so it may take them in any order.
pub(super) struct Shards<'a, K, V, S: Store<K, V>> {
    store: &'a S,
    /// The shard of the key being written stays locked, so readers see the write as one step.
    home: S::Shard<'a>,
    home_index: usize,
    /// So does the last other shard used, since a victim's mark is read and then it is removed.
    other: Option<(usize, S::Shard<'a>)>,
    types: PhantomData<fn(K) -> V>,
}

impl<'a, K, V, S: Store<K, V>> Shards<'a, K, V, S> {
    #[inline]
    pub(super) fn get(&mut self, index: usize) -> &mut S::Shard<'a> {
        if index == self.home_index { &mut self.home } else { self.get_other(index) }
    }

    #[inline]
    pub(super) fn home(&mut self) -> &mut S::Shard<'a> {
        &mut self.home
    }

    #[inline(never)]
    fn get_other(&mut self, index: usize) -> &mut S::Shard<'a> {
        self.other.take_if(|(held, _)| *held != index);
        &mut self.other.get_or_insert_with(|| (index, self.store.lock(index))).1
    }

    /// The shard that holds an entry, or is to.
    #[inline]
    pub(super) fn of(&mut self, slots: &Slots, id: EntryId) -> &mut S::Shard<'a> {
        self.get(slots.layout.shard(slots.layout.rank(id)))
    }

    #[inline]
    pub(super) fn record(
        &mut self,
        slots: &Slots,
        id: EntryId,
    ) -> Option<&mut Record<K, S::Handle>> {
        self.of(slots, id).get(slots.address(id))
    }
}

impl<K, V, S: Store<K, V>> Marks for Shards<'_, K, V, S> {
    fn take_uses(&mut self, slots: &Slots, id: EntryId, uses: u8) -> Mark {
        self.record(slots, id).map_or_else(Mark::default, |record| record.take_uses(uses))
    }

    fn prefetch(&self, slots: &Slots, id: EntryId) {
        slots.prefetch(id);
        // A hint is not worth locking another shard for.
        if slots.layout.ranks() == 1 {
            self.home.prefetch(slots.layout.slot(id));
        }
    }
}

pub(super) struct Locked<'a, K, V, S: Store<K, V>> {
    pub(super) engine: &'a Engine<K, V, S>,
    pub(super) index: usize,
    pub(super) shards: Shards<'a, K, V, S>,
    pub(super) partition: MutexGuard<'a, Partition<K, V>>,
}

impl<K, V, S: Store<K, V>> Engine<K, V, S> {
    /// Locks a partition, starting from its first shard, which has the same number.
    pub(super) fn lock(&self, partition: usize) -> Locked<'_, K, V, S> {
        self.lock_shard(partition)
    }

    /// Locks the partition and the shard of one key.
    #[inline(always)]
    pub(super) fn lock_key(&self, hash: KeyHash) -> Locked<'_, K, V, S> {
        self.lock_shard(self.shard_of(hash))
    }

    /// Also brings the policy up to date with the hits.
    #[inline(always)]
    fn lock_shard(&self, shard: usize) -> Locked<'_, K, V, S> {
        let index = shard & self.partition_mask;
        let mut partition = self.partitions[index].lock();
        partition.prefetch_policy();
        if let Some(hits) = &self.hit_buffer {
            partition = self.deliver(hits, partition);
        }
        let store = &self.store;
        let shards = Shards {
            store,
            home: store.lock(shard),
            home_index: shard,
            other: None,
            types: PhantomData,
        };
        Locked { engine: self, index, shards, partition }
    }

    /// Locks a shard only if the policy asks for a mark, so readers carry on meanwhile.
    #[inline(never)]
    pub(super) fn deliver<'a>(
        &self,
        hits: &HitBuffer,
        mut partition: MutexGuard<'a, Partition<K, V>>,
    ) -> MutexGuard<'a, Partition<K, V>> {
        let Partition { eviction, slots, tick, .. } = &mut *partition;
        let slots = &*slots;
        let mut entries = Entries { slots, marks: &mut &*self, clock: &*self.clock, tick: *tick };
        hits.drain(|(id, hash)| {
            if slots.hash(id) == hash && !slots.is_pinned(id) {
                eviction.hit(id, &mut entries);
            }
        });
        partition
    }
}

impl<K, V, S: Store<K, V>> Marks for &Engine<K, V, S> {
    fn take_uses(&mut self, slots: &Slots, id: EntryId, uses: u8) -> Mark {
        let mut shard = self.store.lock(slots.layout.shard(slots.layout.rank(id)));
        shard.get(slots.address(id)).map_or_else(Mark::default, |record| record.take_uses(uses))
    }
}

impl<K, V, S: Store<K, V>> Locked<'_, K, V, S> {
    /// Does as `drop`, in line.
    #[inline(always)]
    pub(super) fn unlock(self) {
        let Self { shards: Shards { home, other, .. }, partition, .. } = self;
        drop(other);
        drop(home);
        drop(partition);
    }

    /// Calls the eviction policy.
    #[inline]
    pub(super) fn policy<R>(
        &mut self,
        call: impl FnOnce(&mut dyn Eviction, &mut Entries<'_>) -> R,
    ) -> R {
        let Partition { eviction, slots, tick, .. } = &mut *self.partition;
        let clock = &*self.engine.clock;
        call(&mut **eviction, &mut Entries { slots, marks: &mut self.shards, clock, tick: *tick })
    }

    #[inline(always)]
    pub(super) fn find<Q>(&mut self, hash: KeyHash, key: &Q) -> Option<EntryId>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let layout = self.partition.slots.layout;
        let shard = self.shards.get(self.engine.shard_of(hash));
        let slot = shard.find(hash, |stored| key.equivalent(stored))?;
        Some(layout.id(layout.rank_of_hash(hash), slot))
    }

    #[inline]
    pub(super) fn record(&mut self, id: EntryId) -> Option<&mut Record<K, S::Handle>> {
        self.shards.record(&self.partition.slots, id)
    }

    /// Adds an entry whose weight is already reserved.
    #[inline(always)]
    pub(super) fn add(
        &mut self,
        key: K,
        handle: S::Handle,
        newcomer: &Newcomer<'_>,
        lifetime: Option<Lifetime>,
    ) -> EntryId {
        let (engine, partition) = (self.engine, &mut *self.partition);
        let id = partition.slots.occupy(newcomer);
        let epoch = engine.epochs.for_new_record(newcomer.hash);
        if engine.epochs.is_counted(epoch) {
            partition.tally.footprint += 1;
        }
        let (slots, layout) = (&partition.slots, partition.slots.layout);
        let record = Record::new(key, handle, layout.slot(id), partition.tick, epoch);
        self.shards.of(slots, id).insert(newcomer.hash, record, slots.rehash(layout.rank(id)));
        if lifetime.is_some() {
            self.set_lifetime(id, lifetime);
        }
        self.enlist(id, newcomer);
        self.advance_tick(newcomer.weight);
        id
    }

    #[inline(always)]
    pub(super) fn advance_tick(&mut self, inserted: u64) {
        let marking = self.engine.needs.marking;
        if marking == Some(Marking::OncePerTick) && self.partition.advance_tick(inserted) {
            let stamp = Stamp::new(marking, self.partition.tick);
            self.engine.stamps[self.index].store(stamp.0, Relaxed);
        }
    }

    /// Evicts the policy's choice, and returns its id and its weight, which stays reserved.
    #[inline(always)]
    pub(super) fn evict(
        &mut self,
        writer: Option<&Newcomer<'_>>,
        cause: Cause,
        departures: &mut Departures<K, S::Handle>,
    ) -> Option<(EntryId, u64)> {
        let id = self.policy(|policy, entries| policy.evict(writer, entries))?;
        Some((id, self.take_out(id, cause, departures)?))
    }

    /// Removes an entry that the policy did not choose, and releases its weight.
    pub(super) fn remove(
        &mut self,
        id: EntryId,
        cause: Cause,
        departures: &mut Departures<K, S::Handle>,
    ) {
        let weight = self.withdraw(id, cause, departures);
        self.engine.bound.release(weight);
    }

    /// Removes an entry that the policy did not choose, and returns its weight, still reserved.
    pub(super) fn withdraw(
        &mut self,
        id: EntryId,
        cause: Cause,
        departures: &mut Departures<K, S::Handle>,
    ) -> u64 {
        self.delist(id);
        self.take_out(id, cause, departures).unwrap_or(0)
    }

    /// Takes out an entry that the policy has forgotten. `None` if a faulty policy made it up.
    #[inline(always)]
    fn take_out(
        &mut self,
        id: EntryId,
        cause: Cause,
        departures: &mut Departures<K, S::Handle>,
    ) -> Option<u64> {
        let partition = &mut *self.partition;
        let record = self.shards.of(&partition.slots, id).remove(partition.slots.address(id))?;
        match cause {
            Cause::Evicted => {
                partition.evictions += 1;
                if let Some(sizer) = &self.engine.sizer {
                    sizer.note_eviction();
                }
            }
            Cause::Shrunk => partition.tally.shrink_eviction += 1,
            Cause::Expired => partition.tally.expiration += 1,
            Cause::Removed => partition.tally.removal += 1,
            Cause::Replaced => {}
        }
        if self.engine.epochs.is_counted(record.epoch()) {
            partition.tally.footprint -= 1;
        }
        departures.push(record.key, record.handle, cause);
        Some(partition.slots.vacate(id))
    }
}
