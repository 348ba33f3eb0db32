//! `tidecache curve`, and the live curve and its sizer on public traces.

use std::collections::HashMap;
use std::fs::File;
use std::path::Path;

use assert_cmd::Command;
use serde_json::Value;
use tidecache::adaptive::{Curve, LiveCurve};
use tidecache::{Cache, Lru, ManualClock};
use tidecache_cli::trace::{Format, Key, Options, Reader};

use crate::public_traces::{TRACES, traces};
use crate::support::{BINARY, stdout};

fn curve(args: &str, trace: impl Into<Vec<u8>>) -> Command {
    let mut command = Command::new(BINARY);
    command.args(["curve", "-"]).args(args.split_whitespace()).write_stdin(trace);
    command
}

fn report(args: &str, trace: String) -> Value {
    serde_json::from_str(&stdout(curve(args, trace).arg("--json"))).unwrap()
}

/// Ten rounds of 40 keys.
fn looping(line: fn(u64) -> String) -> String {
    (0..400).map(|request| line(request % 40)).collect()
}

#[test]
fn a_loop_has_its_knee_at_its_length() {
    let trace = || looping(|key| format!("{key}\n"));
    let json = report("", trace());
    assert_eq!(json["requests"], 400);
    assert_eq!(json["knee"]["capacity"], 40);
    assert_eq!(json["recommended"]["capacity"], 40);
    let table = stdout(&mut curve("", trace()));
    assert!(
        table.contains("20    0.00%\n") && table.contains("recommended: 40, for 90.00%"),
        "{table}"
    );
    assert!(report("--target 0.95", trace())["recommended"].is_null());
}

#[test]
fn bytes_come_from_the_sizes_in_the_trace() {
    let json = report("--bytes --format adaptsize", looping(|key| format!("0 {key} 1000\n")));
    assert!(
        (39_000..41_500).contains(&json["recommended"]["capacity"].as_u64().unwrap()),
        "{json}"
    );
    curve("--bytes", "1\n2\n").assert().code(1).stdout("");
}

#[test]
fn nothing_is_recommended_without_reuse_and_a_percentage_is_refused() {
    let json = report("", "1\n2\n3\n".to_owned());
    assert!(json["knee"].is_null() && json["recommended"].is_null(), "{json}");
    curve("--target 90", "1\n").assert().code(2);
}

fn keys_of(traces: &Path, name: &str) -> Vec<Key> {
    let (_, file, format) = TRACES.iter().find(|trace| trace.0 == name).unwrap();
    let format = format
        .split(' ')
        .nth(1)
        .map(|name| <Format as clap::ValueEnum>::from_str(name, true).unwrap());
    let options = Options { format, ..Options::default() };
    let reader = Reader::new(name, File::open(traces.join(file)).unwrap(), &options).unwrap();
    reader.map(|request| request.unwrap().key).collect()
}

/// The exact LRU hit rate at each capacity from 0 to the number of distinct keys.
fn exact_curve(keys: &[Key]) -> Vec<f64> {
    // A Fenwick tree over the requests, which marks those whose key has been asked for again.
    let mut superseded = vec![0_u32; keys.len() + 1];
    let mut last_use = HashMap::<_, _, foldhash::fast::FixedState>::default();
    let (mut hits, mut reuses) = (vec![0_u32; keys.len() + 1], 0);
    for (now, key) in (1_usize..).zip(keys) {
        let Some(then) = last_use.insert(key, now) else { continue };
        let (mut at, mut since) = (then, reuses);
        while at > 0 {
            since -= superseded[at] as usize;
            at &= at - 1;
        }
        hits[now - then - since] += 1;
        (at, reuses) = (then, reuses + 1);
        while at < superseded.len() {
            superseded[at] += 1;
            at += 1 << at.trailing_zeros();
        }
    }
    let running = hits[..=last_use.len()].iter().scan(0, |sum, hits| {
        *sum += hits;
        Some(f64::from(*sum) / keys.len() as f64)
    });
    running.collect()
}

#[test]
fn the_live_curve_is_within_a_point_of_exact_lru() {
    let Some(traces) = traces() else { return };
    let errors = TRACES.map(|(name, ..)| {
        let keys = keys_of(&traces, name);
        let exact = exact_curve(&keys);
        let live = LiveCurve::new().half_life(u64::MAX);
        let capacity = exact.len() as u64 / 10;
        let builder = Cache::builder().capacity(capacity).eviction(Lru::new()).sizing(live.clone());
        // With the clock stopped the cache seems as busy as can be, and is sampled least.
        let cache = builder.clock(ManualClock::new()).seed(1).build().unwrap();
        for key in keys {
            if cache.get(&key).is_none() {
                cache.insert(key, ());
            }
        }
        assert!((cache.stats().hit_rate() - exact[capacity as usize]).abs() < 0.005, "{name}");
        let curve = live.snapshot();
        let gaps = (0..).zip(&exact).map(|(at, exact)| (curve.hit_rate_at(at) - exact).abs());
        let error = 100.0 * gaps.sum::<f64>() / exact.len() as f64;
        println!("{name}: {error:.2} points");
        error
    });
    assert!(errors.iter().all(|&error| error <= 1.0), "{errors:?}");
}

#[test]
fn the_curve_sizer_needs_less_than_influxdb_for_its_hit_rate() {
    let Some(traces) = traces() else { return };
    let recorded = File::open(traces.join("../reference/adaptive-replays.json")).unwrap();
    let recorded: Value = serde_json::from_reader(std::io::BufReader::new(recorded)).unwrap();
    let mut loaded = HashMap::new();
    let (mut ratios, mut gaps) = (Vec::new(), Vec::new());
    for case in recorded["cases"].as_array().unwrap() {
        let Some(name) = case["trace"].as_str() else { continue };
        let keys = loaded.entry(name).or_insert_with(|| keys_of(&traces, name));
        let target = case["final"]["hit"].as_f64().unwrap() / keys.len() as f64;
        let [floor, max] = ["floor", "max"].map(|name| case["config"][name].as_u64().unwrap());
        let sizer = Curve::targeting(target).up_to(max).build().unwrap();
        let builder = Cache::builder().capacity(floor).sizing(sizer);
        let cache = builder.clock(ManualClock::new()).seed(1).build().unwrap();
        let mut capacity_sum = 0;
        for key in keys.iter() {
            if cache.get(key).is_none() {
                cache.insert(*key, ());
            }
            capacity_sum += cache.capacity();
        }
        let ratio = capacity_sum as f64 / case["capacity_sum"].as_f64().unwrap();
        let gap = 100.0 * (target - cache.stats().hit_rate());
        println!("{}: {ratio:.2} times the capacity, {gap:.2} points under", case["name"]);
        ratios.push(ratio);
        gaps.push(gap);
    }
    assert_eq!(ratios.len(), 15);
    let ratio = ratios.iter().product::<f64>().powf(1.0 / 15.0);
    let mean = gaps.iter().map(|gap| gap.max(0.0)).sum::<f64>() / 15.0;
    let worst = gaps.iter().copied().fold(0.0, f64::max);
    println!(
        "{ratio:.3} times the capacity; {mean:.2} points under on average, {worst:.2} at worst"
    );
    assert!(ratio <= 0.65 && mean <= 1.0 && worst <= 3.0);
}
