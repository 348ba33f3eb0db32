use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::json;

use crate::support::{BINARY, gzip, hits, json, replay, stdout};

#[test]
fn the_built_in_workload_names_a_winner_and_repeats() {
    let table = stdout(&mut replay(""));
    for word in ["tide", "s3fifo", "sieve", "lru", "fifo", "optimal", " won "] {
        assert!(table.contains(word), "{table}");
    }
    assert_eq!(stdout(&mut replay("")), table);
}

#[test]
fn the_table_marks_the_best_and_leaves_optimal_out_of_the_contest() {
    let mut command = replay("- --capacity 2,3 --eviction fifo,lru,optimal");
    assert_eq!(
        stdout(command.write_stdin("a\nb\na\nc\na\nb\n")),
        "\
standard input: 6 requests, read as lines

Hit ratio (* best)
  capacity        2         3      mean
  fifo       16.67%    50.00%    33.33%
  lru        33.33%*   50.00%    41.67%*
  optimal    50.00%    50.00%    50.00%

lru won with a mean hit ratio of 41.67%; fifo came next with 33.33%.
optimal knows the future: unless entries expire, no policy can hit more.
"
    );
}

#[test]
fn the_time_column_expires_entries() {
    let trace = "key,time,ttl\na,100,10\na,109,10\na,110,10\na,119,10\n";
    assert_eq!(hits(&json(replay("- --capacity 5 --eviction lru").write_stdin(trace))), [2]);
}

#[test]
fn json_has_the_documented_fields() {
    let mut command = replay("- --capacity 30B --eviction lru --admission always --sizing fixed");
    let trace = "key,size\na,10\nb,20\na,10\nc,15\nhuge,45\n";
    let expected = json!({
        "policy": {"eviction": "lru", "admission": "always", "sizing": "fixed"},
        "initial_capacity": 30, "capacity_unit": "bytes", "requests": 5,
        "mean_capacity": 30.0, "hit_ratio": 0.2,
        "stats": {"hit": 1, "miss": 4, "eviction": 1, "shrink_eviction": 0, "rejection": 1,
                  "size": 2, "weight": 25, "capacity": 30},
        "bytes": {"requested": 100, "hit": 10, "hit_ratio": 0.1},
        "resizes": [],
    });
    assert_eq!(json(command.write_stdin(gzip(trace.as_bytes()))), [expected]);
}

#[test]
fn optimal_declines_a_key_that_returns_later_than_the_residents() {
    let mut command = replay("- --capacity 1 --eviction optimal --eviction lru");
    assert_eq!(hits(&json(command.write_stdin("a\nb\na\nb\na\n"))), [2, 0]);
}

#[test]
fn extreme_sizes_and_capacities_are_replayed() {
    let trace = format!("key,size\na,0\nb,{0}\nb,{0}\nc,1\na,0\n", u64::MAX);
    let results = json(replay("- --capacity 1KiB,1000000000000").write_stdin(trace));
    assert_eq!(hits(&results), [[1; 6], [2; 6]].concat());
}

#[test]
fn a_long_trace_streams_without_optimal() {
    let results = json(replay("- --capacity 10").write_stdin("1\n".repeat(300_000)));
    assert_eq!(hits(&results), [299_999; 5]);
}

#[test]
fn failures_exit_with_1_and_wrong_usage_with_2() {
    for (args, input, code, expected) in [
        ("no-such-file", "", 1, "no-such-file: "),
        ("-", "\0\0\0\x01", 1, "--format u32be"),
        ("- --key-column id", "key\n1\n", 1, "standard input, line 1: no column"),
        ("- --capacity 1KB", "key,size\na,1\nb,\n", 1, "request 2 has no size"),
        ("- --capacity 1KB", "1\n", 2, "there are no sizes"),
        ("- --format arc --key-column id", "", 2, "--key-column is for CSV"),
        ("- --format xml", "", 2, "oracle-general"),
        ("--format csv", "", 2, "TRACE"),
        ("--eviction mru", "", 2, "sieve"),
        ("--capacity 0", "", 2, "at least 1"),
        ("--capacity 10,000", "", 2, "commas separate capacities"),
        ("--capacity 10k", "", 2, "64MiB"),
    ] {
        let assert = replay(args).write_stdin(input).assert().code(code).stdout("");
        let message = String::from_utf8_lossy(&assert.get_output().stderr);
        assert!(message.contains(expected), "{args}: {message}");
    }
}

#[test]
fn a_file_name_settles_a_binary_format() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("keys.u32be.gz");
    std::fs::write(&path, gzip(&[0, 0, 0, 1, 0, 0, 0, 1])).unwrap();
    assert_eq!(hits(&json(replay("--eviction lru").arg(path))), [1]);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    for args in [&["replay", "-"][..], &["replay", "-", "--json"]] {
        let mut child = (Command::new(BINARY).args(args))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        drop(child.stdout.take());
        child.stdin.take().unwrap().write_all(b"1\n").unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    }
}
