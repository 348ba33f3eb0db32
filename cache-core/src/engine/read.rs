//! Looking up one key.

use std::hash::Hash;
use std::io;

use super::counters::Count;
use super::lane::Lane;
use super::{Engine, Record};
use crate::eviction::EntryId;
use crate::sizing::SampleKind;
use crate::{Equivalent, KeyHash, Store};

impl<K: Hash + Eq, V, S: Store<K, V>> Engine<K, V, S> {
    #[inline]
    pub(crate) fn get<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = self.hasher.hash(key);
        let lane = Lane::current();
        let stamp = self.stamp(self.shard_of(hash) & self.partition_mask);
        let found = self.read(hash, key, |record| {
            record.note_use(stamp);
            if self.epochs.note_hit(record) {
                self.counters.add(lane, Count::Footprint);
            }
            (record.id, record.handle.clone())
        });
        let Some((id, value)) = found.and_then(|(id, handle)| Some((id, self.fetch(key, handle)?)))
        else {
            self.counters.add(lane, Count::Miss);
            self.size_after_get(lane, hash, SampleKind::Miss);
            return None;
        };
        self.counters.add(lane, Count::Hit);
        if self.hit_buffer.is_some() {
            self.buffer_hit(lane, id, hash);
        }
        self.size_after_get(lane, hash, SampleKind::Hit);
        Some(value)
    }

    pub(crate) fn peek<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let handle = self.read(self.hasher.hash(key), key, |record| record.handle.clone())?;
        self.fetch(key, handle)
    }

    pub(crate) fn contains<Q>(&self, key: &Q) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.read(self.hasher.hash(key), key, |_| ()).is_some()
    }

    #[inline]
    fn read<Q, R>(
        &self,
        hash: KeyHash,
        key: &Q,
        then: impl FnOnce(&Record<K, S::Handle>) -> R,
    ) -> Option<R>
    where
        Q: Equivalent<K> + ?Sized,
    {
        self.store.read(
            self.shard_of(hash),
            hash,
            |record| key.equivalent(&record.key),
            then,
        )
    }

    /// Turns a handle into its value, and a fault into a miss.
    #[inline]
    pub(crate) fn fetch<Q>(&self, key: &Q, handle: S::Handle) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.store
            .fetch(handle)
            .map_err(|error| self.discard_unreadable(key, &error))
            .ok()
    }

    #[cold]
    fn discard_unreadable<Q>(&self, key: &Q, error: &io::Error)
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        tracing::warn!(%error, "the store lost a value");
        self.remove(key);
    }

    #[inline(never)]
    fn buffer_hit(&self, lane: Lane, id: EntryId, hash: KeyHash) {
        if self
            .hit_buffer
            .as_ref()
            .is_some_and(|buffer| buffer.push(lane, (id, hash)))
        {
            // Locking the only partition delivers the hits.
            drop(self.lock(0));
        }
    }
}
