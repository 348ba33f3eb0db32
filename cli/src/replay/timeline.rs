//! How a cache's capacity moved during a replay.

use tidecache::Cache;

use crate::trace::Key;

pub(super) struct Resize {
    /// Counted from 1.
    pub(super) request: u64,
    pub(super) old: u64,
    pub(super) new: u64,
    pub(super) evicted: u64,
}

pub(super) struct Timeline {
    pub(super) resizes: Vec<Resize>,
    capacity: u64,
    shrink_evictions: u64,
    requests: u64,
    /// Of the capacity after each request.
    capacity_sum: u128,
}

impl Timeline {
    pub(super) fn new(capacity: u64) -> Self {
        Self { resizes: Vec::new(), capacity, shrink_evictions: 0, requests: 0, capacity_sum: 0 }
    }

    /// Call after each operation: a request's get and its insert can both resize.
    pub(super) fn observe(&mut self, cache: &Cache<Key, u64>) {
        let new = cache.capacity();
        if new != self.capacity {
            let evicted = cache.stats().shrink_eviction - self.shrink_evictions;
            self.resizes.push(Resize {
                request: self.requests + 1,
                old: self.capacity,
                new,
                evicted,
            });
            self.shrink_evictions += evicted;
            self.capacity = new;
        }
    }

    pub(super) fn end_request(&mut self) {
        self.requests += 1;
        self.capacity_sum += u128::from(self.capacity);
    }

    pub(super) fn mean_capacity(&self) -> f64 {
        match self.requests {
            0 => self.capacity as f64,
            requests => self.capacity_sum as f64 / requests as f64,
        }
    }
}
