//! Each promise of the store, in the smallest case that shows it.

use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, thread};

use tempfile::{TempDir, tempdir};
use tidecache_core::{ManualClock, Observable, Outcome, Refusal};
use tidecache_policy_adaptive::{DiskLimits, DiskSpace, DiskUsage};
use tidecache_policy_admission::IfRoom;
use tidecache_store_blob::{
    BlobStore, BlobStoreBuilder, Commit, Error, ShardCount, Summary, Usage,
};

const MINUTE: Duration = Duration::from_secs(60);
const DAY: Duration = Duration::from_secs(86_400);

/// Bytes that do not compress.
pub(crate) fn noise(seed: u64, len: usize) -> Vec<u8> {
    let step = |x: &u64| Some(x.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
    let states = std::iter::successors(Some(seed), step);
    states.skip(2).map(|x| (x >> 56) as u8).take(len).collect()
}

/// Bytes that do.
pub(crate) fn prose(len: usize) -> Vec<u8> {
    (0..).flat_map(|line| format!("this is line {}\n", line % 100).into_bytes()).take(len).collect()
}

pub(crate) fn files(dir: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path());
    let mut all: Vec<_> =
        paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect();
    all.sort();
    all
}

struct Rig {
    dir: TempDir,
    clock: ManualClock,
}

impl Rig {
    fn new() -> Self {
        Self { dir: tempdir().unwrap(), clock: ManualClock::new() }
    }

    fn builder(&self) -> BlobStoreBuilder {
        BlobStore::builder(&self.dir).clock(self.clock.clone()).manual_maintenance()
    }

    fn open(&self, capacity: u64) -> BlobStore {
        self.builder().capacity(capacity).open().unwrap()
    }

    fn files(&self, folder: &str) -> Vec<PathBuf> {
        files(&self.dir.path().join(folder))
    }
}

/// Which of the one-letter keys are there.
fn held(store: &BlobStore) -> String {
    (b'A'..=b'Z').filter(|&key| store.contains_key(&[key])).map(char::from).collect()
}

fn figure(store: &BlobStore, name: &str) -> u64 {
    store.figures().value(name, &[]).unwrap() as u64
}

#[test]
fn values_come_back_whole_at_every_boundary() {
    let rig = Rig::new();
    let store = rig.open(u64::MAX);
    for len in [0, 1, 1024, 1025, 65_536, 262_143, 262_144, 262_145, 700_001] {
        for (value, compresses) in [(noise(1, len), false), (prose(len), len > 1024)] {
            store.put(b"whole", &value).unwrap();
            let mut writer = store.writer(b"streamed").unwrap();
            value.chunks(9973).for_each(|chunk| writer.write_all(chunk).unwrap());
            assert!(writer.commit().unwrap().is_stored());

            assert_eq!(store.get(b"whole").unwrap(), value);
            assert_eq!(store.usage().count, 1);
            assert_eq!(store.usage().bytes < len as u64, compresses);
            assert_eq!(rig.files("blobs").len(), usize::from(len > 1024));
            let mut reader = store.reader(b"streamed").unwrap();
            reader.verify().unwrap();
            let mut read = Vec::new();
            match reader.into_lz4() {
                Ok(frame) => {
                    assert_eq!(frame.len(), store.usage().bytes);
                    lz4_flex::frame::FrameDecoder::new(frame).read_to_end(&mut read)
                }
                Err(mut plain) => plain.read_to_end(&mut read),
            }
            .unwrap();
            assert_eq!(read, value);
        }
    }
    assert!(rig.files("tmp").is_empty());
}

#[test]
fn a_shared_blob_counts_once_and_goes_with_its_last_key() {
    let rig = Rig::new();
    let store = rig.open(u64::MAX);
    assert_eq!(store.put_many([(b"A", noise(1, 2000)), (b"B", noise(1, 2000))]).unwrap(), 2);
    assert_eq!((store.usage(), store.stats().size), (Usage::new(1, 2000), 2));
    assert!(store.remove(b"A").unwrap() && !store.remove(b"A").unwrap());
    assert_eq!(store.get(b"B").unwrap(), noise(1, 2000));
    assert_eq!(store.put(b"B", b"small").unwrap(), Outcome::Replaced);
    assert_eq!((store.usage(), rig.files("blobs").len()), (Usage::new(1, 5), 0));
}

