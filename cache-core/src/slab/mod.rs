//! The default memory store: records in arrays, found through a small index.

mod index;

use std::{fmt, io};

use crossbeam_utils::CachePadded;

use self::index::Index;
use crate::KeyHash;
use crate::ids::reserve;
use crate::prefetch::prefetch;
use crate::store::{Address, Record, Shard, Slot, Store};
use crate::sync::{RwLock, RwLockWriteGuard};

const SHARDS: usize = if cfg!(loom) { 2 } else { 64 };

/// Keeps values in memory, each in the array slot that the engine names.
///
/// An eviction therefore reaches its victim with no search, and the newcomer is written over it,
/// in memory that is already in the processor's cache.
pub struct SlabStore<K, V>([CachePadded<RwLock<Slab<K, V>>>; SHARDS]);

struct Slab<K, V> {
    index: Index,
    records: Vec<Option<Record<K, V>>>,
}

impl<K, V> Slab<K, V> {
    #[inline]
    fn find(&self, hash: KeyHash, mut matches: impl FnMut(&K) -> bool) -> Option<&Record<K, V>> {
        self.index.find(hash, |slot| {
            self.records.get(slot.index())?.as_ref().filter(|record| matches(record.key()))
        })
    }
}

impl<K, V> SlabStore<K, V> {
    /// An empty store.
    pub fn new() -> Self {
        let slab = || Slab { index: Index::default(), records: Vec::new() };
        Self(std::array::from_fn(|_| RwLock::new(slab()).into()))
    }
}

impl<K, V> Default for SlabStore<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K, V> fmt::Debug for SlabStore<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SlabStore").finish_non_exhaustive()
    }
}

impl<K, V> Store<K, V> for SlabStore<K, V>
where
    K: Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    type Handle = V;
    type Shard<'a> = SlabShard<'a, K, V>;

    #[inline]
    fn shard_count(&self) -> usize {
        SHARDS
    }

    #[inline]
    fn read<R>(
        &self,
        shard: usize,
        hash: KeyHash,
        matches: impl FnMut(&K) -> bool,
        then: impl FnOnce(&Record<K, V>) -> R,
    ) -> Option<R> {
        self.0[shard].read().find(hash, matches).map(then)
    }

    #[inline]
    fn lock(&self, shard: usize) -> Self::Shard<'_> {
        SlabShard(self.0[shard].write())
    }

    #[inline]
    fn put(&self, _: &K, value: V) -> io::Result<V> {
        Ok(value)
    }

    #[inline]
    fn fetch(&self, value: V) -> io::Result<V> {
        Ok(value)
    }
}

/// A locked shard of a [`SlabStore`].
#[expect(missing_debug_implementations, reason = "cannot be named outside the crate")]
pub struct SlabShard<'a, K, V>(RwLockWriteGuard<'a, Slab<K, V>>);

impl<K, V> Shard<K, V> for SlabShard<'_, K, V> {
    #[inline]
    fn find(&self, hash: KeyHash, matches: impl FnMut(&K) -> bool) -> Option<Slot> {
        self.0.find(hash, matches).map(Record::slot)
    }

    #[inline]
    fn get(&mut self, address: Address) -> Option<&mut Record<K, V>> {
        self.0.records.get_mut(address.slot.index())?.as_mut()
    }

    #[inline(always)]
    fn insert(&mut self, hash: KeyHash, record: Record<K, V>, rehash: impl Fn(Slot) -> KeyHash) {
        let (Slab { index, records }, slot) = (&mut *self.0, record.slot());
        if slot.index() >= records.len() {
            reserve(records, slot.index() + 1);
            records.resize_with(slot.index() + 1, || None);
        }
        records[slot.index()] = Some(record);
        index.insert(Address { hash, slot }, rehash);
    }

    #[inline(always)]
    fn remove(&mut self, address: Address) -> Option<Record<K, V>> {
        let record = self.0.records.get_mut(address.slot.index())?.take()?;
        self.0.index.remove(address);
        Some(record)
    }

    #[inline]
    fn prefetch(&self, slot: Slot) {
        prefetch(&self.0.records, slot.index());
    }

    fn count(&self) -> usize {
        self.0.index.len()
    }

    fn shrink(&mut self, rehash: impl Fn(Slot) -> KeyHash) {
        let Slab { index, records } = &mut *self.0;
        records.truncate(records.iter().rposition(Option::is_some).map_or(0, |last| last + 1));
        records.shrink_to_fit();
        index.rebuild(index.len(), &rehash);
    }
}
