//! The recorder, on a real cache.

use std::collections::HashMap;
use std::io::{self, Write};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{fs, thread};

use tidecache_core::{BuildError, Builder, Cache, ManualClock};
use tidecache_policy_reuse::Sieve;
use tidecache_stats::recorder::{Options, RecordError, Recorder};

/// Each value is its own weight.
fn builder(recorder: &Recorder) -> Builder<u64, u64> {
    Builder::new().eviction(Sieve::new()).seed(1).weigher(|_, &size| size).sizing(recorder.tap())
}

fn tapped() -> (Recorder, Cache<u64, u64>) {
    let recorder = Recorder::new();
    let cache = builder(&recorder).capacity(10_000).build().unwrap();
    (recorder, cache)
}

fn get_all(cache: &Cache<u64, u64>, keys: impl IntoIterator<Item = u64>) {
    for key in keys {
        cache.get(&key);
    }
}

/// A disk in memory, which stalls while its bytes are locked.
#[derive(Clone, Default)]
struct Disk {
    bytes: Arc<Mutex<Vec<u8>>>,
    room: Option<usize>,
}

impl Disk {
    fn text(&self) -> String {
        String::from_utf8(self.bytes.lock().unwrap().clone()).unwrap()
    }

    fn column(&self, index: usize) -> Vec<String> {
        let text = self.text();
        let rows = text.lines().skip(2).filter(|line| !line.trim().is_empty());
        rows.map(|row| row.split(',').nth(index).unwrap().to_owned()).collect()
    }
}

impl Write for Disk {
    fn write(&mut self, more: &[u8]) -> io::Result<usize> {
        let mut bytes = self.bytes.lock().unwrap();
        if self.room.is_some_and(|room| bytes.len() + more.len() > room) {
            return Err(io::ErrorKind::StorageFull.into());
        }
        bytes.write(more)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn version_1_is_written_as_in_its_fixture() {
    let ((recorder, cache), disk, clock) = (tapped(), Disk::default(), ManualClock::new());
    clock.advance(Duration::from_secs(1_700_000_000));
    let recording = recorder.start_on(disk.clone(), Options::new().clock(clock.clone())).unwrap();
    for key in [1, 2, 1, 3, 2] {
        if cache.get(&key).is_none() {
            let _ = cache.insert(key, key * 100);
        }
        clock.advance(Duration::from_micros(250_001));
    }
    let summary = recording.finish().unwrap();
    assert_eq!(summary.bytes, disk.text().len() as u64);

    // The hasher is no part of the format.
    let (mut text, keys) = (disk.text(), disk.column(1));
    for (index, name) in [(0, 1), (1, 2), (3, 3)] {
        assert_eq!(keys[index].len(), 16);
        text = text.replace(&keys[index], &format!("{name:016x}"));
    }
    assert_eq!(text, include_str!("../fixtures/recording-v1.csv"));
}

#[test]
fn a_size_comes_from_the_next_write_or_the_last_or_the_mean() {
    let ((recorder, cache), disk) = (tapped(), Disk::default());
    let _ = cache.insert(9, 60);
    let options = Options::new().clock(ManualClock::new());
    let recording = recorder.start_on(disk.clone(), options).unwrap();
    get_all(&cache, [1, 2, 1]);
    let _ = (cache.insert(2, 20), cache.insert(1, 10));
    get_all(&cache, [1]);
    cache.remove(&1);
    get_all(&cache, [1]);
    let _ = cache.insert(1, 30);
    cache.remove(&2);
    get_all(&cache, [2, 9]);
    assert_eq!(recording.finish().unwrap().estimated_sizes, 1);
    assert_eq!(disk.column(2), ["10", "20", "10", "10", "30", "20", "30"]);
}

#[test]
fn a_miss_that_is_never_filled_is_written_before_the_end() {
    let ((recorder, cache), disk, clock) = (tapped(), Disk::default(), ManualClock::new());
    let recording = recorder.start_on(disk.clone(), Options::new().clock(clock.clone())).unwrap();
    get_all(&cache, [1]);
    clock.advance(Duration::from_secs(2));
    let is_written = |_| {
        thread::sleep(Duration::from_millis(5));
        recording.summary().recorded == 1
    };
    assert!((0..6000).any(is_written));
    get_all(&cache, [1]);
    let _ = cache.insert(1, 7);
    drop(recording);
    assert_eq!(disk.column(2), ["1", "7"]);
}

#[test]
fn sampling_keeps_every_request_of_a_share_of_the_keys() {
    let ((recorder, cache), disk) = (tapped(), Disk::default());
    let recording = recorder.start_on(disk.clone(), Options::new().sample(0.1)).unwrap();
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| get_all(&cache, 0..10_000));
        }
    });
    recording.finish().unwrap();
    let mut counts = HashMap::new();
    disk.column(1).into_iter().for_each(|key| *counts.entry(key).or_insert(0) += 1);
    assert!((900..1100).contains(&counts.len()), "{}", counts.len());
    assert!(counts.values().all(|&count| count == 3));
    assert!(disk.text().starts_with("# tidecache recording version=1 sample=0.1\n"));
}

