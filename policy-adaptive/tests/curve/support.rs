use tidecache_core::{Builder, Cache, ManualClock, Sizing};
use tidecache_policy_reuse::Tide;

/// Each value is its own weight.
pub(crate) type Weights = Cache<u64, u64>;

pub(crate) fn builder(capacity: u64, sizing: impl Sizing) -> Builder<u64, u64> {
    let builder = Builder::new().capacity(capacity).eviction(Tide::new());
    builder.sizing(sizing).clock(ManualClock::new()).seed(1)
}

/// Random requests, the same in every run.
#[derive(Default)]
pub(crate) struct Traffic(u64);

impl Traffic {
    pub(crate) fn below(&mut self, limit: u64) -> u64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 24) % limit
    }

    /// Makes `gets` requests and returns their hit rate.
    pub(crate) fn run(
        &mut self,
        cache: &Weights,
        gets: u64,
        key: impl Fn(&mut Self) -> u64,
    ) -> f64 {
        let hits = cache.stats().hit;
        for _ in 0..gets {
            let key = key(self);
            if cache.get(&key).is_none() {
                cache.insert(key, if key.is_multiple_of(10) { 60_000 } else { 100 });
            }
        }
        (cache.stats().hit - hits) as f64 / gets as f64
    }

    pub(crate) fn uniform(&mut self, cache: &Weights, gets: u64, keys: u64) -> f64 {
        self.run(cache, gets, |traffic| traffic.below(keys))
    }
}

/// Of the values that `Traffic` writes, which differ 600-fold.
pub(crate) const MEAN_WEIGHT: u64 = 6090;

#[track_caller]
pub(crate) fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not near {expected}");
}
