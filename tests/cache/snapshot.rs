use std::net::IpAddr;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tidecache::admission::{Fill, Verdict};
use tidecache::{
    Admission, Attributes, Cache, Fifo, Group, ManualClock, Newcomer, Queue, SnapshotError,
    Timestamp,
};

use crate::support::{every_policy, keys, lru};

const VERSION_1: &[u8] = include_bytes!("../fixtures/snapshot-v1.bin");

fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

fn bytes(cache: &Cache<u64, u64>) -> Vec<u8> {
    let mut bytes = Vec::new();
    cache.save_to(&mut bytes).unwrap();
    bytes
}

fn order(cache: &Cache<u64, u64>) -> Vec<(u64, Attributes)> {
    cache.eviction_order().collect()
}

fn blank() -> Cache<u64, u64> {
    lru(10).clock(ManualClock::new()).build().unwrap()
}

/// The cache in the fixture.
fn sample() -> Cache<u64, u64> {
    let (cache, none) = (blank(), Attributes::new());
    let attributes = [
        none,
        none.queue(Queue::Ttl).retention(Duration::new(5, 6)).time_to_live(secs(10)),
        none.queue(Queue::Index).metadata().time_to_idle(secs(4)),
        none.queue(Queue::Disposable).event_time(Timestamp::from_secs(7)).pinned(),
        none.queue(Queue::Custom(9)).group(Group::new(8)).tag(3).time_to_live(Duration::MAX),
    ];
    for (key, attributes) in (0..).zip(attributes) {
        cache.insert_with(key, key + 100, attributes);
    }
    cache.get(&0);
    cache
}

#[test]
fn version_1_is_read_and_written() {
    let cache = blank();
    assert_eq!(cache.restore_from(VERSION_1).unwrap().entries, 5);
    assert_eq!(order(&cache), order(&sample()));
    assert!(order(&cache).iter().map(|&(key, _)| key).eq([1, 2, 4, 0, 3]));
    assert!((0..5).all(|key| cache.peek(&key) == Some(key + 100)));
    assert_eq!(bytes(&sample()), VERSION_1);
    cache.audit().unwrap();
}

#[test]
fn every_truncation_and_flipped_bit_is_an_error_that_adds_nothing() {
    let cache = blank();
    for index in 0..VERSION_1.len() {
        assert!(matches!(cache.restore_from(&VERSION_1[..index]), Err(SnapshotError::Truncated)));
        for bit in 0..8 {
            let mut damaged = VERSION_1.to_vec();
            damaged[index] ^= 1 << bit;
            match (index, cache.restore_from(&damaged[..])) {
                (..8, Err(SnapshotError::NotASnapshot))
                | (8..12, Err(SnapshotError::UnsupportedVersion(_)))
                | (12.., Err(SnapshotError::Damaged)) => assert!(cache.is_empty()),
                other => panic!("{other:?}"),
            }
        }
    }
    assert_eq!(cache.restore_from(VERSION_1).unwrap().entries, 5);
}

#[test]
fn other_types_are_an_error() {
    let cache = Cache::<u64, String>::new(10);
    assert!(matches!(cache.restore_from(VERSION_1), Err(SnapshotError::WrongType(_))));
    assert!(cache.is_empty());
}

#[test]
fn deadlines_are_absolute_and_the_new_caches_periods_apply() {
    let clock = ManualClock::new();
    let cache = lru(10).clock(clock.clone()).time_to_live(secs(20)).build().unwrap();
    clock.advance(secs(5));
    assert_eq!(cache.restore_from(VERSION_1).unwrap().expired, 1);
    clock.advance(secs(4));
    assert_eq!(keys(&cache), [0, 1, 3, 4]);
    clock.advance(secs(1));
    assert_eq!(keys(&cache), [0, 3, 4]);
    clock.advance(secs(15));
    assert_eq!(keys(&cache), [4]);
}

#[test]
fn fresh_values_are_neither_overwritten_nor_evicted() {
    let cache = lru(4).clock(ManualClock::new()).build().unwrap();
    cache.insert(0, 7);
    cache.insert(50, 7);
    let restored = cache.restore_from(VERSION_1).unwrap();
    assert_eq!((restored.entries, restored.superseded, restored.left_out), (2, 1, 2));
    assert_eq!((keys(&cache), cache.peek(&0)), (vec![0, 3, 4, 50], Some(7)));
}

#[test]
fn admission_is_not_asked() {
    #[derive(Clone)]
    struct Closed;
    impl Admission for Closed {
        fn admit(&mut self, _: &Newcomer<'_>, _: &Fill) -> Verdict {
            Verdict::Refuse("closed")
        }
    }
    let cache = lru(10).clock(ManualClock::new()).admission(Closed).build().unwrap();
    assert_eq!(cache.restore_from(VERSION_1).unwrap().entries, 5);
}

#[test]
fn fifo_order_is_exact_across_blocks() {
    let fifo = || Cache::builder().capacity(20_000).eviction(Fifo::new()).build().unwrap();
    let (old, new) = (fifo(), fifo());
    for key in 0..30_000 {
        old.insert(key, key);
    }
    new.restore_from(&bytes(&old)[..]).unwrap();
    assert!(new.eviction_order().map(|(key, _)| key).eq(10_000..30_000));
}

#[test]
fn hot_entries_survive_a_smaller_cache_and_new_keys() {
    for (name, compose) in every_policy().into_iter().filter(|&(name, _)| name != "fifo") {
        let old = compose().capacity(40_000).seed(1).build().unwrap();
        for key in 0..36_000 {
            old.insert(key, key);
        }
        let hot = || (0..30_000).step_by(30);
        // S3-FIFO promotes on the second use.
        assert!(hot().chain(hot()).all(|key| old.get(&key).is_some()));
        let new = compose().capacity(8_000).seed(2).build().unwrap();
        assert_eq!(new.restore_from(&bytes(&old)[..]).unwrap().entries, 8_000);
        for key in 50_000..54_000 {
            new.insert(key, key);
        }
        assert_eq!(hot().filter(|key| new.contains_key(key)).count(), 1_000, "{name}");
        new.audit().unwrap();
    }
}

#[test]
fn flattened_untagged_and_skipped_fields_round_trip() {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    #[serde(untagged)]
    enum Place {
        Port { port: u16 },
        Host { address: IpAddr },
    }
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    struct Value {
        #[serde(default, skip_serializing_if = "Option::is_none")]
        note: Option<String>,
        #[serde(flatten)]
        place: Place,
    }
    let value = Value { note: None, place: Place::Host { address: [127, 0, 0, 1].into() } };
    let (old, new, mut bytes) = (Cache::new(4), Cache::<u8, Value>::new(4), Vec::new());
    old.insert(1_u8, value.clone());
    old.save_to(&mut bytes).unwrap();
    new.restore_from(&bytes[..]).unwrap();
    assert_eq!(new.get(&1), Some(value));
}

#[test]
fn a_failed_save_leaves_the_previous_snapshot() {
    #[derive(Clone)]
    struct Unwritable;
    impl Serialize for Unwritable {
        fn serialize<S: serde::Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
            Err(serde::ser::Error::custom("unwritable"))
        }
    }
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("cache");
    assert!(matches!(blank().restore(&path), Err(SnapshotError::Io(_))));
    assert_eq!(sample().save(&path).unwrap(), 5);
    let failing = Cache::new(4);
    failing.insert(1, Unwritable);
    assert!(matches!(failing.save(&path), Err(SnapshotError::Encode(_))));
    assert_eq!(blank().restore(&path).unwrap().entries, 5);
    assert_eq!(directory.path().read_dir().unwrap().count(), 1);
}
