//! The usage ledger.

use std::time::Duration;

use tidecache_core::{Figures, Timestamp};
use tidecache_stats::usage::{Cohorts, Delta, Ledger, ShardCount, ShardId, ShardScan, Usage};

const MINUTE: u64 = 60;
const DAY: u64 = 86_400;
const NOW: Timestamp = Timestamp::from_secs(1000 * DAY);
const TOOK: Duration = Duration::from_millis(1);

fn ledger() -> Ledger {
    Ledger::new(ShardCount::new(16).unwrap(), Cohorts::new(None), Ledger::DEFAULT_STALENESS)
}

fn shard(index: usize) -> ShardId {
    ShardCount::new(16).unwrap().shard(index).unwrap()
}

fn ago(seconds: u64) -> Timestamp {
    Timestamp::from_secs(1000 * DAY - seconds)
}

fn days(count: u64) -> Duration {
    Duration::from_secs(count * DAY)
}

fn scan(ledger: &Ledger, index: usize, at: Timestamp, took: Duration, sizes: &[u64]) -> ShardScan {
    let mut scan = ledger.begin_scan(shard(index), at);
    sizes.iter().for_each(|&bytes| scan.count(at, bytes));
    scan.finish(at, took)
}

fn figures(ledger: &Ledger) -> Figures {
    let mut figures = Figures::default();
    ledger.report(NOW, &mut figures);
    figures
}

#[test]
fn writes_during_a_scan_survive_it() {
    let ledger = ledger();
    let books = || {
        let summary = ledger.summary(NOW);
        assert_eq!(summary.total, ledger.total());
        (summary.saved, summary.pending, summary.total)
    };
    scan(&ledger, 3, NOW, TOOK, &[10; 100]);
    assert_eq!(books(), (Usage::new(100, 1000), Delta::new(0, 0), Usage::new(100, 1000)));

    ledger.add(shard(3), Usage::new(1, 50));
    ledger.add(shard(3), Usage::new(1, 50));
    ledger.subtract(shard(3), Usage::new(1, 20));
    assert_eq!(books(), (Usage::new(100, 1000), Delta::new(1, 80), Usage::new(101, 1080)));

    let mut scan = ledger.begin_scan(shard(3), NOW);
    ledger.add(shard(3), Usage::new(1, 50));
    assert_eq!(books(), (Usage::new(100, 1000), Delta::new(2, 130), Usage::new(102, 1130)));

    [10; 100].into_iter().chain([80]).for_each(|bytes| scan.count(NOW, bytes));
    scan.finish(NOW, TOOK);
    assert_eq!(books(), (Usage::new(101, 1080), Delta::new(1, 50), Usage::new(102, 1130)));
}

#[test]
fn a_scan_corrects_drift_either_way() {
    for believed in [Usage::new(0, 0), Usage::new(9, 900)] {
        let ledger = ledger();
        ledger.restore(shard(0), Some(believed), None);
        scan(&ledger, 0, NOW, TOOK, &[10, 20]);
        assert_eq!(ledger.total(), Usage::new(2, 30));
        assert_eq!(ledger.summary(NOW).pending, Delta::default());
    }
}

#[test]
fn evictions_from_an_unscanned_shard_hide_no_other_usage() {
    let ledger = ledger();
    ledger.add(shard(1), Usage::new(1, 10));
    let mut scan = ledger.begin_scan(shard(0), NOW);
    ledger.subtract(shard(0), Usage::new(1, 500));
    assert_eq!(ledger.total(), Usage::new(1, 10));

    scan.count(NOW, 500);
    scan.count(NOW, 7);
    scan.finish(NOW, TOOK);
    assert_eq!((ledger.usage_of(shard(0)), ledger.total()), (Usage::new(1, 7), Usage::new(2, 17)));
}

#[test]
fn overlapping_scans_may_finish_in_either_order() {
    for is_reversed in [false, true] {
        let ledger = ledger();
        let mut first = ledger.begin_scan(shard(0), NOW);
        first.count(NOW, 100);
        ledger.add(shard(0), Usage::new(1, 20));
        let mut second = ledger.begin_scan(shard(0), NOW);
        second.count(NOW, 100);
        second.count(NOW, 20);
        ledger.add(shard(0), Usage::new(1, 3));

        for scan in if is_reversed { [second, first] } else { [first, second] } {
            scan.finish(NOW, TOOK);
            assert_eq!(ledger.total(), Usage::new(3, 123));
        }
        assert_eq!(ledger.summary(NOW).saved, Usage::new(2, 120));
    }
}

