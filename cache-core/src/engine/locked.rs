//! A locked partition: the only place where store and policy change, and they change together.

use std::marker::PhantomData;

use super::departures::{Cause, Departures};
use super::entries::Marks;
use super::partition::Partition;
use super::{Engine, Entries, Record};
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
    home: Option<(usize, S::Shard<'a>)>,
    types: PhantomData<fn(K) -> V>,
}

impl<'a, K, V, S: Store<K, V>> Shards<'a, K, V, S> {
    #[inline]
    pub(super) fn with<R>(&mut self, hash: KeyHash, f: impl FnOnce(&mut S::Shard<'a>) -> R) -> R {
        let index = hash.shard(self.store.shard_count() - 1);
        let mut other = None;
        f(match &mut self.home {
            Some((home, shard)) if *home == index => shard,
            _ => other.insert(self.store.lock(index)),
        })
    }

    /// Runs `f` on the record of an entry.
    #[inline]
    pub(super) fn record<R>(
        &mut self,
        hash: KeyHash,
        id: EntryId,
        f: impl FnOnce(&mut Record<K, S::Handle>) -> R,
    ) -> Option<R> {
        self.with(hash, |shard| {
            shard.find(hash, |record| record.id == id).map(f)
        })
    }
}

impl<K, V, S: Store<K, V>> Marks for Shards<'_, K, V, S> {
    fn take_uses(&mut self, hash: KeyHash, id: EntryId, uses: u8) -> Mark {
        self.record(hash, id, |record| record.take_uses(uses))
            .unwrap_or_default()
    }
}

pub(super) struct Locked<'a, K, V, S: Store<K, V>> {
    pub(super) engine: &'a Engine<K, V, S>,
    pub(super) index: usize,
    pub(super) shards: Shards<'a, K, V, S>,
    pub(super) partition: MutexGuard<'a, Partition>,
}

impl<K, V, S: Store<K, V>> Engine<K, V, S> {
    /// Locks a partition, and brings its policy up to date with the hits.
    #[inline]
    pub(super) fn lock(&self, index: usize) -> Locked<'_, K, V, S> {
        let mut locked = Locked {
            engine: self,
            index,
            partition: self.partitions[index].lock(),
            shards: Shards {
                store: &self.store,
                home: None,
                types: PhantomData,
            },
        };
        if self.hit_buffer.is_some() {
            locked.deliver_hits();
        }
        locked
    }

    /// Locks the partition and the shard of one key.
    #[inline]
    pub(super) fn lock_key(&self, hash: KeyHash) -> Locked<'_, K, V, S> {
        let shard = self.shard_of(hash);
        let mut locked = self.lock(shard & self.partition_mask);
        locked.shards.home = Some((shard, self.store.lock(shard)));
        locked
    }
}

impl<K, V, S: Store<K, V>> Locked<'_, K, V, S> {
    /// Calls the eviction policy.
    #[inline]
    pub(super) fn policy<R>(
        &mut self,
        call: impl FnOnce(&mut dyn Eviction, &mut Entries<'_>) -> R,
    ) -> R {
        let Partition {
            eviction,
            slots,
            tick,
            ..
        } = &mut *self.partition;
        let clock = &*self.engine.clock;
        call(
            &mut **eviction,
            &mut Entries {
                slots,
                marks: &mut self.shards,
                clock,
                tick: *tick,
            },
        )
    }

    fn deliver_hits(&mut self) {
        let Some(buffer) = &self.engine.hit_buffer else {
            return;
        };
        self.policy(|policy, entries| {
            buffer.drain(|(id, hash)| {
                if entries.hash(id) == hash {
                    policy.hit(id, entries);
                }
            });
        });
    }

    #[inline]
    pub(super) fn find<Q>(&mut self, hash: KeyHash, key: &Q) -> Option<EntryId>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let matches = |record: &Record<K, S::Handle>| key.equivalent(&record.key);
        self.shards.with(hash, |shard| {
            shard.find(hash, matches).map(|record| record.id)
        })
    }

    /// Adds an entry whose weight is already reserved.
    #[inline]
    pub(super) fn add(&mut self, key: K, handle: S::Handle, newcomer: &Newcomer<'_>) {
        let (engine, partition) = (self.engine, &mut *self.partition);
        let id = partition.slots.occupy(newcomer);
        let epoch = engine.epochs.for_new_record();
        if engine.epochs.is_counted(epoch) {
            partition.tally.footprint += 1;
        }
        let record = Record::new(key, handle, id, partition.tick, epoch);
        self.shards.with(newcomer.hash, |shard| {
            shard.insert(newcomer.hash, record, |record| {
                partition.slots.hash(record.id)
            });
        });
        self.policy(|policy, entries| policy.insert(id, newcomer, entries));

        let marking = engine.needs.marking;
        if marking == Some(Marking::OncePerTick) && self.partition.advance_tick(newcomer.weight) {
            engine.stamps[self.index].store(Stamp::new(marking, self.partition.tick).0, Relaxed);
        }
    }

    /// Evicts the policy's choice, and returns its id and its weight, which stays reserved.
    #[inline]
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
        self.policy(|policy, entries| policy.remove(id, entries));
        let weight = self.take_out(id, cause, departures);
        self.engine.bound.release(weight.unwrap_or(0));
    }

    /// Takes out an entry that the policy has forgotten. `None` if a faulty policy made it up.
    #[inline]
    fn take_out(
        &mut self,
        id: EntryId,
        cause: Cause,
        departures: &mut Departures<K, S::Handle>,
    ) -> Option<u64> {
        let partition = &mut *self.partition;
        let hash = Some(partition.slots.hash(id)).filter(|&hash| hash != KeyHash::VACANT)?;
        let record = self
            .shards
            .with(hash, |shard| shard.remove(hash, |record| record.id == id))?;
        match cause {
            Cause::Evicted => {
                partition.tally.eviction += 1;
                if let Some(sizer) = &self.engine.sizer {
                    sizer.note_eviction();
                }
            }
            Cause::Shrunk => partition.tally.shrink_eviction += 1,
            Cause::Replaced | Cause::Removed => {}
        }
        if self.engine.epochs.is_counted(record.epoch()) {
            partition.tally.footprint -= 1;
        }
        departures.push(record.key, record.handle);
        Some(partition.slots.vacate(id))
    }
}
