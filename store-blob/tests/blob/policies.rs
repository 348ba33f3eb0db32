//! The core's admission and sizing policies, in charge of a blob store.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use tidecache_core::sizing::{Observation, Plan};
use tidecache_core::{Outcome, Refusal, Sizing};
use tidecache_policy_adaptive::{DiskLimits, DiskSpace, DiskUsage};
use tidecache_policy_admission::{IfRoom, MaxWeight, SeenFilter};
use tidecache_store_blob::BlobStore;

use crate::audit::{audit, key, noise, numbered, quiet};

fn put(store: &BlobStore, number: u64, length: usize) -> Outcome {
    store.put(&key(number), &noise(number, length)).unwrap()
}

fn refused(reason: &'static str) -> Outcome {
    Outcome::Refused(Refusal::NotAdmitted(reason))
}

#[test]
fn admissions_chain_and_a_refusal_leaves_no_file() {
    let dir = tempfile::tempdir().unwrap();
    let builder = quiet(dir.path()).capacity(10_000);
    let store = builder.admission(MaxWeight::new(4000)).admission(IfRoom::new()).open().unwrap();
    assert_eq!(put(&store, 0, 4001), refused("over the maximum weight"));
    assert_eq!(put(&store, 1, 4000), Outcome::Inserted);
    assert_eq!(put(&store, 2, 4000), Outcome::Inserted);
    assert_eq!(put(&store, 3, 4000), refused("no free room"));
    assert_eq!(put(&store, 4, 2000), Outcome::Inserted);
    assert_eq!((store.stats().size, store.stats().rejection), (3, 2));
    assert_eq!(audit(&store, dir.path(), numbered(5)), Ok(()));
}

#[test]
fn the_seen_filter_admits_a_key_the_second_time_and_is_not_asked_about_updates() {
    let dir = tempfile::tempdir().unwrap();
    let filter = SeenFilter::when_full(1).unwrap();
    let store = quiet(dir.path()).capacity(1 << 20).admission(filter).open().unwrap();
    assert_eq!(put(&store, 0, 100), refused("not seen before"));
    assert_eq!(put(&store, 1, 100), refused("not seen before"));
    assert_eq!(put(&store, 0, 100), Outcome::Inserted);
    drop(store);

    let store = quiet(dir.path()).admission(MaxWeight::new(0)).open().unwrap();
    assert_eq!(put(&store, 0, 200), Outcome::Replaced);
}

#[test]
fn a_value_larger_than_the_store_is_refused_and_takes_only_the_old_value_with_it() {
    let dir = tempfile::tempdir().unwrap();
    let store = quiet(dir.path()).capacity(10_000).open().unwrap();
    put(&store, 0, 2000);
    put(&store, 1, 2000);
    assert_eq!(put(&store, 0, 10_001), Outcome::Refused(Refusal::TooHeavy));
    assert!(!store.contains_key(&key(0)) && store.contains_key(&key(1)));
    assert_eq!(audit(&store, dir.path(), numbered(2)), Ok(()));
}

/// Gives up 1,000 bytes for each miss.
struct Discouraged;

impl Sizing for Discouraged {
    fn review(&mut self, seen: &Observation) -> Plan {
        Plan::new().capacity(10_000 - 1000 * seen.stats.miss).after_gets(4)
    }
}

#[test]
fn a_sizing_policy_sees_the_counters_and_sets_the_capacity() {
    let dir = tempfile::tempdir().unwrap();
    let store = quiet(dir.path()).sizing(Discouraged).open().unwrap();
    (0..10).for_each(|number| assert!(put(&store, number, 1000).is_stored()));
    assert_eq!((store.stats().capacity, store.usage().bytes), (10_000, 10_000));
    (0..4).for_each(|_| assert_eq!(store.get(b"absent"), None));
    store.maintain().unwrap();
    assert_eq!((store.stats().capacity, store.usage().bytes), (6000, 6000));
    assert_eq!(store.stats().shrink_eviction, 4);
}

#[test]
fn disk_space_shrinks_the_store_as_others_fill_the_disk() {
    let dir = tempfile::tempdir().unwrap();
    let free = Arc::new(AtomicU64::new(150_000));
    let limits = DiskLimits::new().min_free(50_000).watermarks(100, 100);
    let probe = Arc::clone(&free);
    let probe = move || Ok(DiskUsage::new(1 << 20, probe.load(Ordering::Relaxed)));
    let space = DiskSpace::with_probe(limits, probe).unwrap();
    let handle = space.handle();
    let clock = tidecache_core::ManualClock::new();
    let store = quiet(dir.path()).clock(clock).sizing(space).open().unwrap();
    assert_eq!(store.stats().capacity, 100_000);
    (0..40).for_each(|number| assert!(put(&store, number, 2000).is_stored()));

    free.store(20_000, Ordering::Relaxed);
    handle.check();
    assert_eq!((store.stats().capacity, store.usage().bytes), (50_000, 50_000));
    assert_eq!(audit(&store, dir.path(), numbered(40)), Ok(()));

    free.store(500_000, Ordering::Relaxed);
    handle.check();
    assert_eq!(store.stats().capacity, 500_000);
}

#[test]
fn the_smallest_of_several_sizings_wins() {
    let dir = tempfile::tempdir().unwrap();
    let space = DiskSpace::new(dir.path(), DiskLimits::new().max_size(7000)).unwrap();
    let handle = space.handle();
    let store = quiet(dir.path()).sizing(Discouraged).sizing(space).open().unwrap();
    assert_eq!(store.stats().capacity, 7000);
    handle.set(DiskLimits::new().max_size(70_000)).unwrap();
    assert_eq!(store.stats().capacity, 10_000);
}