#[test]
fn cleanup_stops_once_the_excess_is_covered() {
    let rig = Rig::new();
    let store = rig.builder().capacity(1000).max_age(60 * DAY).open().unwrap();
    for (key, seed, len) in [(b"A", 1, 400), (b"B", 2, 300), (b"C", 1, 400), (b"D", 3, 200)] {
        store.put(key, &noise(seed, len)).unwrap();
    }
    assert_eq!((store.maintain().unwrap(), store.usage()), (0, Usage::new(3, 900)));
    assert_eq!((store.resize(800), held(&store)), (2, "CD".into()));
    assert_eq!(store.get(b"C").unwrap(), noise(1, 400));
    let evicted = ["evicted_actions", "evicted_blobs", "evicted_bytes"].map(|n| figure(&store, n));
    assert_eq!(evicted, [2, 1, 300]);
}

#[test]
fn eviction_follows_use_even_if_the_clock_stands_still() {
    let rig = Rig::new();
    let open = || rig.builder().capacity(300).access_granularity(Duration::ZERO).open().unwrap();
    let put = |store: &BlobStore, key: u8| store.put(&[key], &[key; 100]).unwrap();
    let store = open();
    assert_eq!(b"CBA".map(|key| put(&store, key)), [Outcome::Inserted; 3]);
    store.get(b"C").unwrap();
    put(&store, b'D');
    assert_eq!(held(&store), "ACD");
    store.get(b"A").unwrap();
    drop(store);
    let store = open();
    put(&store, b'E');
    assert_eq!(held(&store), "ADE");
    assert_eq!((store.evict_batch(2).unwrap(), held(&store)), (2, "E".into()));
}

#[test]
fn a_hit_within_the_granularity_is_not_written() {
    let rig = Rig::new();
    let store = rig.builder().access_granularity(MINUTE).open().unwrap();
    store.put(b"A", b"a").unwrap();
    for bumps in [0, 1] {
        rig.clock.advance(MINUTE / 2);
        store.get(b"A").unwrap();
        assert_eq!(figure(&store, "get_access_bumps"), bumps);
    }
}

#[test]
fn an_over_age_key_is_a_miss_before_it_is_cleaned_up() {
    let rig = Rig::new();
    let store = rig.builder().max_age(2 * MINUTE).open().unwrap();
    store.put_many([(b"A", b"x"), (b"B", b"x"), (b"C", b"y")]).unwrap();
    rig.clock.advance(2 * MINUTE);
    store.get(b"A").unwrap();
    rig.clock.advance(MINUTE);
    assert_eq!((held(&store), store.get(b"B"), store.stats().size), ("A".into(), None, 3));
    assert_eq!(store.maintain().unwrap(), 2);
    assert_eq!((store.stats().expiration, store.usage()), (2, Usage::new(1, 1)));
}

#[test]
fn a_put_evicts_more_keys_than_fit_one_transaction() {
    let rig = Rig::new();
    let store = rig.open(8000);
    store.put_many((0..2000u32).map(|n| (n.to_le_bytes(), n.to_le_bytes()))).unwrap();
    store.put(b"A", &noise(1, 7000)).unwrap();
    assert_eq!((store.usage(), store.stats().eviction), (Usage::new(251, 8000), 1750));
}

#[test]
fn churn_without_maintenance_does_not_grow_the_index() {
    let rig = Rig::new();
    let size_after = |keys: std::ops::Range<u32>| {
        let store = rig.open(16_000);
        store.put_many(keys.map(|n| (n.to_le_bytes(), n.to_le_bytes()))).unwrap();
        store.rescan().unwrap();
        assert_eq!(store.summary().saved, Usage::new(4000, 16_000));
        drop(store);
        fs::metadata(rig.dir.path().join("index.sqlite")).unwrap().len()
    };
    let (warm, churned) = (size_after(0..8000), size_after(8000..20_000));
    assert!(churned < warm + warm / 8, "{warm} grew to {churned}");
}

