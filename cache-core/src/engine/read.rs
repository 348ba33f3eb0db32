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

/// The cache or the entry needs more of a get than the value.
struct NotPlain;

impl<K: Hash + Eq, V, S: Store<K, V>> Engine<K, V, S> {
    #[inline(always)]
    pub(crate) fn get<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.get_plain(key).unwrap_or_else(|NotPlain| Some(self.get_in_full(key)?.0))
    }

    #[inline(always)]
    pub(super) fn get_aged<Q>(&self, key: &Q) -> Option<(V, Age)>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        match self.get_plain(key) {
            Ok(value) => Some((value?, Age::Fresh)),
            Err(NotPlain) => self.get_in_full(key),
        }
    }

    /// The part of a get that is inlined into the caller.
    #[inline(always)]
    fn get_plain<Q>(&self, key: &Q) -> Result<Option<V>, NotPlain>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        if !self.has_plain_reads {
            return Err(NotPlain);
        }
        let hash = self.hasher.hash(key);
        let found = self.store.read(
            self.shard_of(hash),
            hash,
            |stored| key.equivalent(stored),
            #[inline(always)]
            |record| {
                if record.has_lifetime() {
                    Err(NotPlain)
                } else {
                    Ok(self.use_record(hash, record))
                }
            },
        );
        Ok(self.fetch_and_count(key, found.transpose()?))
    }

    /// A get that minds deadlines, and tells the policies that asked to hear of it.
    #[inline(never)]
    fn get_in_full<Q>(&self, key: &Q) -> Option<(V, Age)>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let (hash, lane, mut slot) = (self.hasher.hash(key), Lane::current(), Slot::default());
        let found = self.read(
            hash,
            key,
            Access::Use,
            #[inline(always)]
            |record| {
                slot = record.slot();
                if self.epochs.note_hit(hash, record) {
                    self.counters.add(Count::Footprint);
                }
                self.use_record(hash, record)
            },
        );
        let (handle, age) = found.unzip();
        let value = self.fetch_and_count(key, handle);
        if let (Some(hits), Some(_)) = (&self.hit_buffer, &value) {
            self.buffer_hit(hits, lane, slot, hash);
        }
        let kind = if value.is_some() { SampleKind::Hit } else { SampleKind::Miss };
        self.size_after_get(lane, hash, kind);
        value.zip(age)
    }

    #[inline(always)]
    fn use_record(&self, hash: KeyHash, record: &Record<K, S::Handle>) -> S::Handle {
        record.note_use(self.stamp(self.shard_of(hash) & self.partition_mask));
        record.handle.clone()
    }

    #[inline(always)]
    fn fetch_and_count<Q>(&self, key: &Q, handle: Option<S::Handle>) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        if let Some(value) = handle.and_then(|handle| self.fetch(key, handle)) {
            self.counters.add(Count::Hit);
            return Some(value);
        }
        self.counters.add(Count::Miss);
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
        // A thread that only peeks needs a lane too, for a seat of its own in the store.
        Lane::current();
        let shard = self.shard_of(hash);
        self.store.read(
            shard,
            hash,
            |stored| key.equivalent(stored),
            #[inline(always)]
            |record| {
                let age = if record.has_lifetime() {
                    self.age(shard, record, access)?
                } else {
                    Age::Fresh
                };
                Some((then(record), age))
            },
        )?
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
