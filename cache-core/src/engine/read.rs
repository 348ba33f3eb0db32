//! Looking up one key.

use std::hash::Hash;
use std::io;

use super::counters::Count;
use super::hit_buffer::HitBuffer;
use super::lane::Lane;
use super::lifetime::{Access, Age};
use super::record::Timing;
use super::{Engine, Layout, Record};
use crate::sizing::SampleKind;
use crate::store::Slot;
use crate::{Equivalent, KeyHash, Store};

impl<K: Hash + Eq, V, S: Store<K, V>> Engine<K, V, S> {
    #[inline]
    pub(crate) fn get<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.get_aged(key).map(|(value, _)| value)
    }

    #[inline(always)]
    pub(super) fn get_aged<Q>(&self, key: &Q) -> Option<(V, Age)>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = self.hasher.hash(key);
        let stamp = self.stamp(self.shard_of(hash) & self.partition_mask);
        let found = self.read(hash, key, Access::Use, |record| {
            record.note_use(stamp);
            if self.epochs.note_hit(hash, record) {
                self.counters.add(Lane::current(), Count::Footprint);
            }
            (record.handle.clone(), record.slot())
        });
        let lane = Lane::current();
        if let Some(((handle, slot), age)) = found
            && let Some(value) = self.fetch(key, handle)
        {
            self.counters.add(lane, Count::Hit);
            if let Some(hits) = &self.hit_buffer {
                self.buffer_hit(hits, lane, slot, hash);
            }
            self.size_after_get(lane, hash, SampleKind::Hit);
            return Some((value, age));
        }
        self.counters.add(lane, Count::Miss);
        self.size_after_get(lane, hash, SampleKind::Miss);
        None
    }

    pub(crate) fn peek<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = self.hasher.hash(key);
        let (handle, _) = self.read(hash, key, Access::Peek, |record| record.handle.clone())?;
        self.fetch(key, handle)
    }

    /// `None` unless the key is cached.
    pub(crate) fn age_of<Q>(&self, key: &Q) -> Option<Age>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.read(self.hasher.hash(key), key, Access::Peek, |_| ()).map(|((), age)| age)
    }

    /// Calls `then` on the key's record, unless it has expired.
    #[inline(always)]
    pub(super) fn read<Q, R>(
        &self,
        hash: KeyHash,
        key: &Q,
        access: Access,
        then: impl FnOnce(&Record<K, S::Handle>) -> R,
    ) -> Option<(R, Age)>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let shard = self.shard_of(hash);
        let if_live = |record: &Record<K, S::Handle>| {
            let age =
                if record.has_lifetime() { self.age(shard, record, access)? } else { Age::Fresh };
            Some((then(record), age))
        };
        self.store.read(shard, hash, |stored| key.equivalent(stored), if_live)?
    }

    #[inline(never)]
    fn age(&self, shard: usize, record: &Record<K, S::Handle>, access: Access) -> Option<Age> {
        // In this order: while expired entries await removal, the horizon is the last time that a
        // writer read, which must not be later than this reader's.
        let horizon = self.horizon.of_partition(shard & self.partition_mask);
        let now = self.clock.now();
        if record.timing() == Timing::Deadline && now < horizon {
            return Some(Age::Fresh);
        }
        self.lifetimes.age(shard, record.slot(), now, access)
    }

    /// Turns a handle into its value, and a fault into a miss.
    #[inline]
    pub(crate) fn fetch<Q>(&self, key: &Q, handle: S::Handle) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.store.fetch(handle).map_err(|error| self.discard_unreadable(key, &error)).ok()
    }

    #[cold]
    fn discard_unreadable<Q>(&self, key: &Q, error: &io::Error)
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        tracing::warn!(%error, "the store lost a value");
        self.remove(key);
    }

    /// A cache that buffers hits has one partition.
    #[inline(never)]
    fn buffer_hit(&self, hits: &HitBuffer, lane: Lane, slot: Slot, hash: KeyHash) {
        let id = Layout::new(0, 1, self.store.shard_count()).id(self.shard_of(hash), slot);
        if hits.push(lane, (id, hash)) {
            drop(self.deliver(hits, self.partitions[0].lock()));
        }
    }
}
