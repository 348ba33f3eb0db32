//! Every lock and atomic of tidecache, swapped for loom's under `--cfg loom`.
//!
//! Shared with the other tidecache crates, but no part of the stable API.

use std::sync::{PoisonError, TryLockError};

#[cfg(loom)]
use loom::sync as backend;
#[cfg(not(loom))]
use std::sync as backend;

pub use backend::atomic::{AtomicBool, AtomicU16, AtomicU32, AtomicU64, AtomicUsize, Ordering};
pub use backend::{MutexGuard, RwLockReadGuard, RwLockWriteGuard};
// Reference counts guard no cache state, so loom need not explore them.
pub use std::sync::{Arc, Weak};

/// A mutex that ignores poisoning: a panic in a key's `Eq` must not disable the cache.
#[derive(Debug, Default)]
pub struct Mutex<T>(backend::Mutex<T>);

impl<T> Mutex<T> {
    pub fn new(value: T) -> Self {
        Self(backend::Mutex::new(value))
    }

    #[inline]
    pub fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline]
    pub fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        // loom blocks a thread that it pauses inside `try_lock` when another takes the lock, and
        // then reports a deadlock that cannot happen. This moves the pause one step earlier.
        #[cfg(loom)]
        loom::stop_exploring();
        let attempt = self.0.try_lock();
        #[cfg(loom)]
        loom::explore();
        match attempt {
            Ok(guard) => Some(guard),
            Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => None,
        }
    }
}

/// A reader-writer lock that ignores poisoning.
#[derive(Debug, Default)]
pub struct RwLock<T>(backend::RwLock<T>);

impl<T> RwLock<T> {
    pub fn new(value: T) -> Self {
        Self(backend::RwLock::new(value))
    }

    #[inline]
    pub fn read(&self) -> RwLockReadGuard<'_, T> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline]
    pub fn write(&self) -> RwLockWriteGuard<'_, T> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }
}
