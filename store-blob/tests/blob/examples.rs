//! gocached's worked examples, and the faults of that design which this store must not share.

use std::path::Path;
use std::time::Duration;

use tidecache_core::ManualClock;
use tidecache_stats::usage::{ShardCount, Usage};
use tidecache_store_blob::{BlobStore, BlobStoreBuilder};

use crate::audit::{audit, files, key, noise, numbered, plant_orphan, quiet, varied};

const HOUR: Duration = Duration::from_secs(3600);
const DAY: Duration = Duration::from_secs(86_400);

fn timed(dir: &Path, clock: &ManualClock) -> BlobStoreBuilder {
    quiet(dir).clock(clock.clone())
}

/// Oldest first: A→X (400 bytes), B→Y (300), C→X, D→Z (200).
fn cleanup_example(dir: &Path, clock: &ManualClock) -> BlobStore {
    let store = timed(dir, clock).capacity(1000).open().unwrap();
    for (key, length) in [(b"A", 400), (b"B", 300), (b"C", 400), (b"D", 200)] {
        clock.advance(HOUR);
        store.put(key, &noise(0, length)).unwrap();
    }
    store
}

fn letters(store: &BlobStore) -> String {
    ('A'..='D').filter(|&letter| store.contains_key(&[letter as u8])).collect()
}

#[test]
fn the_cleanup_example_fits_in_1000_bytes_since_a_shared_blob_counts_once() {
    let dir = tempfile::tempdir().unwrap();
    let store = cleanup_example(dir.path(), &ManualClock::new());
    store.maintain().unwrap();
    assert_eq!(letters(&store), "ABCD");
    assert_eq!(store.usage(), Usage::new(3, 900));
}

#[test]
fn at_800_bytes_the_cleanup_example_loses_a_and_b_and_keeps_x() {
    let dir = tempfile::tempdir().unwrap();
    let store = cleanup_example(dir.path(), &ManualClock::new());
    store.resize(800);
    store.maintain().unwrap();
    assert_eq!(letters(&store), "CD");
    assert_eq!(store.get(b"C"), Some(noise(0, 400)));
    assert_eq!(store.usage(), Usage::new(2, 600));
}

/// The row in which a put races the scan is among the ledger's own tests.
#[test]
fn the_dead_reckoning_example() {
    let (dir, clock) = (tempfile::tempdir().unwrap(), ManualClock::new());
    let store = timed(dir.path(), &clock).open().unwrap();
    let put = |number, length| {
        clock.advance(HOUR);
        store.put(&key(number), &noise(number, length)).unwrap();
    };
    let saved_and_live = || (store.summary().saved, store.usage());
    put(0, 20);
    put(1, 9);
    put(2, 6);
    put(3, 5);
    (4..100).for_each(|number| put(number, 10));
    store.rescan().unwrap();
    assert_eq!(saved_and_live(), (Usage::new(100, 1000), Usage::new(100, 1000)));

    put(100, 50);
    put(101, 50);
    assert_eq!(store.evict_batch(1).unwrap(), 1);
    assert_eq!(saved_and_live(), (Usage::new(100, 1000), Usage::new(101, 1080)));

    store.rescan().unwrap();
    put(102, 50);
    assert_eq!(saved_and_live(), (Usage::new(101, 1080), Usage::new(102, 1130)));
}

#[test]
fn a_stale_key_goes_though_a_fresher_one_shares_its_blob() {
    let (dir, clock) = (tempfile::tempdir().unwrap(), ManualClock::new());
    let store = timed(dir.path(), &clock).max_age(10 * DAY).open().unwrap();
    for key in [b"A", b"B"] {
        store.put(key, &noise(0, 5000)).unwrap();
        clock.advance(6 * DAY);
    }
    store.maintain().unwrap();
    assert_eq!((letters(&store).as_str(), store.stats().size), ("B", 1));
    assert_eq!(store.usage(), Usage::new(1, 5000));

    clock.advance(6 * DAY);
    store.maintain().unwrap();
    assert_eq!((store.usage(), files(dir.path()).len()), (Usage::new(0, 0), 0));
}

#[test]
fn the_size_limit_holds_when_a_maximum_age_is_set() {
    let (dir, clock) = (tempfile::tempdir().unwrap(), ManualClock::new());
    let store = timed(dir.path(), &clock).capacity(20_000).max_age(60 * DAY).open().unwrap();
    for number in 0..50 {
        clock.advance(HOUR);
        store.put(&key(number), &noise(number, 2000)).unwrap();
        assert!(store.usage().bytes <= 20_000);
    }
    assert!(store.contains_key(&key(49)) && !store.contains_key(&key(0)));
    assert_eq!(audit(&store, dir.path(), numbered(50)), Ok(()));
}

#[test]
fn recency_within_a_day_decides_what_goes() {
    let (dir, clock) = (tempfile::tempdir().unwrap(), ManualClock::new());
    let store = cleanup_example(dir.path(), &clock);
    clock.advance(HOUR);
    store.get(b"A").unwrap();
    store.maintain().unwrap();
    store.evict_batch(2).unwrap();
    assert_eq!(letters(&store), "AD");
}

