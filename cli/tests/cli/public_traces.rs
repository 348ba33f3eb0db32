//! Hit counts on public traces, against those recorded from other implementations.

use std::collections::HashMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::support::{hits, json, replay};

/// Name, file, and the format where it cannot be guessed.
pub(crate) const TRACES: [(&str, &str, &str); 10] = [
    ("gli", "gli.trace.gz", ""),
    ("loop", "loop.trace.gz", ""),
    ("multi2", "multi2.trace.gz", ""),
    ("sprite", "sprite.trace.gz", ""),
    ("web07", "web07.trace.xz", "--format u32be"),
    ("orm-busy", "orm-busy.trace.xz", "--format u32be"),
    ("oltp", "oltp.arc.gz", ""),
    ("scarab-recs", "scarab-recs.trace.xz", "--format u64be"),
    ("corda", "corda.trace.gz", "--format u64be"),
    ("cloudphysics", "cloudPhysicsIO.txt", ""),
];

/// One trace at one capacity.
struct Case {
    label: String,
    /// The columns of the reference file.
    reference: HashMap<String, u64>,
    /// Our hits, for each policy that was asked for.
    hits: Vec<u64>,
}

pub(crate) fn traces() -> Option<PathBuf> {
    let directory = std::env::var_os("TIDECACHE_TRACES");
    if directory.is_none() {
        // The test harness would swallow `eprintln!`.
        let _ = writeln!(io::stderr(), "skipped: TIDECACHE_TRACES is not set");
    }
    directory.map(PathBuf::from)
}

fn replay_all_cases(traces: &Path, evictions: &str) -> Vec<Case> {
    let path = traces.join("../reference/peer-hits.csv");
    let table = std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{path:?}: {error}"));
    let header = table.lines().next().unwrap();
    let columns = |row: &str| -> HashMap<String, u64> {
        let cells = header.split(',').zip(row.split(',')).skip(1);
        cells.map(|(name, cell)| (name.to_owned(), cell.parse().unwrap())).collect()
    };
    let mut cases = Vec::new();
    for (name, file, format) in TRACES {
        let rows = table.lines().filter(|row| row.split(',').next() == Some(name));
        let rows: Vec<_> = rows.map(columns).collect();
        let mut command = replay(&format!("{format} --eviction {evictions}"));
        command.args(rows.iter().map(|row| format!("--capacity={}", row["capacity"])));
        let results = json(command.arg(traces.join(file)));
        for (reference, results) in
            rows.into_iter().zip(results.chunks(evictions.split(',').count()))
        {
            assert_eq!(results[0]["requests"], reference["requests"], "{name}");
            cases.push(Case {
                label: format!("{name} at {}", reference["capacity"]),
                hits: hits(results),
                reference,
            });
        }
    }
    assert_eq!(cases.len(), 28);
    cases
}

#[test]
fn classic_policies_hit_exactly_as_the_reference() {
    let Some(traces) = traces() else { return };
    for case in replay_all_cases(&traces, "lru,fifo,sieve,optimal") {
        let expected = ["lru", "fifo", "sieve", "belady"].map(|name| case.reference[name]);
        assert_eq!(case.hits, expected, "{}", case.label);
    }
}

#[test]
fn tide_leads_on_average_and_is_never_far_behind() {
    let Some(traces) = traces() else { return };
    let cases = replay_all_cases(&traces, "tide");
    let percent = |case: &Case, hits: u64| 100.0 * hits as f64 / case.reference["requests"] as f64;
    let mut far_behind = Vec::new();
    for case in &cases {
        let is_peer = |name: &str| !["capacity", "requests", "belady"].contains(&name);
        let peers = case.reference.iter().filter(|(name, _)| is_peer(name));
        let best = peers.map(|(_, &hits)| hits).max().unwrap();
        let gap = percent(case, best) - percent(case, case.hits[0]);
        println!("{}: {gap:.2} points under the best peer", case.label);
        far_behind.extend((gap > 3.0).then_some(&case.label));
    }
    let total: f64 = cases.iter().map(|case| percent(case, case.hits[0])).sum();
    let mean = total / cases.len() as f64;
    println!("mean hit ratio: {mean:.2}%");
    assert!(mean >= 56.0 && far_behind.is_empty(), "{mean:.2}%, {far_behind:?}");
}

#[test]
fn one_trace_in_three_formats_gives_one_result() {
    let Some(traces) = traces() else { return };
    let run =
        |file, args| json(replay(&format!("--eviction tide,lru {args}")).arg(traces.join(file)));
    let lines = run("cloudPhysicsIO.txt", "");
    assert_eq!(hits(&run("cloudPhysicsIO.csv", "--key-column lbn")), hits(&lines));
    assert_eq!(hits(&run("cloudPhysicsIO.oracleGeneral.bin", "")), hits(&lines));
    assert_eq!(run("adaptsize.trace.xz", "--capacity 1MiB")[0]["requests"], 66_987);
}
