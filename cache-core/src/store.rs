//! Where do values live?

use std::io;

use crate::KeyHash;
pub use crate::engine::Record;

/// A sharded index of records, and the place where their values are kept.
///
/// The index is in memory and holds a *handle* per key. In a memory store the handle is the
/// value. In a disk store it names a file: [`put`](Self::put) and [`fetch`](Self::fetch) do the
/// I/O, and dropping the last clone of the handle frees the space. The engine does all three
/// with no lock held.
///
/// # Contract
///
/// Each shard behaves as a reader-writer lock round a hash table: [`read`](Self::read) sees
/// all or none of the changes made under one [`lock`](Self::lock). Shards are independent, since
/// the engine reads and locks others while it holds one.
#[diagnostic::on_unimplemented(message = "`{Self}` is not a store of `{K}` keys and `{V}` values")]
pub trait Store<K, V>: Send + Sync + 'static {
    /// What the index holds for a value. It is cloned under a shard's lock.
    type Handle: Clone;

    /// Exclusive access to one shard, until dropped.
    type Shard<'a>: Shard<Record<K, Self::Handle>>
    where
        Self: 'a;

    /// The number of shards: a power of two up to 512 that never changes.
    fn shard_count(&self) -> usize;

    /// Calls `then` on the record of `shard` that has `hash` and matches, keeping writers out.
    fn read<R>(
        &self,
        shard: usize,
        hash: KeyHash,
        matches: impl FnMut(&Record<K, Self::Handle>) -> bool,
        then: impl FnOnce(&Record<K, Self::Handle>) -> R,
    ) -> Option<R>;

    /// Waits for exclusive access to `shard`.
    fn lock(&self, shard: usize) -> Self::Shard<'_>;

    /// Puts a value away. An error refuses the insert.
    fn put(&self, key: &K, value: V) -> io::Result<Self::Handle>;

    /// Gets a value back. An error makes the get a miss, and removes the entry.
    fn fetch(&self, handle: Self::Handle) -> io::Result<V>;
}

/// One locked shard of a [`Store`]: a hash table of records that it need not understand.
///
/// `matches` may be asked about records with any hash, and accepts at most one.
pub trait Shard<T> {
    /// The record that has `hash` and matches.
    fn find(&mut self, hash: KeyHash, matches: impl FnMut(&T) -> bool) -> Option<&mut T>;

    /// Adds a record that is not there yet. `rehash` gives any record's hash, for growing.
    fn insert(&mut self, hash: KeyHash, record: T, rehash: impl Fn(&T) -> KeyHash);

    /// Takes out the record that has `hash` and matches.
    fn remove(&mut self, hash: KeyHash, matches: impl FnMut(&T) -> bool) -> Option<T>;

    /// How many records it holds.
    fn count(&self) -> usize;

    /// Gives back spare memory.
    fn shrink(&mut self, rehash: impl Fn(&T) -> KeyHash);
}
