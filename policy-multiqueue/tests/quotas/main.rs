//! Queues with quotas, through a cache.

mod examples;
mod promises;

use std::time::Duration;

use tidecache_core::{Attributes, Builder, Eviction, ManualClock, Queue};

/// A value is its own weight.
type Cache = tidecache_core::Cache<u64, u64>;

const HOUR: Duration = Duration::from_secs(3600);
const NAMES: [&str; 4] = ["ttl", "index", "normal", "disposable"];
const TTL: Attributes = Attributes::new().retention(HOUR);
const INDEX: Attributes = Attributes::new().queue(Queue::Index);
const NORMAL: Attributes = Attributes::new();
const DISPOSABLE: Attributes = Attributes::new().queue(Queue::Disposable);

fn builder(capacity: u64, policy: impl Eviction + Clone, clock: &ManualClock) -> Builder<u64, u64> {
    let builder = Cache::builder().capacity(capacity).weigher(|_, &weight| weight);
    builder.eviction(policy).clock(clock.clone()).seed(1)
}

fn figure(cache: &Cache, name: &str) -> [u64; 4] {
    let figures = cache.figures();
    NAMES.map(|queue| figures.value(name, &[("queue", queue)]).unwrap() as u64)
}

fn weights(cache: &Cache) -> [u64; 4] {
    figure(cache, "queue_weight")
}
