//! The arithmetic against results recorded from InfluxDB (commit e1f7dcc265).
//! `new_capacity_relaxed` is derived from them by the rule of its later commit 70aa5b6d8f.

use serde_json::Value;

use super::arithmetic::*;

#[derive(Debug)]
struct Row(Value);

impl Row {
    /// InfluxDB's counts are signed, and it treats a negative one as 0.
    fn count(&self, name: &str) -> u64 {
        self.0[name].as_i64().unwrap().max(0) as u64
    }

    fn float(&self, name: &str) -> f64 {
        self.0[name].as_f64().unwrap_or_else(|| self.0[name].as_str().unwrap().parse().unwrap())
    }

    fn tally(&self, evictions: u64) -> Tally {
        Tally {
            hits: self.count("hits"),
            gets: self.count("hits") + self.count("misses"),
            evictions,
        }
    }
}

fn rows(name: &str, count: usize) -> Vec<Row> {
    let text = include_str!("../../tests/window/fixtures/influxdb-functions.json");
    let tables: Value = serde_json::from_str(text).unwrap();
    let rows: Vec<_> = tables[name].as_array().unwrap().iter().cloned().map(Row).collect();
    assert_eq!(rows.len(), count);
    rows
}

#[test]
fn window_lengths() {
    for row in rows("window_length", 154) {
        let length = window_length(row.count("n"), row.count("min_samples"), row.float("target"));
        assert_eq!(length, row.count("length"), "{row:?}");
    }
}

#[test]
fn eviction_allowances() {
    for row in rows("eviction_limit", 159) {
        let limit =
            eviction_allowance(row.count("gets"), row.float("target"), row.float("conservatism"));
        assert_eq!(limit, row.count("limit"), "{row:?}");
    }
}

#[test]
fn growth() {
    for row in rows("grow", 63) {
        let (period, capacity) = (row.tally(0), row.count("capacity"));
        let grows =
            calls_for_growth(period, capacity, row.count("min_samples"), row.float("target"));
        let new = grown(capacity, row.count("max")).filter(|_| grows).unwrap_or(capacity);
        assert_eq!(new, row.count("new_capacity_relaxed"), "{row:?}");
        assert_eq!(period.hit_rate(), row.float("hit_rate"), "{row:?}");
    }
}

#[test]
fn shrink_prechecks() {
    for row in rows("shrink_precheck", 64) {
        let [capacity, size, floor] = ["capacity", "size", "floor"].map(|name| row.count(name));
        let window = row.tally(row.count("evictions"));
        let is_permitted = permits_shrink(window, row.float("target"), row.float("conservatism"));
        let (outcome, new) = match without_slack(capacity, size, floor) {
            _ if !is_permitted => ("none", capacity),
            Some(new) => ("slack", new),
            None if size < capacity => ("none", capacity),
            None => ("cold_tail", capacity),
        };
        assert_eq!(outcome, row.0["outcome"], "{row:?}");
        assert_eq!(new, row.count("new_capacity"), "{row:?}");
    }
}

#[test]
fn cold_tails() {
    for row in rows("cold_tail", 83) {
        let trimmed = cold_tail(row.count("size"), row.count("footprint"), row.count("floor"));
        assert_eq!(trimmed, row.count("evicted"), "{row:?}");
        assert_eq!(row.count("size") - trimmed, row.count("new_capacity"), "{row:?}");
    }
}