#[test]
fn a_value_over_the_capacity_is_refused_and_stops_spooling() {
    let rig = Rig::new();
    let store = rig.open(5000);
    store.put_many([(b"A", b"a"), (b"B", b"b"), (b"C", b"c")]).unwrap();
    assert_eq!(store.put(b"A", &noise(1, 5001)).unwrap(), Outcome::Refused(Refusal::TooHeavy));
    let mut writer = store.writer(b"B").unwrap();
    writer.write_all(&noise(1, 400_000)).unwrap();
    assert!(rig.files("tmp").is_empty());
    assert_eq!(writer.commit().unwrap(), Commit::Refused(Refusal::TooHeavy));
    assert_eq!(held(&store), "C");
    assert!(store.put(b"D", &[0; 100_000]).unwrap().is_stored(), "its stored size fits");
}

#[test]
fn a_writer_can_tag_give_way_or_be_dropped() {
    let rig = Rig::new();
    let store = rig.open(u64::MAX);
    let write = |tag: &[u8], value: &[u8]| {
        let mut writer = store.writer(b"A").unwrap().tag(tag).keep_existing();
        writer.write_all(value).map(|()| writer)
    };
    assert_eq!(write(b"", b"first").unwrap().commit().unwrap(), Commit::Inserted);
    assert_eq!(write(b"2", b"second").unwrap().commit().unwrap(), Commit::Kept);
    drop(write(b"3", &noise(1, 400_000)).unwrap());
    assert_eq!(store.reader(b"A").unwrap().tag(), Some(&b""[..]));
    assert_eq!((store.get(b"A").unwrap(), rig.files("tmp").len()), (b"first".to_vec(), 0));

    assert!(matches!(store.put(&[0; 4097], b""), Err(Error::KeyTooLong(4097))));
    let long_tag = store.writer(b"A").unwrap().tag([0; 1025]).commit();
    assert!(matches!(long_tag, Err(Error::TagTooLong(1025))));
    assert_eq!(store.put(b"", b"").unwrap(), Outcome::Inserted);
    assert_eq!(store.get(b"").unwrap(), b"");
}

#[test]
fn a_lost_file_is_a_miss_and_a_put_repairs_it_for_every_key() {
    let flip = |path: &Path| {
        let mut bytes = fs::read(path).unwrap();
        bytes[20] ^= 1;
        fs::write(path, bytes)
    };
    let damages: [fn(&Path) -> _; 3] = [flip, |p| fs::write(p, "cut"), |p| fs::remove_file(p)];
    for value in [noise(1, 5000), prose(5000)] {
        for damage in damages {
            let rig = Rig::new();
            let store = rig.open(u64::MAX);
            store.put_many([(b"A", &value), (b"B", &value)]).unwrap();
            damage(&rig.files("blobs")[0]).unwrap();
            assert_eq!((store.get(b"A"), held(&store)), (None, "B".into()));
            store.put(b"C", &value).unwrap();
            assert_eq!(store.get(b"B").unwrap(), value);
        }
    }
}

#[test]
fn a_stream_withholds_the_end_of_a_damaged_value() {
    for (value, from_end) in [(noise(1, 200_000), 9), (prose(200_000), 6), (prose(200_000), 2)] {
        let rig = Rig::new();
        let store = rig.open(u64::MAX);
        store.put(b"A", &value).unwrap();
        let path = &rig.files("blobs")[0];
        let mut stored = fs::read(path).unwrap();
        *stored.iter_mut().nth_back(from_end).unwrap() ^= 1;
        fs::write(path, &stored).unwrap();

        let mut stream: Box<dyn Read> = match store.reader(b"A").unwrap().into_lz4() {
            Ok(frame) => Box::new(frame),
            Err(plain) => Box::new(plain),
        };
        let mut read = Vec::new();
        assert_eq!(stream.read_to_end(&mut read).unwrap_err().kind(), ErrorKind::InvalidData);
        assert!(read.len() < stored.len() && stream.read(&mut [0]).is_err());
        assert_eq!((held(&store), rig.files("blobs").len()), (String::new(), 0));
    }
}

