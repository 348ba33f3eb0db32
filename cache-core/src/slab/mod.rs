//! The default memory store: records in arrays, found through a small index.

mod index;
mod locks;

use std::{fmt, io};

use self::index::{Index, Signpost};
use self::locks::{Locks, WriteGuard};
use crate::KeyHash;
use crate::ids::reserve;
use crate::prefetch::prefetch;
use crate::store::{Address, Record, Shard, Slot, Store};

const SHARDS: usize = if cfg!(loom) { 2 } else { 64 };

/// Keeps values in memory, each in the array slot that the engine names.
///
/// An eviction therefore reaches its victim with no search, and the newcomer is written over it,
/// in memory that is already in the processor's cache. While a shard is only read, its readers write no
/// shared memory.
pub struct SlabStore<K, V> {
    slabs: Locks<Slab<K, V>, SHARDS>,
    signposts: [Signpost; SHARDS],
}

/// The index, which every write changes, shares its lock's cache line.
#[repr(C)]
struct Slab<K, V> {
    index: Index,
    records: Vec<Option<Record<K, V>>>,
}

impl<K, V> Slab<K, V> {
    #[inline(always)]
    fn find(&self, hash: KeyHash, mut matches: impl FnMut(&K) -> bool) -> Option<&Record<K, V>> {
        self.index.find(hash, |slot| {
            self.records.get(slot.index())?.as_ref().filter(|record| matches(record.key()))
        })
    }
}

impl<K, V> SlabStore<K, V> {
    /// An empty store.
    pub fn new() -> Self {
        Self::with_patience(locks::PATIENCE)
    }

    /// A store whose shards take seated readers from the first read on, for the models.
    #[cfg(loom)]
    #[doc(hidden)]
    pub fn impatient() -> Self {
        Self::with_patience(1)
    }

    fn with_patience(reads: u32) -> Self {
        let slabs = Locks::new(reads, || Slab { index: Index::default(), records: Vec::new() });
        Self { slabs, signposts: std::array::from_fn(|_| Signpost::default()) }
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

    #[inline(always)]
    fn read<R>(
        &self,
        shard: usize,
        hash: KeyHash,
        matches: impl FnMut(&K) -> bool,
        then: impl FnOnce(&Record<K, V>) -> R,
    ) -> Option<R> {
        self.signposts[shard].prefetch(hash);
        self.slabs.read(
            shard,
            #[inline(always)]
            |slab| slab.find(hash, matches).map(then),
        )
    }

    #[inline(always)]
    fn lock(&self, shard: usize) -> Self::Shard<'_> {
        SlabShard { slab: self.slabs.write(shard), signpost: &self.signposts[shard] }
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
pub struct SlabShard<'a, K, V> {
    slab: WriteGuard<'a, Slab<K, V>>,
    signpost: &'a Signpost,
}

impl<K, V> Shard<K, V> for SlabShard<'_, K, V> {
    #[inline]
    fn find(&self, hash: KeyHash, matches: impl FnMut(&K) -> bool) -> Option<Slot> {
        self.slab.find(hash, matches).map(Record::slot)
    }

    #[inline]
    fn get(&mut self, address: Address) -> Option<&mut Record<K, V>> {
        self.slab.records.get_mut(address.slot.index())?.as_mut()
    }

    #[inline(always)]
    fn insert(&mut self, hash: KeyHash, record: Record<K, V>, rehash: impl Fn(Slot) -> KeyHash) {
        let (Slab { index, records }, slot) = (&mut *self.slab, record.slot());
        if slot.index() >= records.len() {
            reserve(records, slot.index() + 1);
            records.resize_with(slot.index() + 1, || None);
        }
        records[slot.index()] = Some(record);
        index.insert(Address { hash, slot }, rehash);
        self.signpost.point_to(index);
    }

    #[inline(always)]
    fn remove(&mut self, address: Address) -> Option<Record<K, V>> {
        let record = self.slab.records.get_mut(address.slot.index())?.take()?;
        self.slab.index.remove(address);
        Some(record)
    }

    #[inline(always)]
    fn replace(
        &mut self,
        old: Address,
        hash: KeyHash,
        record: Record<K, V>,
        _: impl Fn(Slot) -> KeyHash,
    ) -> Option<Record<K, V>> {
        let Slab { index, records } = &mut *self.slab;
        index.replace(old, hash);
        records[old.slot.index()].replace(record)
    }

    #[inline]
    fn prefetch(&self, slot: Slot) {
        prefetch(&self.slab.records, slot.index());
    }

    fn count(&self) -> usize {
        self.slab.index.len()
    }

    fn shrink(&mut self, rehash: impl Fn(Slot) -> KeyHash) {
        let Slab { index, records } = &mut *self.slab;
        records.truncate(records.iter().rposition(Option::is_some).map_or(0, |last| last + 1));
        records.shrink_to_fit();
        index.rebuild(index.len(), &rehash);
        self.signpost.point_to(index);
    }
}
