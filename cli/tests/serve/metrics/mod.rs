//! The metrics of every kind of cache and policy. They are here, where every feature is on.

mod caches;
mod dashboard;
mod promtool;

use std::collections::{BTreeMap, BTreeSet};

use caches::SCRAPE;
use promtool::Promtool;

/// Each series' name, its labels as text, and its value.
fn series() -> impl Iterator<Item = (&'static str, &'static str, f64)> {
    SCRAPE.lines().filter(|line| line.starts_with("tidecache_")).map(|line| {
        let (name, rest) = line.split_once('{').unwrap();
        let (labels, value) = rest.rsplit_once("} ").unwrap();
        (name, labels, value.parse().unwrap())
    })
}

fn labels_by_name() -> BTreeMap<&'static str, BTreeSet<&'static str>> {
    let mut all = BTreeMap::<_, BTreeSet<_>>::new();
    for (name, labels, _) in series() {
        let names = labels.split('"').step_by(2).map(|name| name.trim_matches([',', '=']));
        all.entry(name).or_default().extend(names.filter(|name| !name.is_empty()));
    }
    all
}

/// The name and type of each family.
fn families() -> impl Iterator<Item = (&'static str, &'static str)> {
    SCRAPE.lines().filter_map(|line| line.strip_prefix("# TYPE ")?.split_once(' '))
}

/// The value of the one series that matches `name` or `name label-value`.
#[track_caller]
fn value(cache: &str, wanted: &str) -> f64 {
    let (wanted, label) = wanted.split_once(' ').unwrap_or((wanted, cache));
    let found: Vec<_> = series()
        .filter(|(name, ..)| name.strip_prefix("tidecache_") == Some(wanted))
        .filter(|(_, labels, _)| labels.starts_with(&format!("cache=\"{cache}\"")))
        .filter(|(_, labels, _)| labels.contains(&format!("\"{label}\"")))
        .collect();
    assert_eq!(found.len(), 1, "{wanted} {label} of {cache}: {found:?}");
    found[0].2
}

#[track_caller]
fn assert_values(cache: &str, wanted: &[(&str, f64)]) {
    let found: Vec<_> = wanted.iter().map(|&(name, _)| (name, value(cache, name))).collect();
    assert_eq!(found, wanted);
}

#[test]
fn the_names_are_pinned() {
    let labels = labels_by_name();
    let line = |(name, kind): (&str, &str)| {
        let own = labels.get(name).unwrap_or_else(|| &labels[&*format!("{name}_bucket")]);
        format!("{name} {kind} {}\n", Vec::from_iter(own.iter().copied()).join(","))
    };
    let names: String = families().map(line).collect();
    insta::assert_snapshot!(names);
}

#[test]
fn the_manual_lists_every_name() {
    let manual = include_str!("../../../../docs/metrics.md");
    let names = families().map(|(name, _)| name.trim_start_matches("tidecache_"));
    let missing: Vec<_> = names.filter(|name| !manual.contains(&format!("`{name}`"))).collect();
    assert!(missing.is_empty(), "{missing:?}");
}

#[test]
fn promtool_accepts_every_name_and_would_refuse_a_bad_one() {
    let Some(promtool) = Promtool::find() else { return };
    assert_eq!(promtool.check_metrics(&SCRAPE), Ok(()));
    for (good, bad) in [("misses_total", "misses"), ("duration_seconds", "duration_milliseconds")] {
        assert!(promtool.check_metrics(&SCRAPE.replace(good, bad)).unwrap_err().contains(bad));
    }
}

#[test]
fn no_series_comes_twice() {
    let mut seen = BTreeSet::new();
    series().for_each(|(name, labels, _)| assert!(seen.insert((name, labels)), "{name} {labels}"));
}

#[test]
fn a_memory_cache_counts_what_happened_to_it() {
    assert_values(
        "memory",
        &[
            ("evictions_total evicted", 3.0),
            ("evictions_total shrunk", 4.0),
            ("evictions_total expired", 1.0),
            ("removals_total removed", 1.0),
            ("removals_total replaced", 2.0),
            ("rejections_total too_heavy", 1.0),
            ("rejections_total not_admitted", 2.0),
            ("admission_refusals_total over the maximum weight", 2.0),
            ("resizes_total up", 2.0),
            ("resizes_total down", 1.0),
            ("loads_total success", 1.0),
            ("loads_total failure", 1.0),
            ("load_duration_seconds_bucket 0.25", 1.0),
            ("load_duration_seconds_count", 2.0),
            ("load_duration_seconds_sum", 2.25),
        ],
    );
    assert!(value("noevict", "rejections_total nothing_to_evict") > 0.0);
    assert_values("multiqueue(lru)", &[("queue_entries normal", 10.0)]);
}

#[test]
fn two_curves_predict_one_hit_rate() {
    for scale in ["0.5", "2", "4"] {
        let rate = value("budget", &format!("predicted_hit_rate {scale}"));
        assert!(rate > 0.9 && rate <= 1.0, "{rate}");
    }
}

#[test]
fn the_disk_stores_count_what_happened_to_them() {
    assert_values(
        "blobs",
        &[
            ("rejections_total not_admitted", 1.0),
            ("removals_total replaced", 1.0),
            ("removals_total removed", 1.0),
            ("resizes_total down", 1.0),
        ],
    );
    assert_values(
        "blocks",
        &[
            ("warmup_fetched_bytes_total", 1000.0),
            ("warmup_jobs finished", 1.0),
            ("warmup_remaining_bytes", 0.0),
            ("downloaded_bytes_total", 1200.0),
            ("load_duration_seconds_count", 1.0),
            ("scanning", 0.0),
        ],
    );
}
