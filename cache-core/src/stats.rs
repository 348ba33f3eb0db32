//! The counters that every cache keeps.

/// A cache's counters since it was built, and its present size.
///
/// The fields are read one after another: they agree exactly only while the cache is idle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Gets that found a value.
    pub hit: u64,
    /// Gets that found none.
    pub miss: u64,
    /// Entries evicted to make room for a write.
    pub eviction: u64,
    /// Entries evicted because the capacity fell.
    pub shrink_eviction: u64,
    /// Entries removed because they had expired.
    pub expiration: u64,
    /// Loads and refreshes that gave a value.
    pub load: u64,
    /// Loads and refreshes that failed, panicked or were cancelled.
    pub load_failure: u64,
    /// Writes refused, for any reason.
    pub rejection: u64,
    /// Entries held, including expired ones that have yet to be removed.
    pub size: u64,
    /// Their total weight, which without a weigher is their number.
    pub weight: u64,
    /// The part of that weight that is pinned.
    pub pinned_weight: u64,
    /// The bound on the weight.
    pub capacity: u64,
}

impl Stats {
    /// Hits plus misses.
    pub fn gets(&self) -> u64 {
        self.hit + self.miss
    }

    /// The share of gets that hit, or 0 before the first.
    pub fn hit_rate(&self) -> f64 {
        self.hit as f64 / self.gets().max(1) as f64
    }
}
