//! The capacity at its edges, with every policy.

use std::hash::{Hash, Hasher};
use std::thread;

use tidecache::{Builder, Outcome, Refusal};

use crate::fixtures::*;
use crate::support::every_policy;

fn partitioned(builder: Builder<u64, u64>) -> Builder<u64, u64> {
    by_value(builder).expected_entries(1 << 20).capacity(100)
}

#[test]
fn any_capacity_is_usable_in_full_and_never_exceeded() {
    for capacity in [1, 3, 63, 65, 1001] {
        each_with(
            |builder| partitioned(builder).capacity(capacity),
            |cache, _| {
                for key in 0..capacity * 3 {
                    cache.insert(key, 1);
                    assert_eq!(cache.weight(), capacity.min(key + 1));
                }
            },
        );
    }
}

#[test]
fn only_an_entry_heavier_than_the_whole_cache_is_too_heavy() {
    each_with(partitioned, |cache, _| {
        assert_eq!(cache.insert(1, 50), Outcome::Inserted);
        assert_eq!(cache.insert(2, 101), Outcome::Refused(Refusal::TooHeavy));
        assert_eq!(cache.get(&1), Some(50));
    });
}

#[test]
fn a_cache_of_nothing_keeps_nothing_and_can_grow() {
    each_with(
        |builder| builder.capacity(0),
        |cache, _| {
            assert!(!cache.insert(1, 1).is_stored() && cache.is_empty());
            for capacity in [1, 50] {
                cache.resize(capacity);
                fill(cache, 0..200);
                assert_eq!(cache.len() as u64, capacity);
            }
        },
    );
}

#[test]
fn weightless_entries_count_as_one() {
    each_with(by_value, |cache, _| {
        (0..1000).for_each(|key| _ = cache.insert(key, 0));
        assert_eq!(cache.len(), 10);
        assert_eq!((cache.insert(1000, 6), cache.len()), (Outcome::Inserted, 5));
    });
}

#[test]
fn racing_overwrites_keep_a_full_cache_bounded() {
    each_with(partitioned, |cache, _| {
        let write = || {
            for turn in 0..3000 {
                cache.insert(turn % 70, 1 + turn % 9);
                assert!(cache.weight() <= 100);
            }
        };
        thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(write)));
        assert!(cache.stats().eviction > 0);
        cache.clear();
        assert_eq!((cache.len(), cache.weight()), (0, 0));
    });
}

#[test]
fn the_hit_rate_recovers_after_the_keys_change() {
    each_with(
        |builder| builder.capacity(500),
        |cache, _| {
            let hits = |keys: std::ops::Range<u64>| {
                let before = cache.stats().hit;
                keys.for_each(|key| _ = cache.get_or_insert_with(&key, || 1));
                cache.stats().hit - before
            };
            (0..30).for_each(|_| _ = hits(0..500));
            assert!((0..20).any(|_| hits(1000..1400) >= 360));
        },
    );
}

#[test]
fn a_cleared_cache_has_its_whole_capacity_again() {
    each_with(partitioned, |cache, _| {
        fill(cache, 0..300);
        cache.clear();
        assert_eq!((cache.len(), cache.weight()), (0, 0));
        fill(cache, 300..400);
        assert_eq!(cache.len(), 100);
    });
}

#[derive(Clone, PartialEq, Eq)]
struct Colliding(u64);

impl Hash for Colliding {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

#[test]
fn keys_with_one_hash_keep_their_own_values() {
    for (name, compose) in every_policy::<Colliding, u64>() {
        let cache = compose().capacity(20).build().unwrap();
        (0..50).for_each(|key| _ = cache.insert(Colliding(key), key));
        let found = (0..50).filter(|&key| cache.get(&Colliding(key)) == Some(key));
        assert_eq!(found.count(), 20, "{name}");
        cache.audit().unwrap();
    }
}

#[test]
fn keys_with_one_hash_keep_their_own_loads() {
    let cache = tidecache::Cache::<Colliding, u64>::new(10);
    let first = Task::pending(cache.get_or_insert_async(&Colliding(1), later(10)));
    let second = Task::pending(cache.get_or_insert_async(&Colliding(2), later(20)));
    assert_eq!((first.finish(), second.finish()), (10, 20));
    assert_eq!([1, 2].map(|key| cache.get(&Colliding(key))), [Some(10), Some(20)]);
}
