//! The caches under test, each as its own defaults build it.

use std::collections::BTreeSet;
use std::hint::black_box;

use dashmap::DashMap;
use foldhash::fast::RandomState;
use quick_cache::sync::DefaultLifecycle;
use quick_cache::{DefaultHashBuilder, OptionsBuilder, UnitWeighter};

use crate::driver::{Driver, Subject};
use crate::workload::Key;

/// The cache that the tables compare the others with.
pub(crate) const BASELINE: &str = "quick_cache";

pub(crate) const VALUE: u64 = 1;

pub(crate) struct Contestant<K> {
    pub(crate) name: &'static str,
    /// Makes an empty cache for this many entries.
    pub(crate) build: fn(usize) -> Box<dyn Driver<K>>,
}

pub(crate) fn caches<K: Key>() -> Vec<Contestant<K>> {
    vec![
        Contestant {
            name: "tidecache",
            build: |capacity| Box::new(tidecache::Cache::new(capacity as u64)),
        },
        Contestant {
            name: BASELINE,
            build: |capacity| Box::new(quick_cache::sync::Cache::new(capacity)),
        },
        Contestant {
            name: "quick_cache_64",
            build: |capacity| Box::new(sharded_quick_cache(capacity, 64)),
        },
        Contestant {
            name: "moka",
            build: |capacity| Box::new(moka::sync::Cache::new(capacity as u64)),
        },
        Contestant { name: "foyer", build: |capacity| Box::new(foyer(capacity)) },
    ]
}

/// It never evicts, so it shows what the map alone costs, and only where all the keys fit.
/// It gets a fast hasher, since its default one would be most of that cost.
pub(crate) fn bare_map<K: Key>() -> Contestant<K> {
    Contestant {
        name: "dashmap",
        build: |_| Box::new(DashMap::with_hasher(RandomState::default())),
    }
}

pub(crate) fn names() -> impl Iterator<Item = &'static str> {
    let all = [caches(), vec![bare_map()], crate::features::sized(), crate::policies::each()];
    let names: BTreeSet<_> = all.iter().flatten().map(|contestant| contestant.name).collect();
    names.into_iter()
}

fn sharded_quick_cache<K: Key>(capacity: usize, shards: usize) -> quick_cache::sync::Cache<K, u64> {
    let options = OptionsBuilder::new()
        .estimated_items_capacity(capacity)
        .weight_capacity(capacity as u64)
        .shards(shards)
        .build()
        .expect("both capacities are set");
    quick_cache::sync::Cache::with_options(
        options,
        UnitWeighter,
        DefaultHashBuilder::default(),
        DefaultLifecycle::default(),
    )
}

fn foyer<K: Key>(capacity: usize) -> foyer_memory::Cache<K, u64> {
    foyer_memory::CacheBuilder::new(capacity).build()
}

/// Whether `found` is a hit; if not, it runs `insert`. The value is kept from being optimised away.
#[inline(always)]
fn hit_or<T>(found: Option<u64>, insert: impl FnOnce() -> T) -> bool {
    match found {
        Some(value) => {
            black_box(value);
            true
        }
        None => {
            insert();
            false
        }
    }
}

impl<K: Key> Subject<K> for tidecache::Cache<K, u64> {
    #[inline]
    fn request(&self, key: &K) -> bool {
        hit_or(self.get(key), || self.insert(key.clone(), VALUE))
    }

    fn settled_len(&self) -> usize {
        self.len()
    }
}

impl<K: Key> Subject<K> for quick_cache::sync::Cache<K, u64> {
    #[inline]
    fn request(&self, key: &K) -> bool {
        hit_or(self.get(key), || self.insert(key.clone(), VALUE))
    }

    fn settled_len(&self) -> usize {
        self.len()
    }
}

impl<K: Key> Subject<K> for moka::sync::Cache<K, u64> {
    #[inline]
    fn request(&self, key: &K) -> bool {
        hit_or(self.get(key), || self.insert(key.clone(), VALUE))
    }

    fn settled_len(&self) -> usize {
        self.run_pending_tasks();
        self.entry_count() as usize
    }
}

impl<K: Key> Subject<K> for foyer_memory::Cache<K, u64> {
    #[inline]
    fn request(&self, key: &K) -> bool {
        let found = self.get(key).map(|entry| *entry.value());
        hit_or(found, || self.insert(key.clone(), VALUE))
    }

    fn settled_len(&self) -> usize {
        self.usage()
    }
}

impl<K: Key> Subject<K> for DashMap<K, u64, RandomState> {
    #[inline]
    fn request(&self, key: &K) -> bool {
        let found = self.get(key).map(|entry| *entry);
        hit_or(found, || self.insert(key.clone(), VALUE))
    }

    fn settled_len(&self) -> usize {
        self.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cache_keeps_what_it_missed_within_its_capacity() {
        for Contestant { name, build } in caches::<u64>() {
            let cache = build(6_400);
            assert_eq!(cache.serve(&[1, 2, 1, 2, 3]), 2, "{name}");
            cache.serve(&Vec::from_iter(0..30_000));
            let entries = cache.entries();
            assert!((6_000..=6_400).contains(&entries), "{name} has {entries}");
        }
    }
}
