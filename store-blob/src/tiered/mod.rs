//! A memory cache in front of a blob store.
//!
//! Whatever reads or writes the disk holds its key's stripe until memory agrees. So a promotion
//! cannot put back a value that a write has replaced, and nobody reads a new value from disk
//! while memory still serves the old one.

mod encoding;
mod error;
mod stripes;

use std::hash::Hash;
use std::sync::Arc;
use std::{fmt, mem};

use serde::Serialize;
use serde::de::DeserializeOwned;
use tidecache_core::{Cache, Equivalent, LoadError, Outcome};

use self::encoding::{decode_value, encode_key, encode_value};
pub use self::error::{TieredError, TieredLoadError};
use self::stripes::{Loads, Stripes};
use crate::BlobStore;

/// A memory [`Cache`] in front of a [`BlobStore`]. Clones are cheap, and share both tiers.
///
/// Writes go to both tiers, and a value found only on disk is promoted to memory. Neither tier
/// ever returns a replaced or removed value. A memory hit costs what the cache's own does.
///
/// - Keys must serialize alike exactly when they are equal. MessagePack does not tell `None` from
///   `Some(None)` or `Some(())`, in keys or in values.
/// - The memory cache's expiry and refresh do not reach the disk, which gives the same value back.
/// - The memory cache's listener and weigher, and a value's `Deserialize` and `Drop`, may run
///   under a lock, and must not call the `Tiered`.
pub struct Tiered<K, V> {
    memory: Cache<K, V>,
    disk: BlobStore,
    stripes: Arc<Stripes>,
}

/// What each tier did with a value. A tier that refused it has also lost the previous one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Placement {
    /// The memory cache's answer.
    pub memory: Outcome,
    /// The blob store's answer.
    pub disk: Outcome,
}

impl<K, V> Tiered<K, V> {
    /// Joins an empty memory cache to a store. From now on, write to them only through this value
    /// and its clones.
    pub fn new(memory: impl Into<Cache<K, V>>, disk: BlobStore) -> Self {
        Self { memory: memory.into(), disk, stripes: Arc::new(Stripes::new()) }
    }

    /// The first tier, to observe, resize or clear.
    pub fn memory(&self) -> &Cache<K, V> {
        &self.memory
    }

    /// The second tier, to observe, resize or maintain.
    pub fn disk(&self) -> &BlobStore {
        &self.disk
    }
}

impl<K, V> Tiered<K, V>
where
    K: Hash + Eq + Clone + Serialize + Send + Sync + 'static,
    V: Clone + Serialize + DeserializeOwned + Send + Sync + 'static,
{
    /// The key's value, from memory or else from disk. One that no longer decodes is a miss.
    pub fn get<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
    {
        self.memory.get(key).or_else(|| self.promote(key.to_owned()))
    }

    /// Writes a value to both tiers. Either may refuse it.
    pub fn insert(&self, key: K, value: V) -> Result<Placement, TieredError> {
        let (name, bytes) = (encode_key(&key)?, encode_value(&value)?);
        self.write(&mut self.stripes.of(&name).lock(), (key, value), (&name, &bytes))
    }

    /// Removes a key from both tiers, and says whether either had it.
    pub fn remove<Q: ToOwned<Owned = K> + ?Sized>(&self, key: &Q) -> Result<bool, TieredError> {
        let key = key.to_owned();
        let name = encode_key(&key)?;
        let mut loads = self.stripes.of(&name).lock();
        let was_on_disk = self.disk.remove(&name)?;
        loads.overtake(&name);
        Ok(self.memory.remove(&key).is_some() || was_on_disk)
    }

    /// The key's value, from `loader` if neither tier has it.
    ///
    /// As in [`Cache::get_or_load`], callers that miss one key share one loader, which runs
    /// outside every lock. If the key is written or removed meanwhile, they still get the loaded
    /// value, but neither tier keeps it.
    pub fn get_or_load<Q, E>(
        &self,
        key: &Q,
        loader: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, TieredLoadError<V, E>>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
    {
        let result = self.memory.get_or_load(key, || self.find_or_load(key.to_owned(), loader));
        result.map_err(|error| match error {
            LoadError::Loader(error) => error,
            _ => TieredLoadError::Recursive,
        })
    }

    fn promote(&self, key: K) -> Option<V> {
        let name = encode_key(&key).ok()?;
        let _stripe = self.stripes.of(&name).lock();
        self.memory.peek(&key).or_else(|| {
            let value = self.read(&name)?;
            self.memory.insert(key, value.clone());
            Some(value)
        })
    }

    /// Runs as the memory cache's loader, so that cache discards the answer after any write.
    fn find_or_load<E>(
        &self,
        key: K,
        loader: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, TieredLoadError<V, E>> {
        let name = match encode_key(&key) {
            Ok(name) => name,
            Err(error) => {
                let value = loader().map_err(TieredLoadError::Loader)?;
                return Err(TieredLoadError::NotStored { value, error });
            }
        };
        let stripe = self.stripes.of(&name);
        let mut loads = stripe.lock();
        if let Some(value) = self.memory.peek(&key).or_else(|| self.read(&name)) {
            return Ok(value);
        }
        let ticket = loads.begin(&name);
        drop(loads);

        let value = loader().map_err(TieredLoadError::Loader)?;
        let stored = encode_value(&value).and_then(|bytes| {
            let mut loads = stripe.lock();
            if loads.honours(&ticket) {
                self.write(&mut loads, (key, value.clone()), (&name, &bytes))?;
            }
            Ok(())
        });
        match stored {
            Ok(()) => Ok(value),
            Err(error) => Err(TieredLoadError::NotStored { value, error }),
        }
    }

    fn read(&self, name: &[u8]) -> Option<V> {
        decode_value(&self.disk.get(name)?)
    }

    /// The disk goes first, since only it can fail, and a failure changes nothing.
    fn write(
        &self,
        loads: &mut Loads,
        (key, value): (K, V),
        (name, bytes): (&[u8], &[u8]),
    ) -> Result<Placement, TieredError> {
        let guard = RemoveOnPanic(&self.memory, &key);
        let placement = self.disk.put(name, bytes).map(|disk| {
            loads.overtake(name);
            Placement { memory: self.memory.insert(key.clone(), value), disk }
        });
        mem::forget(guard);
        Ok(placement?)
    }
}

/// A weigher or a policy that panics would otherwise leave in memory what the disk has replaced.
struct RemoveOnPanic<'a, K, V>(&'a Cache<K, V>, &'a K)
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static;

impl<K, V> Drop for RemoveOnPanic<'_, K, V>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    fn drop(&mut self) {
        self.0.remove(self.1);
    }
}

impl<K, V> Clone for Tiered<K, V> {
    fn clone(&self) -> Self {
        let stripes = Arc::clone(&self.stripes);
        Self { memory: self.memory.clone(), disk: self.disk.clone(), stripes }
    }
}

impl<K, V> fmt::Debug for Tiered<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tiered").field("disk", &self.disk).finish_non_exhaustive()
    }
}
