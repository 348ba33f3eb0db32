//! From a running cache, through the recorder, to `tidecache replay`.

use std::fs;
use std::path::Path;

use tidecache::stats::recorder::{Options, Recorder};
use tidecache::{Builder, Cache, Lru, ManualClock};

use crate::support::{hits, json, read, replay, stdout};

/// Records an LRU cache in which each value is its own size, and gives its hits.
fn record(builder: Builder<u64, u64>, path: &Path) -> u64 {
    let recorder = Recorder::new();
    let cache = builder.eviction(Lru::new()).sizing(recorder.tap()).build().unwrap();
    let recording = recorder.start(path, Options::new().clock(ManualClock::new())).unwrap();
    let mut random = 1_u64;
    for _ in 0..3000 {
        random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let key = (random >> 33) % (1 + (random >> 55));
        if cache.get(&key).is_none() {
            let _ = cache.insert(key, 1 + key * 37 % 200);
        }
    }
    assert_eq!(recording.finish().unwrap().recorded, 3000);
    cache.stats().hit
}

#[test]
fn a_replay_hits_as_often_as_the_recorded_cache() {
    let directory = tempfile::tempdir().unwrap();
    let counted = Cache::builder().capacity(100);
    let weighed = Cache::builder().capacity(5000).weigher(|_, &size| size);
    for (builder, capacity) in [(counted, "100"), (weighed, "5000B")] {
        let path = directory.path().join(capacity);
        let live = record(builder, &path);
        assert!((300..2700).contains(&live), "{live}");
        let results = json(replay("--eviction lru --capacity").arg(capacity).arg(&path));
        assert_eq!(hits(&results), [live]);
        assert!(stdout(replay("").arg(&path)).contains("csv"));
    }
}

#[test]
fn a_recording_cut_at_any_page_is_the_start_of_the_whole() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("trace.csv");
    record(Cache::builder().capacity(5000).weigher(|_, &size| size), &path);
    let bytes = fs::read(path).unwrap();
    let whole = read(&bytes);
    assert_eq!(whole.len(), 3000);
    for end in (4096..bytes.len()).step_by(4096) {
        let start = read(&bytes[..end]);
        assert!(start.len() > end / 40 && whole.starts_with(&start), "cut at {end}");
    }
}

#[test]
fn version_1_still_replays() {
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/../stats/tests/fixtures/recording-v1.csv");
    let results = json(replay("--eviction lru --capacity 600B").arg(fixture));
    assert_eq!(hits(&results), [2]);
    assert_eq!(results[0]["bytes"]["hit"], 300);
}

#[test]
fn a_sample_is_named_and_a_later_version_refused() {
    let file = |version| format!("# tidecache recording version={version} sample=0.01\nkey\na\n");
    let table = stdout(replay("- --format csv").write_stdin(file(1)));
    assert!(table.contains("divide capacities by 0.01"), "{table}");
    let refusal = replay("-").write_stdin(file(2)).assert().code(1);
    assert!(String::from_utf8_lossy(&refusal.get_output().stderr).contains("not of version 1"));
}
