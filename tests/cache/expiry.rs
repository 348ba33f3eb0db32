//! Deadlines, and the maintenance that acts on them.

use std::time::Duration;

use tidecache::{Attributes, Cause, Maintainer, ManualClock};

use crate::fixtures::*;
use crate::support::{keys, lru};

fn living(seconds: u64) -> Attributes {
    Attributes::new().time_to_live(secs(seconds))
}

#[test]
fn the_longest_duration_means_never() {
    each_with(
        |builder| builder.time_to_live(Duration::MAX).time_to_idle(Duration::MAX),
        |cache, watch| {
            watch.pass(1);
            cache.insert(1, 1);
            cache.insert_with(2, 1, Attributes::new().time_to_live(Duration::MAX));
            watch.pass(100 * 365 * 86_400);
            cache.maintain();
            assert_eq!([cache.get(&1), cache.get(&2)], [Some(1); 2]);
        },
    );
}

#[test]
fn an_old_deadline_does_not_remove_a_new_value() {
    each(|cache, watch| {
        cache.insert_with(1, 10, living(5));
        watch.pass(5);
        cache.insert(1, 20);
        watch.pass(1000);
        cache.maintain();
        assert_eq!((cache.get(&1), watch.heard()), (Some(20), vec![(1, 10, Cause::Expired)]));
    });
}

#[test]
fn a_clear_removes_what_was_written_in_the_same_instant() {
    each(|cache, _| {
        cache.insert_with(1, 1, living(5));
        cache.clear();
        cache.insert_with(2, 1, living(5));
        assert_eq!(keys(cache), [2]);
    });
}

#[test]
fn a_last_moment_read_earns_a_full_idle_period() {
    each_with(
        |builder| builder.time_to_idle(secs(100)),
        |cache, watch| {
            cache.insert(1, 1);
            for _ in 0..3 {
                watch.pass(99);
                assert_eq!(cache.get(&1), Some(1));
            }
            watch.pass(99);
            cache.maintain();
            assert_eq!(cache.peek(&1), Some(1));
            watch.pass(1);
            assert_eq!(cache.get(&1), None);
        },
    );
}

#[test]
fn expired_entries_go_before_any_live_one() {
    for entries in [10, 1 << 20] {
        each_with(
            |builder| builder.expected_entries(entries),
            |cache, watch| {
                fill(cache, 0..5);
                (5..10).for_each(|key| _ = cache.insert_with(key, 1, living(5)));
                watch.pass(5);
                fill(cache, 10..15);
                assert_eq!((cache.stats().expiration, cache.stats().eviction), (5, 0));
            },
        );
    }
}

#[test]
fn maintain_reclaims_what_is_due_in_an_idle_cache() {
    each(|cache, watch| {
        cache.insert_with(1, 1, living(5));
        cache.insert_with(2, 1, living(6));
        watch.pass(5);
        cache.maintain();
        assert_eq!((cache.len(), watch.heard()), (1, vec![(1, 1, Cause::Expired)]));
    });
}

#[test]
fn a_maintainer_serves_many_caches_ends_with_them_and_starts_again() {
    let (maintainer, clock) = (Maintainer::every(Duration::ZERO), ManualClock::new());
    for _ in 0..2 {
        let caches = [(); 3].map(|()| lru(10).clock(clock.clone()).build().unwrap());
        for cache in &caches {
            cache.insert_with(1, 1, living(5));
            maintainer.add(cache).unwrap();
        }
        clock.advance(secs(5));
        until(|| caches.iter().all(|cache| cache.is_empty()));
        assert!(maintainer.is_running());
        drop(caches);
        until(|| !maintainer.is_running());
    }
}