#[test]
fn a_failed_batch_changes_nothing() {
    let rig = Rig::new();
    let store = rig.open(u64::MAX);
    store.put(b"A", &noise(1, 2000)).unwrap();
    let blocked = rig.files("blobs").remove(0);
    store.put(b"A", &noise(2, 2000)).unwrap();
    let before = rig.files("blobs");
    fs::create_dir(&blocked).unwrap();

    let failed = store.put_many([(b"A", noise(3, 2000)), (b"B", noise(1, 2000))]);
    assert!(matches!(failed, Err(Error::Io { .. })));
    assert_eq!((held(&store), store.get(b"A").unwrap()), ("A".into(), noise(2, 2000)));
    assert_eq!((rig.files("blobs"), rig.files("tmp")), (before, vec![]));
    assert_eq!(store.summary().total, Usage::new(1, 2000));
}

#[test]
fn a_blob_is_as_young_as_its_youngest_key() {
    let rig = Rig::new();
    let store = rig.open(u64::MAX);
    store.put_many([(b"A", "x"), (b"B", "x"), (b"C", "yy")]).unwrap();
    rig.clock.advance(3 * DAY);
    store.get(b"B").unwrap();
    let bytes_by_age = || {
        store.rescan().unwrap();
        store.summary().cohorts.iter().take(3).map(|c| c.usage.bytes).collect::<Vec<_>>()
    };
    assert_eq!(bytes_by_age(), [1, 1, 3]);
    store.remove(b"B").unwrap();
    assert_eq!(bytes_by_age(), [0, 0, 3]);
}

#[test]
fn usage_and_scans_outlive_reopening_with_other_settings() {
    let rig = Rig::new();
    let store = rig.open(u64::MAX);
    store.put_many((0..100u8).map(|n| ([n], [n; 10]))).unwrap();
    store.maintain().unwrap();
    store.remove(&[0]).unwrap();
    let summary = store.summary();
    drop(store);
    assert_eq!(rig.open(u64::MAX).summary(), summary);

    for (shards, before, capacity) in [(16, 990, 500), (512, 500, 200)] {
        let shards = ShardCount::new(shards).unwrap();
        let open = || rig.builder().shards(shards).max_age(DAY).capacity(capacity).open().unwrap();
        let store = open();
        assert_eq!((store.usage().bytes, store.summary().total.bytes), (before, before));
        store.maintain().unwrap();
        drop(store);
        let store = open();
        let (Summary { total, saved, unscanned, .. }, usage) = (store.summary(), store.usage());
        assert_eq!((usage.bytes, total, saved, unscanned), (capacity, usage, usage, 0));
    }
}

#[test]
fn an_unclean_shutdown_has_every_shard_swept_at_once() {
    let rig = Rig::new();
    let store = rig.open(u64::MAX);
    store.put(b"A", &noise(1, 2000)).unwrap();
    store.maintain().unwrap();
    let kept = rig.files("blobs");
    fs::write(kept[0].with_extension("lz4"), "orphan").unwrap();
    fs::write(rig.dir.path().join("tmp/7"), "partial").unwrap();
    // A copy of an open store is what a crash would leave.
    let crashed = Rig { dir: crate::format::copy_of(rig.dir.path()), clock: rig.clock.clone() };

    drop(crashed.open(u64::MAX));
    assert!(crashed.files("tmp").is_empty());
    let store = crashed.open(u64::MAX);
    assert_eq!(store.summary().unscanned, 0);
    store.maintain().unwrap();
    assert_eq!((crashed.files("blobs").len(), figure(&store, "orphans_removed")), (1, 1));
    assert_eq!(store.get(b"A").unwrap(), noise(1, 2000));
}