#[test]
fn a_stalled_disk_drops_requests_and_holds_up_none() {
    let ((recorder, cache), disk) = (tapped(), Disk::default());
    let stall = disk.bytes.lock().unwrap();
    let recording = recorder.start_on(disk.clone(), Options::new()).unwrap();
    get_all(&cache, 0..80_000);
    drop(stall);
    let summary = recording.finish().unwrap();
    assert!(summary.dropped > 0);
    assert_eq!(summary.recorded + summary.dropped, 80_000);
    assert_eq!(disk.column(1).len() as u64, summary.recorded);
}

#[test]
fn a_full_disk_is_reported_with_what_it_cost() {
    let ((recorder, cache), disk) = (tapped(), Disk { room: Some(200_000), ..Disk::default() });
    let _ = cache.insert(1, 1);
    let recording = recorder.start_on(disk.clone(), Options::new()).unwrap();
    let _ = cache.insert(1, 1);
    get_all(&cache, [1; 20_000]);
    let Err(RecordError::Write { summary, source }) = recording.finish() else { panic!() };
    assert_eq!(source.kind(), io::ErrorKind::StorageFull);
    assert!(summary.recorded > 0);
    assert_eq!(summary.recorded + summary.dropped, 20_000);
    assert_eq!(disk.column(1).len() as u64, summary.recorded);
}

#[test]
fn a_recording_stops_at_its_limit() {
    let ((recorder, cache), disk) = (tapped(), Disk::default());
    let recording = recorder.start_on(disk.clone(), Options::new().max_bytes(10_000)).unwrap();
    get_all(&cache, 0..1000);
    let summary = recording.finish().unwrap();
    assert!(summary.reached_limit);
    assert!((9_950..=10_000).contains(&disk.text().len()));
    assert_eq!((summary.recorded, summary.dropped), (disk.column(2).len() as u64, 0));
}

#[test]
fn recordings_take_turns_and_leave_the_capacity_alone() {
    let (recorder, cache) = tapped();
    let other = builder(&recorder).capacity(5).build().unwrap();
    for requests in [3, 5] {
        get_all(&cache, 0..10);
        let recording = recorder.start_on(io::sink(), Options::new()).unwrap();
        assert!(matches!(recorder.start_on(io::sink(), Options::new()), Err(RecordError::Busy)));
        get_all(&cache, 0..requests);
        get_all(&other, [0]);
        assert_eq!(recording.finish().unwrap().recorded, requests + 1);
    }
    assert_eq!((cache.capacity(), other.capacity()), (10_000, 5));
}

#[test]
fn a_tap_is_no_capacity() {
    assert_eq!(builder(&Recorder::new()).build().err(), Some(BuildError::NoCapacity));
}

#[test]
fn a_refused_start_touches_no_file() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("trace.csv");
    assert!(matches!(Recorder::new().start(&path, Options::new()), Err(RecordError::NoCache)));
    let (recorder, _cache) = tapped();
    let refusal = |options| recorder.start(&path, options).unwrap_err();
    for share in [0.0, -1.0, 1.5, f64::NAN] {
        assert!(matches!(refusal(Options::new().sample(share)), RecordError::Share(_)));
    }
    assert!(matches!(refusal(Options::new().max_bytes(10)), RecordError::MaxBytes(10)));
    assert!(!path.exists());

    fs::write(&path, "precious").unwrap();
    let RecordError::Create { source, .. } = refusal(Options::new()) else { panic!() };
    assert_eq!(source.kind(), io::ErrorKind::AlreadyExists);
    assert_eq!(fs::read_to_string(&path).unwrap(), "precious");
    assert!(recorder.start(path.with_extension("2"), Options::new()).is_ok());
}