#[test]
fn a_long_eviction_spares_every_key_whose_hit_is_still_queued() {
    let (dir, clock) = (tempfile::tempdir().unwrap(), ManualClock::new());
    let store = timed(dir.path(), &clock).capacity(50_000).open().unwrap();
    store.put_many((0..5000).map(|number| (key(number), noise(number, 10)))).unwrap();
    clock.advance(HOUR);
    let is_hit = |number: u64| number.is_multiple_of(7) || (600..1800).contains(&number);
    let hit = || (0..5000).filter(|&number| is_hit(number)).map(key);
    hit().for_each(|key| assert!(store.get(&key).is_some()));
    store.put(b"A", &noise(0, 15_000)).unwrap();
    store.resize(35_000);
    assert_eq!(store.stats().size, 2001);
    assert!(hit().all(|key| store.contains_key(&key)));
}

#[test]
fn usage_is_right_after_a_restart_and_after_the_scans_that_follow() {
    let dir = tempfile::tempdir().unwrap();
    let store = quiet(dir.path()).open().unwrap();
    store.put_many((0..30).map(|number| (key(number), varied(number)))).unwrap();
    store.rescan().unwrap();
    store.put_many((30..60).map(|number| (key(number), varied(number)))).unwrap();
    store.evict_batch(10).unwrap();
    let usage = store.usage();
    drop(store);

    let store = quiet(dir.path()).open().unwrap();
    assert_eq!(store.usage(), usage);
    store.rescan().unwrap();
    assert_eq!(store.usage(), usage);
    assert_eq!(audit(&store, dir.path(), numbered(60)), Ok(()));
}

#[test]
fn usage_is_right_throughout_the_first_scan_of_a_populated_index() {
    let dir = tempfile::tempdir().unwrap();
    let store = quiet(dir.path()).open().unwrap();
    store.put_many((0..200).map(|number| (key(number), noise(number, 100)))).unwrap();
    drop(store);

    for shards in [16, 64] {
        let store = quiet(dir.path()).shards(ShardCount::new(shards).unwrap()).open().unwrap();
        assert_eq!(store.summary().saved, Usage::new(0, 0));
        assert_eq!(store.usage(), Usage::new(200, 20_000));
        store.rescan().unwrap();
        assert_eq!(store.summary().saved, Usage::new(200, 20_000));
        assert_eq!(store.usage(), Usage::new(200, 20_000));
    }
}

#[test]
fn the_ledger_is_right_when_it_is_reopened_between_a_change_of_shards_and_their_scans() {
    let dir = tempfile::tempdir().unwrap();
    let open = |shards| quiet(dir.path()).shards(ShardCount::new(shards).unwrap()).open().unwrap();
    open(16).put_many((0..30).map(|number| (key(number), varied(number)))).unwrap();
    assert_eq!(open(64).evict_batch(20).unwrap(), 20);
    assert_eq!(audit(&open(64), dir.path(), numbered(30)), Ok(()));
}

#[test]
fn cleanup_is_not_capped_at_200_keys_a_second() {
    let (dir, clock) = (tempfile::tempdir().unwrap(), ManualClock::new());
    let store = timed(dir.path(), &clock).max_age(DAY).open().unwrap();
    store.put_many((0..3000).map(|number| (key(number), noise(number, 10)))).unwrap();
    // The clock stands still through each cleanup.
    store.resize(15_000);
    store.maintain().unwrap();
    assert!((1000..=1500).contains(&store.stats().size), "{:?}", store.stats());
    clock.advance(2 * DAY);
    store.maintain().unwrap();
    assert_eq!(store.stats().size, 0);
}

#[test]
fn putting_a_key_again_leaks_no_blob() {
    let dir = tempfile::tempdir().unwrap();
    let store = quiet(dir.path()).open().unwrap();
    for number in [0, 1, 1, 2, 2, 3, 4, 7, 5, 6] {
        store.put(b"A", &varied(number)).unwrap();
        assert_eq!(store.get(b"A"), Some(varied(number)));
        assert_eq!(audit(&store, dir.path(), [b"A"]), Ok(()));
    }
}

#[test]
fn orphaned_files_are_found_by_the_scans_and_not_at_startup() {
    let (dir, clock) = (tempfile::tempdir().unwrap(), ManualClock::new());
    let store = timed(dir.path(), &clock).open().unwrap();
    store.put_many((0..30).map(|number| (key(number), varied(number)))).unwrap();
    store.rescan().unwrap();
    drop(store);
    let orphans = [0x00, 0x7f, 0xff].map(|first_byte| plant_orphan(dir.path(), first_byte));

    let store = timed(dir.path(), &clock).open().unwrap();
    store.maintain().unwrap();
    assert!(orphans.iter().all(|orphan| orphan.exists()), "no shard is stale yet");
    clock.advance(HOUR);
    for _shard in 0..16 {
        store.maintain().unwrap();
    }
    assert_eq!(store.stats().size, 30);
    assert_eq!(audit(&store, dir.path(), numbered(30)), Ok(()));
}