#[test]
fn a_dropped_scan_changes_nothing() {
    let ledger = ledger();
    ledger.add(shard(0), Usage::new(1, 5));
    let before = ledger.summary(NOW);
    ledger.begin_scan(shard(0), NOW).count(NOW, 99);
    assert_eq!((ledger.summary(NOW), ledger.next_due(NOW)), (before, Some(shard(0))));
}

#[test]
fn huge_amounts_saturate_and_come_back() {
    let (ledger, most) = (ledger(), Usage::new(u64::MAX, u64::MAX));
    ledger.add(shard(0), most);
    ledger.add(shard(1), Usage::new(1, 2));
    assert_eq!(ledger.total(), most);
    ledger.subtract(shard(0), most);
    assert_eq!(ledger.total(), Usage::new(1, 2));
}

#[test]
fn a_maximum_age_ends_the_cohorts() {
    let ages = |max: Option<u64>| Cohorts::new(max.map(days)).ages().to_vec();
    assert_eq!(ages(None), [1, 2, 4, 7, 14, 30, 90].map(days));
    assert_eq!(ages(Some(60)), [1, 2, 4, 7, 14, 30, 60].map(days));
    assert_eq!(ages(Some(7)), [1, 2, 4, 7].map(days));
    assert_eq!(ages(Some(365)), [1, 2, 4, 7, 14, 30, 90, 365].map(days));
}

#[test]
fn cohorts_are_cumulative_and_summed_over_shards() {
    let ledger = ledger();
    let tomorrow = NOW.saturating_add(days(1));
    for index in [0, 15] {
        let mut scan = ledger.begin_scan(shard(index), NOW);
        for (used, bytes) in [(tomorrow, 1), (ago(DAY), 2), (ago(DAY + 1), 4), (ago(91 * DAY), 8)] {
            scan.count(used, bytes);
        }
        scan.finish(NOW, TOOK);
    }
    let summary = ledger.summary(NOW);
    let cohorts: Vec<_> = summary.cohorts.iter().map(|c| (c.within, c.usage)).collect();
    assert_eq!(cohorts[0], (days(1), Usage::new(4, 6)));
    assert_eq!(cohorts[1..], [2, 4, 7, 14, 30, 90].map(|age| (days(age), Usage::new(6, 14))));
    assert_eq!(summary.saved, Usage::new(8, 30));
}

#[test]
fn percentiles_are_of_each_shards_latest_scan() {
    let ledger = ledger();
    assert_eq!(ledger.summary(NOW).scan_times, None);
    scan(&ledger, 0, NOW, days(1), &[]);
    for (index, millis) in [7, 1, 10, 3, 9, 2, 8, 4, 6, 5].into_iter().enumerate() {
        scan(&ledger, index, NOW, Duration::from_millis(millis), &[]);
    }
    let times = ledger.summary(NOW).scan_times.unwrap();
    assert_eq!([times.p25, times.p50, times.p90], [3, 6, 10].map(Duration::from_millis));
}

#[test]
fn freshness_counts_the_shards_scanned_within_each_time() {
    let ledger = ledger();
    assert_eq!(ledger.summary(NOW).oldest_age, None);
    for (index, age) in [0, MINUTE, MINUTE + 1, 30 * MINUTE, DAY, 2 * DAY].into_iter().enumerate() {
        scan(&ledger, index, ago(age), TOOK, &[]);
    }
    let summary = ledger.summary(NOW);
    let fresh: Vec<_> =
        summary.freshness.iter().map(|f| (f.within.as_secs() / MINUTE, f.shards)).collect();
    assert_eq!(fresh, [(1, 2), (5, 3), (15, 3), (60, 4), (360, 4), (1440, 5)]);
    assert_eq!((summary.shards, summary.unscanned, summary.oldest_age), (16, 10, Some(days(2))));
}

#[test]
fn unscanned_shards_fall_due_first_and_then_the_stalest() {
    let ledger = ledger();
    for index in (0..16).filter(|&index| index != 12) {
        let age = match index {
            9 => DAY,
            2 => 11 * MINUTE,
            5 => 10 * MINUTE,
            _ => 10 * MINUTE - 1,
        };
        scan(&ledger, index, ago(age), TOOK, &[]);
    }
    for expected in [12, 9, 2, 5] {
        assert_eq!(ledger.next_due(NOW), Some(shard(expected)));
        scan(&ledger, expected, NOW, TOOK, &[]);
    }
    assert_eq!(ledger.next_due(NOW), None);
}

