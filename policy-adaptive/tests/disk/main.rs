//! Caches sized by the space on a disk.

use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;
use std::{io, thread};

use tidecache::adaptive::{DiskError, DiskHandle, DiskLimits, DiskSpace, DiskUsage};
use tidecache::{Cache, ManualClock};

/// A cache whose values are their own weights, on a disk that says what the test tells it to.
struct Rig {
    cache: Cache<u64, u64>,
    handle: DiskHandle,
    disk: Arc<Mutex<Option<DiskUsage>>>,
}

impl Rig {
    /// Holds 100 entries of 1,000 on a disk of 1,000,000.
    fn new(limits: DiskLimits) -> Self {
        let disk = Arc::new(Mutex::new(Some(DiskUsage::new(1_000_000, 1_000_000))));
        let probed = disk.clone();
        let probe = move || probed.lock().unwrap().ok_or_else(|| io::Error::other("unplugged"));
        let space = DiskSpace::with_probe(limits, probe).unwrap();
        let handle = space.handle();
        let builder = Cache::builder().weigher(|_: &u64, weight: &u64| *weight);
        let cache = builder.clock(ManualClock::new()).sizing(space).seed(1).build().unwrap();
        for key in 0..100 {
            cache.insert(key, 1_000);
        }
        assert_eq!(cache.stats().weight, 100_000);
        Self { cache, handle, disk }
    }

    fn weight_after(&self, usage: Option<DiskUsage>) -> u64 {
        *self.disk.lock().unwrap() = usage;
        self.handle.check();
        self.cache.stats().weight
    }
}

fn exact() -> DiskLimits {
    DiskLimits::new().watermarks(100, 100)
}

fn free(bytes: u64) -> DiskUsage {
    DiskUsage::new(1_000_000, bytes)
}

#[test]
fn eviction_starts_where_splunk_starts_it() {
    let splunk = || exact().min_free(5_000).padding(5_120);
    let partition = || splunk().max_size(500_000).count_partition(true);
    for (limits, left, weight) in [
        (splunk(), 10_120, 100_000),
        (splunk(), 10_119, 99_000),
        (splunk().min_free_percent(10.0), 105_120, 100_000),
        (splunk().min_free_percent(10.0), 105_000, 99_000),
        (partition(), 500_000, 100_000),
        (partition(), 499_999, 99_000),
        (splunk().max_size(500_000), 499_999, 100_000),
        (splunk().min_free(200_000), 0, 0),
    ] {
        assert_eq!(Rig::new(limits.clone()).weight_after(Some(free(left))), weight, "{limits:?}");
    }
}

#[test]
fn a_shortage_of_inodes_evicts_as_many_entries() {
    let rig = Rig::new(exact().min_free_inodes(50));
    assert_eq!(rig.weight_after(Some(free(900_000).free_inodes(50))), 100_000);
    assert_eq!(rig.weight_after(Some(free(900_000).free_inodes(43))), 93_000);
}

#[test]
fn a_failing_probe_keeps_the_last_answer() {
    let rig = Rig::new(exact().min_free(10_000));
    assert_eq!(rig.weight_after(Some(free(0))), 90_000);
    assert_eq!(rig.weight_after(None), 90_000);
    assert_eq!(rig.cache.stats().capacity, 90_000);
    assert_eq!(rig.cache.figures().value("disk_probe_failures", &[]), Some(1.0));
    rig.weight_after(Some(free(50_000)));
    assert_eq!(rig.cache.stats().capacity, 130_000);
}

#[test]
fn the_high_mark_drains_to_the_low_and_the_capacity_returns() {
    let rig = Rig::new(DiskLimits::new().max_size(200_000));
    (100..175).for_each(|key| _ = rig.cache.insert(key, 1_000));
    assert_eq!(rig.weight_after(None), 175_000);
    rig.cache.insert(175, 1_000);
    assert_eq!(rig.weight_after(None), 170_000);
    assert_eq!(rig.cache.stats().capacity, 200_000);
}

#[test]
fn a_timed_review_evicts_on_neither_a_reader_nor_the_maintainer() {
    for is_reader in [true, false] {
        let clock = ManualClock::new();
        let (evicted, evictions) = mpsc::channel();
        let space = DiskSpace::new(".", DiskLimits::new().max_size(100)).unwrap();
        let handle = space.handle();
        let cache: Cache<u64, u64> = Cache::builder()
            .clock(clock.clone())
            .sizing(space)
            .listener(move |_, _, _| _ = evicted.send(thread::current().id()))
            .build()
            .unwrap();
        (0..90).for_each(|key| _ = cache.insert(key, key));
        clock.advance(Duration::from_secs(1));
        if is_reader {
            (0..10_000).for_each(|key| _ = cache.get(&key));
        } else {
            cache.maintain();
        }
        for _ in 0..5 {
            let thread = evictions.recv_timeout(Duration::from_secs(30)).unwrap();
            assert_ne!(thread, thread::current().id());
        }
        handle.check();
        assert_eq!((cache.stats().weight, cache.stats().capacity), (85, 100));
    }
}

#[test]
fn new_limits_hold_at_once_and_bad_ones_change_nothing() {
    let Rig { cache, handle, .. } = Rig::new(exact().max_size(100_000));
    handle.set(handle.limits().max_size(60_000)).unwrap();
    assert_eq!((cache.stats().weight, cache.stats().capacity), (60_000, 60_000));
    assert!(matches!(handle.set(exact().max_size(0)), Err(DiskError::ZeroSize)));
    for percent in [-1.0, 100.5, f64::NAN] {
        let refused = handle.set(exact().min_free_percent(percent));
        assert!(matches!(refused, Err(DiskError::Percent(_))));
    }
    for (high, low) in [(80, 90), (101, 90), (50, 0)] {
        let refused = handle.set(exact().watermarks(high, low));
        assert!(matches!(refused, Err(DiskError::Watermarks { .. })));
    }
    assert_eq!(handle.limits(), exact().max_size(60_000));
}

#[cfg(unix)]
#[test]
fn a_real_disk_is_read_and_a_missing_one_is_named() {
    let dir = tempfile::tempdir().unwrap();
    let usage = DiskUsage::of(dir.path()).unwrap();
    assert!(0 < usage.free && usage.free <= usage.total);
    let error = DiskSpace::new(dir.path().join("absent"), DiskLimits::new()).unwrap_err();
    assert!(error.to_string().contains("absent"), "{error}");
}
