//! The short paths of a plain cache give the same results as the general ones.

use std::sync::Arc;
use std::thread;

use tidecache::Cache;

#[test]
fn an_exchange_evicts_as_the_general_write_does() {
    // One partition, a few, and one for each shard.
    for capacity in [100, 5_000, 66_000] {
        let builder = || Cache::<u64, u64>::builder().capacity(capacity).seed(7);
        let short = builder().build().unwrap();
        let general = builder().listener(|_, _, _| ()).build().unwrap();
        for step in 0..capacity * 4 {
            let draw = step.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 20;
            let key = draw % (capacity << (step % 4));
            if step == capacity * 3 {
                assert_eq!(short.resize(capacity / 2), general.resize(capacity / 2));
            }
            let request = |cache: &Cache<u64, u64>| match step % 50 {
                0 => (cache.remove(&key), None),
                1 => (None, Some(cache.insert(key, step))),
                _ => cache.get(&key).map_or_else(
                    || (None, Some(cache.insert(key, step))),
                    |value| (Some(value), None),
                ),
            };
            assert_eq!(request(&short), request(&general), "step {step} at {capacity}");
        }
        assert!(short.stats().eviction > capacity / 4);
        assert_eq!(short.stats(), general.stats());
        short.audit().unwrap();
    }
}

/// More readers than seats, and pauses between writes in which the key's lock opens again.
#[test]
fn seated_readers_never_see_a_value_being_replaced() {
    const VERSIONS: u64 = 200;
    let cache = Cache::new(10);
    cache.insert((), Arc::new([0; 16]));
    thread::scope(|scope| {
        for _ in 0..70 {
            scope.spawn(|| {
                let mut latest = 0;
                for _ in 0..5_000 {
                    let value = cache.get(&()).unwrap();
                    assert!(value[0] >= latest && *value == [value[0]; 16]);
                    latest = value[0];
                }
            });
        }
        for version in 1..=VERSIONS {
            (0..300).for_each(|_| assert_eq!(cache.get(&()).unwrap()[0], version - 1));
            cache.insert((), Arc::new([version; 16]));
        }
    });
    assert_eq!(cache.stats().hit, 70 * 5_000 + VERSIONS * 300);
}
