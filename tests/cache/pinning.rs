//! Entries that may not be evicted.

use std::thread;

use tidecache::{Attributes, Outcome, Refusal};

use crate::fixtures::*;

#[test]
fn a_cache_full_of_pins_refuses_an_insert() {
    each(|cache, _| {
        fill(cache, 0..10);
        assert!((0..10).all(|key| cache.pin(&key)) && !cache.pin(&10));
        assert_eq!(cache.insert(10, 1), Outcome::Refused(Refusal::NothingToEvict));
        assert!(cache.unpin(&4));
        assert_eq!((cache.insert(10, 1), cache.get(&4)), (Outcome::Inserted, None));
    });
}

#[test]
fn a_pin_outlasts_writes_and_traffic_but_not_expiry() {
    each(|cache, watch| {
        cache.insert_with(0, 1, Attributes::new().pinned());
        cache.insert_with(0, 2, Attributes::new().time_to_live(secs(5)));
        fill(cache, 1..200);
        assert_eq!((cache.peek(&0), cache.stats().pinned_weight), (Some(2), 1));
        watch.pass(100);
        cache.maintain();
        assert_eq!((cache.peek(&0), cache.stats().pinned_weight), (None, 0));
    });
}

#[test]
fn inserts_return_while_pins_flip() {
    each(|cache, _| {
        thread::scope(|scope| {
            scope.spawn(|| (0..5000).for_each(|turn| _ = cache.pin(&(turn % 20))));
            scope.spawn(|| (0..5000).for_each(|turn| _ = cache.unpin(&(turn % 20))));
            (0..5000).for_each(|turn| _ = cache.insert(turn % 20, 1));
        });
        assert_eq!(cache.len(), 10);
    });
}
