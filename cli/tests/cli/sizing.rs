//! Replays with a sizing policy.

use assert_cmd::Command;
use serde_json::{Value, json};

use crate::public_traces::{TRACES, traces};
use crate::support::{json, replay, stdout};

fn number(value: &Value) -> u64 {
    value.as_u64().unwrap()
}

fn assert_matches_influxdb(case: &Value, input: impl FnOnce(&mut Command) -> &mut Command) {
    let (name, config) = (&case["name"], &case["config"]);
    let mut command = replay(&format!(
        "--eviction lru --sizing window --capacity {} --max-capacity {} \
         --target-hit-rate {} --shrink-conservatism {}",
        config["floor"], config["max"], config["target"], config["conservatism"]
    ));
    let result = &json(input(&mut command))[0];
    assert_eq!(result["resizes"], case["events"], "{name}");
    for (statistic, value) in case["final"].as_object().unwrap() {
        assert_eq!(result["stats"][statistic], *value, "{name}: {statistic}");
    }
    let sum = result["mean_capacity"].as_f64().unwrap() * number(&case["requests"]) as f64;
    assert_eq!(sum.round() as u64, number(&case["capacity_sum"]), "{name}");
}

fn generated_keys(workload: &Value) -> Vec<u8> {
    let mut state = number(&workload["seed"]);
    let mut splitmix64 = || {
        state = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let a = (state ^ (state >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let b = (a ^ (a >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        b ^ (b >> 31)
    };
    let mut keys = Vec::new();
    for phase in workload["phases"].as_array().unwrap() {
        let [requests, offset, n] = ["requests", "offset", "n"].map(|name| number(&phase[name]));
        keys.extend((0..requests).flat_map(|_| (offset + splitmix64() % n).to_le_bytes()));
    }
    keys
}

/// The fixture was recorded from InfluxDB's series cache, at commit e1f7dcc265.
#[test]
fn window_resizes_as_influxdb_does_on_generated_workloads() {
    let cases: Vec<Value> =
        serde_json::from_str(include_str!("../fixtures/influxdb-replays.json")).unwrap();
    assert_eq!(cases.len(), 9);
    for case in &cases {
        let keys = generated_keys(&case["synthetic"]);
        assert_matches_influxdb(case, |command| {
            command.args(["-", "--format", "u64le"]).write_stdin(keys)
        });
    }
}

#[test]
fn window_resizes_as_influxdb_does_on_public_traces() {
    let Some(traces) = traces() else { return };
    let text = std::fs::read(traces.join("../reference/adaptive-replays.json")).unwrap();
    let reference: Value = serde_json::from_slice(&text).unwrap();
    let mut replayed = 0;
    for (name, file, format) in TRACES {
        for case in
            reference["cases"].as_array().unwrap().iter().filter(|case| case["trace"] == name)
        {
            assert_matches_influxdb(case, |command| {
                command.arg(traces.join(file)).args(format.split_whitespace())
            });
            replayed += 1;
        }
    }
    assert_eq!(replayed, 15);
}

#[test]
fn both_policies_grow_from_the_default_floor() {
    for sizing in ["window", "curve"] {
        let args =
            format!("--eviction tide --sizing {sizing} --max-capacity 5000 --target-hit-rate 0.6");
        let result = &json(&mut replay(&args))[0];
        assert_eq!(result["policy"]["sizing"], sizing);
        assert_eq!(result["resizes"][0][1], json!(50));
        assert!((51.0..5000.0).contains(&result["mean_capacity"].as_f64().unwrap()));
    }
}

#[test]
fn the_table_shows_what_the_hits_cost() {
    let mut command = replay(
        "- --eviction lru --capacity 2 --sizing window --max-capacity 8 --target-hit-rate 0.5",
    );
    assert_eq!(
        stdout(command.write_stdin("a\nb\nc\nd\nd\n")),
        "standard input: 5 requests, read as lines

Sizing by window
  eviction   floor   hit ratio   mean capacity   final capacity   resizes
  lru            2      20.00%               3                4         1
"
    );
}

#[test]
fn options_that_do_not_fit_are_usage_errors() {
    for (args, cause) in [
        ("--max-capacity 10", "need --sizing"),
        ("--sizing window --max-capacity 10", "needs both"),
        ("--shrink-conservatism 1", "needs --sizing window"),
        ("--sizing curve --capacity 5 --max-capacity 1MB --target-hit-rate 0.5", "is in bytes"),
        ("--sizing curve --max-capacity 500 --target-hit-rate 95", "95"),
        (
            "--sizing window --capacity 9 --max-capacity 5 --target-hit-rate 95",
            "floor (9); the target",
        ),
    ] {
        let assert = replay(args).assert().code(2).stdout("");
        let error = String::from_utf8_lossy(&assert.get_output().stderr);
        assert!(error.contains(cause), "{args}: {error}");
    }
}
