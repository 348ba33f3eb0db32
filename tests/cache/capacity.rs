use tidecache::{Cache, Outcome, Refusal};

use crate::support::{keys, lru, random, weighted};

#[test]
fn a_heavy_entry_takes_its_room_from_every_partition() {
    let cache = weighted(1000);
    for key in 0..1000 {
        cache.insert(key, 1);
    }
    assert_eq!(cache.insert(5000, 500), Outcome::Inserted);
    assert_eq!((cache.len(), cache.weight()), (501, 1000));
    assert_eq!(cache.insert(5001, 1000), Outcome::Inserted);
    assert_eq!(keys(&cache), [5001]);
    cache.audit().unwrap();
}

#[test]
fn a_refused_update_removes_the_old_value() {
    let cache = weighted(10);
    cache.insert(1, 5);
    assert_eq!(cache.insert(1, 11), Outcome::Refused(Refusal::TooHeavy));
    assert_eq!((cache.get(&1), cache.weight()), (None, 0));
}

#[test]
fn weights_near_the_limit_of_u64_do_not_overflow() {
    let cache = weighted(u64::MAX);
    for key in 0..200 {
        assert!(cache.insert(key % 70, u64::MAX - key % 3 * (u64::MAX / 3)).is_stored());
        cache.audit().unwrap();
    }
}

#[test]
fn uneven_weights_keep_a_partitioned_cache_full() {
    let cache = weighted(100_000);
    let mut below = random(1);
    for key in 0..50_000 {
        cache.insert(key, 1 + below(100));
        assert!(key < 5000 || cache.weight() > 99_900);
    }
    cache.audit().unwrap();
}

#[test]
fn a_shrink_keeps_the_order_and_counts_apart() {
    let cache = lru(2000).build().unwrap();
    for key in 0..2001 {
        cache.insert(key, key);
    }
    cache.get(&1);
    let resize = cache.resize(3);
    assert_eq!((resize.old, resize.new, resize.evicted), (2000, 3, 1997));
    assert_eq!((cache.stats().eviction, cache.stats().shrink_eviction), (1, 1997));
    cache.insert(7, 7);
    assert_eq!(keys(&cache), [1, 7, 2000]);
}

#[test]
fn a_partitioned_cache_shrinks_to_one_entry_and_grows_back() {
    let cache = Cache::new(70_000);
    for capacity in [70_000, 1, 500] {
        cache.resize(capacity);
        for key in 0..2 * capacity + 100 {
            assert!(cache.insert(key, key).is_stored());
        }
        assert_eq!(cache.len() as u64, capacity);
        cache.audit().unwrap();
    }
}

#[test]
fn a_large_shrink_unlocks_between_short_steps() {
    let (sender, sizes) = std::sync::mpsc::channel();
    let handle = std::sync::Arc::new(std::sync::OnceLock::<tidecache::WeakCache<u64, u64>>::new());
    let own = std::sync::Arc::clone(&handle);
    let report_size = move |_, _, _| {
        sender.send(own.get().unwrap().upgrade().unwrap().len()).unwrap();
    };
    let cache = lru(5000).listener(report_size).build().unwrap();
    handle.set(cache.downgrade()).unwrap();
    (0..5000).for_each(|key| _ = cache.insert(key, key));
    cache.resize(0);
    let sizes: Vec<usize> = [5000].into_iter().chain(sizes.try_iter()).collect();
    assert_eq!(sizes.len(), 5001);
    assert!(sizes.windows(2).all(|pair| pair[0] - pair[1] <= 256));
}

#[test]
fn a_write_that_strict_ttl_must_refuse_evicts_nothing() {
    use tidecache::{Attributes, Lru, MultiQueue, Queue, Quotas};
    let queues = MultiQueue::new(Quotas::default(), Lru::new).strict_ttl();
    let cache = lru(100).eviction(queues).weigher(|_, &weight| weight).build().unwrap();
    cache.insert_with(100, 90, Attributes::new().queue(Queue::Ttl));
    (0..10).for_each(|key| _ = cache.insert(key, 1));
    assert_eq!(cache.insert(50, 20), Outcome::Refused(Refusal::NothingToEvict));
    assert_eq!(cache.weight(), 100);
}
