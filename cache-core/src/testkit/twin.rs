//! A small store whose locks loom can see.

use std::{fmt, io};

use crate::KeyHash;
use crate::store::{Record, Shard, Store};
use crate::sync::{RwLock, RwLockWriteGuard};

type Table<T> = Vec<(KeyHash, T)>;

/// The twin of [`DashStore`](crate::DashStore): the same locking contract, on locks that loom
/// replaces. Each shard is a list, so it suits only a few keys.
pub struct TwinStore<K, V>(Vec<RwLock<Table<Record<K, V>>>>);

impl<K, V> TwinStore<K, V> {
    /// An empty store. A cache can be built on it if `shards` is a power of two up to 512.
    pub fn new(shards: usize) -> Self {
        Self((0..shards).map(|_| RwLock::new(Vec::new())).collect())
    }
}

impl<K, V> fmt::Debug for TwinStore<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TwinStore")
            .field("shards", &self.0.len())
            .finish_non_exhaustive()
    }
}

impl<K, V> Store<K, V> for TwinStore<K, V>
where
    K: Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    type Handle = V;
    type Shard<'a> = TwinShard<'a, Record<K, V>>;

    fn shard_count(&self) -> usize {
        self.0.len()
    }

    fn read<R>(
        &self,
        shard: usize,
        hash: KeyHash,
        matches: impl FnMut(&Record<K, V>) -> bool,
        then: impl FnOnce(&Record<K, V>) -> R,
    ) -> Option<R> {
        let table = self.0[shard].read();
        let index = position(&table, hash, matches)?;
        Some(then(&table[index].1))
    }

    fn lock(&self, shard: usize) -> Self::Shard<'_> {
        TwinShard(self.0[shard].write())
    }

    fn put(&self, _: &K, value: V) -> io::Result<V> {
        Ok(value)
    }

    fn fetch(&self, value: V) -> io::Result<V> {
        Ok(value)
    }
}

/// A locked shard of a [`TwinStore`].
#[derive(Debug)]
pub struct TwinShard<'a, T>(RwLockWriteGuard<'a, Table<T>>);

impl<T> Shard<T> for TwinShard<'_, T> {
    fn find(&mut self, hash: KeyHash, matches: impl FnMut(&T) -> bool) -> Option<&mut T> {
        let index = position(&self.0, hash, matches)?;
        Some(&mut self.0[index].1)
    }

    fn insert(&mut self, hash: KeyHash, record: T, _: impl Fn(&T) -> KeyHash) {
        self.0.push((hash, record));
    }

    fn remove(&mut self, hash: KeyHash, matches: impl FnMut(&T) -> bool) -> Option<T> {
        let index = position(&self.0, hash, matches)?;
        Some(self.0.swap_remove(index).1)
    }

    fn count(&self) -> usize {
        self.0.len()
    }

    fn shrink(&mut self, rehash: impl Fn(&T) -> KeyHash) {
        // As in a hash table, a wrong answer from `rehash` loses the record.
        for (hash, record) in self.0.iter_mut() {
            *hash = rehash(record);
        }
        self.0.shrink_to_fit();
    }
}

fn position<T>(
    table: &Table<T>,
    hash: KeyHash,
    mut matches: impl FnMut(&T) -> bool,
) -> Option<usize> {
    table
        .iter()
        .position(|(stored, record)| *stored == hash && matches(record))
}