#[test]
fn admission_judges_only_new_keys() {
    let rig = Rig::new();
    let store = rig.builder().capacity(10).admission(IfRoom::new()).open().unwrap();
    store.put(b"A", &[1; 8]).unwrap();
    assert!(matches!(store.put(b"B", &[2; 8]), Ok(Outcome::Refused(Refusal::NotAdmitted(_)))));
    assert_eq!(store.put(b"A", &[3; 9]).unwrap(), Outcome::Replaced);
    assert_eq!((held(&store), store.stats().rejection), ("A".into(), 1));
}

#[test]
fn disk_space_sets_the_capacity() {
    let rig = Rig::new();
    let limits = |max| DiskLimits::new().min_free(0).padding(0).max_size(max);
    let space = DiskSpace::with_probe(limits(10_000), || Ok(DiskUsage::new(1 << 40, 1 << 39)));
    let space = space.unwrap();
    let handle = space.handle();
    let store = rig.builder().sizing(space).open().unwrap();
    store.put_many((b'A'..=b'E').map(|key| ([key], [key; 1000]))).unwrap();
    assert_eq!(store.stats().capacity, 10_000);
    handle.set(limits(2500)).unwrap();
    store.resize(u64::MAX);
    assert_eq!((held(&store), store.stats().capacity), ("DE".into(), 2500));
}

#[test]
fn the_thread_cleans_up_and_ends_with_the_last_handle() {
    let rig = Rig::new();
    let open = || BlobStore::builder(&rig.dir).clock(rig.clock.clone()).max_age(MINUTE).open();
    let store = open().unwrap();
    store.put(b"A", b"a").unwrap();
    let (mut reader, probe) = (store.reader(b"A").unwrap(), store.probe());
    rig.clock.advance(DAY);
    let start = Instant::now();
    while store.stats().size > 0 {
        assert!(start.elapsed() < MINUTE, "nothing was cleaned up");
        thread::sleep(Duration::from_millis(10));
    }
    assert!(matches!(open(), Err(Error::InUse { .. })));
    assert!(probe.read().unwrap()[0].detail::<Summary>().is_some());
    drop(store);
    assert!(probe.read().is_none());
    open().unwrap();
    reader.verify().unwrap();
}

#[test]
fn a_key_that_is_being_replaced_and_swept_never_misses() {
    let rig = Rig::new();
    let store = rig.builder().shards(ShardCount::new(16).unwrap()).open().unwrap();
    let values = [noise(1, 2000), prose(3000)];
    store.put(b"A", &values[0]).unwrap();
    thread::scope(|scope| {
        let writer = scope.spawn(|| {
            values.iter().cycle().take(600).for_each(|value| {
                store.put(b"A", value).unwrap();
            });
        });
        scope.spawn(|| (0..20).for_each(|_| store.rescan().unwrap()));
        while !writer.is_finished() {
            assert!(values.contains(&store.get(b"A").unwrap()));
        }
    });
    assert_eq!((figure(&store, "get_errs"), store.summary().total), (0, store.usage()));
}

#[test]
fn a_reader_of_a_damaged_file_counts_a_miss_and_spares_the_repair() {
    let (rig, value) = (Rig::new(), noise(1, 5000));
    let store = rig.open(10_000);
    store.put(b"A", &value).unwrap();
    fs::write(&rig.files("blobs")[0], noise(2, 5000)).unwrap();
    let mut reader = store.reader(b"A").unwrap();
    store.put(b"A", &value).unwrap();
    assert!(reader.verify().is_err());
    assert_eq!((store.stats().hit, store.stats().miss), (0, 1));
    assert_eq!(store.get(b"A"), Some(value));
}

#[test]
fn a_strangers_lock_file_does_not_make_a_directory_ours() {
    let rig = Rig::new();
    fs::create_dir(rig.dir.path().join("tmp")).unwrap();
    fs::write(rig.dir.path().join("tmp/notes"), "precious").unwrap();
    fs::write(rig.dir.path().join("lock"), "").unwrap();
    assert!(matches!(rig.builder().capacity(100).open(), Err(Error::Foreign { .. })));
    assert_eq!(rig.files("").len(), 2);
}
