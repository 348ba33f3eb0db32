use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use tidecache::{Builder, Cache, Fifo, Lru, S3Fifo, Sieve, Tide};

pub(crate) type Compose<K, V> = fn() -> Builder<K, V>;

/// A builder for each stock policy that evicts.
pub(crate) fn every_policy<K, V>() -> Vec<(&'static str, Compose<K, V>)> {
    vec![
        ("tide", || Builder::new().eviction(Tide::new())),
        ("sieve", || Builder::new().eviction(Sieve::new())),
        ("s3fifo", || Builder::new().eviction(S3Fifo::new())),
        ("lru", || Builder::new().eviction(Lru::new())),
        ("fifo", || Builder::new().eviction(Fifo::new())),
    ]
}

pub(crate) fn lru(capacity: u64) -> Builder<u64, u64> {
    Cache::builder().capacity(capacity).eviction(Lru::new())
}

/// A cache of 64 partitions in which each value is its own weight.
pub(crate) fn weighted(capacity: u64) -> Cache<u64, u64> {
    let builder = Cache::builder().capacity(capacity).expected_entries(1 << 20);
    builder.weigher(|_, &value| value).seed(1).build().unwrap()
}

pub(crate) fn keys(cache: &Cache<u64, u64>) -> Vec<u64> {
    let mut keys: Vec<u64> = cache.iter().map(|(key, _)| key).collect();
    keys.sort_unstable();
    keys
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Counter(Arc<AtomicUsize>);

impl Counter {
    /// Returns the count before.
    pub(crate) fn bump(&self) -> usize {
        self.0.fetch_add(1, Ordering::SeqCst)
    }

    pub(crate) fn get(&self) -> usize {
        self.0.load(Ordering::SeqCst)
    }
}

/// A value that runs a closure when its last clone drops.
pub(crate) struct OnDrop(Box<dyn Fn() + Send + Sync>);

impl OnDrop {
    pub(crate) fn new(action: impl Fn() + Send + Sync + 'static) -> Arc<Self> {
        Arc::new(Self(Box::new(action)))
    }

    pub(crate) fn counting(drops: &Counter) -> Arc<Self> {
        let drops = drops.clone();
        Self::new(move || {
            drops.bump();
        })
    }
}

impl Drop for OnDrop {
    fn drop(&mut self) {
        (self.0)();
    }
}

/// A seeded stream of numbers below a limit.
pub(crate) fn random(mut state: u64) -> impl FnMut(u64) -> u64 {
    move |limit| {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) % limit
    }
}