#[test]
fn a_pass_ends_even_with_no_staleness_allowed() {
    let ledger = Ledger::new(ShardCount::new(16).unwrap(), Cohorts::new(None), Duration::ZERO);
    (0..16).for_each(|index| drop(scan(&ledger, index, NOW, TOOK, &[])));
    assert_eq!([ledger.next_due(ago(1)), ledger.next_due(NOW)], [None, None]);
    assert_eq!(ledger.next_due(NOW.saturating_add(TOOK)), Some(shard(0)));
}

#[test]
fn a_scan_dated_far_in_the_future_is_due() {
    let ledger = ledger();
    (0..16).for_each(|index| drop(scan(&ledger, index, NOW, TOOK, &[])));
    scan(&ledger, 4, NOW.saturating_add(days(1)), TOOK, &[]);
    assert_eq!(ledger.next_due(NOW), Some(shard(4)));
}

#[test]
fn a_restored_ledger_equals_the_one_saved() {
    let (old, new) = (ledger(), ledger());
    let saved = scan(&old, 0, ago(5), TOOK, &[10, 20]);
    old.subtract(shard(0), Usage::new(1, 10));
    let cohorts = saved.ages().iter().copied().zip(saved.cohorts().iter().copied());
    let saved = ShardScan::new(saved.scanned_at(), saved.duration(), cohorts, saved.all());

    new.restore(shard(0), Some(old.usage_of(shard(0))), Some(saved.clone()));
    assert_eq!(new.summary(NOW), old.summary(NOW));
    new.restore(shard(1), None, Some(saved));
    assert_eq!(new.usage_of(shard(1)), Usage::new(2, 30));
}

#[test]
fn a_saved_scan_with_other_cohorts_is_ignored() {
    let ledger = ledger();
    let foreign = ShardScan::new(NOW, TOOK, [(days(3), Usage::new(5, 50))], Usage::new(5, 50));
    ledger.restore(shard(0), Some(Usage::new(6, 60)), Some(foreign));
    assert_eq!((ledger.total(), ledger.next_due(NOW)), (Usage::new(6, 60), Some(shard(0))));
}

#[test]
fn the_gauges_tell_saved_from_pending() {
    let ledger = ledger();
    scan(&ledger, 0, ago(90), TOOK, &[10, 20]);
    ledger.subtract(shard(0), Usage::new(1, 10));
    let figures = figures(&ledger);
    for (name, value) in [
        ("blobs", 2.0),
        ("blob_bytes", 30.0),
        ("pending_blobs", -1.0),
        ("pending_blob_bytes", -10.0),
        ("shard_stats_unscanned", 15.0),
        ("shard_stats_oldest_age_seconds", 90.0),
    ] {
        assert_eq!(figures.value(name, &[]), Some(value), "{name}");
    }
}

#[test]
fn the_histogram_starts_from_the_restored_scans_and_only_grows() {
    let saved = scan(&ledger(), 0, NOW, Duration::from_millis(40), &[]);
    let ledger = ledger();
    ledger.restore(shard(0), None, Some(saved));
    scan(&ledger, 0, NOW, Duration::from_millis(2), &[]);
    let figures = figures(&ledger);
    let figure = figures.iter().find(|f| f.name == "shard_scan_duration_seconds").unwrap();
    let histogram = figure.histogram.as_ref().unwrap();
    assert_eq!((histogram.count(), histogram.sum()), (2, Duration::from_millis(42)));
}

#[test]
fn a_bad_shard_count_is_named_in_the_error() {
    for count in [0, 1, 8, 17, 100, 65_535, 131_072, u32::MAX] {
        let message = ShardCount::new(count).unwrap_err().to_string();
        assert!(message.ends_with(&format!("from 16 to 65536, not {count}")), "{message}");
    }
}

#[test]
fn the_shards_cover_every_prefix_once() {
    assert_eq!(ShardCount::default().get(), 256);
    for bits in 4..=16 {
        let shards = ShardCount::new(1 << bits).unwrap();
        assert!(shards.iter().flat_map(|shard| shards.prefix_range(shard)).eq(0..=u16::MAX));
        for shard in shards.iter() {
            assert!(shards.prefix_range(shard).all(|p| shards.shard_of(&p.to_be_bytes()) == shard));
        }
        assert_eq!(shards.shard(1 << bits), None);
        assert_eq!(shards.shard_of(&[]).index(), 0);
    }
}
