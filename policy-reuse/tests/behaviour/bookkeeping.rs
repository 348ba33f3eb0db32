//! No policy loses or invents an entry, whatever happens to the cache.

use std::sync::atomic::{AtomicBool, Ordering};

use tidecache_core::{Eviction, Outcome};
use tidecache_policy_reuse::{S3Fifo, Sieve, Tide};

use crate::{Random, cache, keys, replay};

macro_rules! for_each_policy {
    ($($check:ident),*) => {$(
        mod $check {
            #[test]
            fn tide() {
                super::$check(super::Tide::new());
            }

            #[test]
            fn s3fifo() {
                super::$check(super::S3Fifo::new());
            }

            #[test]
            fn sieve() {
                super::$check(super::Sieve::new());
            }
        }
    )*};
}

for_each_policy!(mixed_operations, extreme_capacities, one_key_comes_and_goes, busy_readers);

fn mixed_operations(policy: impl Eviction + Clone) {
    let (cache, mut random) = (cache(1_000, policy), Random::new());
    for _ in 0..30_000 {
        let key = random.below(400);
        match random.below(200) {
            0 => _ = cache.resize(20 + random.below(2_000)),
            1..40 => _ = cache.remove(&key),
            40..120 => _ = cache.get(&key),
            _ => {
                let outcome = cache.insert(key, 1 + random.below(20));
                assert!(!matches!(outcome, Outcome::Refused(_)), "{outcome:?}");
            }
        }
        assert_eq!(cache.audit(), Ok(()));
    }
    cache.resize(0);
    assert!(cache.is_empty());
}

fn extreme_capacities(policy: impl Eviction + Clone) {
    let cache = cache(0, policy);
    assert_eq!(replay(&cache, [1, 1]), 0);
    cache.resize(1);
    assert_eq!(replay(&cache, [1, 1, 2, 2, 1, 1]), 3);
    assert_eq!(keys(&cache), [1]);

    cache.resize(u64::MAX);
    for key in 10..20 {
        assert_eq!(cache.insert(key, u64::MAX / 2), Outcome::Inserted);
    }
    assert_eq!(cache.audit(), Ok(()));
}

fn one_key_comes_and_goes(policy: impl Eviction + Clone) {
    let cache = cache(100, policy);
    replay(&cache, 0..99);
    for _ in 0..1_000 {
        cache.insert(500, 1);
        cache.remove(&500);
    }
    assert_eq!(cache.audit(), Ok(()));
    assert_eq!(cache.resize(0).evicted, 99);
}

fn busy_readers(policy: impl Eviction + Clone) {
    let (cache, done) = (cache(8, policy), AtomicBool::new(false));
    let refused = std::thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Ordering::Relaxed) {
                (0..16).for_each(|key| _ = cache.get(&key));
            }
        });
        let is_refused = |n: &u64| matches!(cache.insert(n % 16, 1), Outcome::Refused(_));
        let refused = (0..20_000).filter(is_refused).count();
        done.store(true, Ordering::Relaxed);
        refused
    });
    assert_eq!((refused, cache.len()), (0, 8));
}
