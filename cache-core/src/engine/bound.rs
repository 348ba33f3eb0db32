//! The one bound on the whole cache's weight.

use crate::sync::{AtomicU64, Ordering::Relaxed};

/// The numbers are used under some partition's lock, and a resize passes through every such
/// lock, which is all the ordering that they need.
pub(crate) struct Bound {
    capacity: AtomicU64,
    /// The weight held, plus what writers have freed and not yet spent.
    reserved: AtomicU64,
    pinned: AtomicU64,
}

impl Bound {
    pub(crate) fn new(capacity: u64) -> Self {
        Self {
            capacity: AtomicU64::new(capacity),
            reserved: AtomicU64::new(0),
            pinned: AtomicU64::new(0),
        }
    }

    #[inline]
    pub(crate) fn capacity(&self) -> u64 {
        self.capacity.load(Relaxed)
    }

    #[inline]
    pub(crate) fn weight(&self) -> u64 {
        self.reserved.load(Relaxed)
    }

    #[inline]
    pub(crate) fn pinned(&self) -> u64 {
        self.pinned.load(Relaxed)
    }

    pub(crate) fn pin(&self, weight: u64) {
        self.pinned.fetch_add(weight, Relaxed);
    }

    pub(crate) fn unpin(&self, weight: u64) {
        self.pinned.fetch_sub(weight, Relaxed);
    }

    /// Whether there is no room, and no pin or zero capacity to keep an eviction from making some.
    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        (1..=self.weight()).contains(&self.capacity()) && self.pinned() == 0
    }

    pub(crate) fn is_exceeded(&self) -> bool {
        self.weight() > self.capacity()
    }

    pub(crate) fn set_capacity(&self, capacity: u64) -> u64 {
        self.capacity.swap(capacity, Relaxed)
    }

    /// Trades weight that the caller has `freed` for the weight that it `needs`, if that fits.
    /// An even trade writes nothing, so a full cache of equal weights shares no counter.
    #[inline]
    pub(crate) fn trade(&self, freed: u64, needs: u64) -> bool {
        if freed >= needs {
            self.release(freed - needs);
            return true;
        }
        let capacity = self.capacity();
        let add = |weight: u64| weight.checked_add(needs - freed).filter(|&sum| sum <= capacity);
        self.reserved.fetch_update(Relaxed, Relaxed, add).is_ok()
    }

    #[inline]
    pub(crate) fn release(&self, weight: u64) {
        if weight > 0 {
            self.reserved.fetch_sub(weight, Relaxed);
        }
    }
}
