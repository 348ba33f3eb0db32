//! Caches to watch.

use std::time::Duration;

use tidecache_core::{Cache, Figures, Probe, Reading, Stats, Timestamp, WeightUnit};
use tidecache_policy_reuse::Tide;
use tidecache_stats::usage::{Cohorts, Ledger, ShardCount, Usage};

const DAY: u64 = 86_400;

/// A cache of 10 entries that holds one, and has had `hits` hits and one miss.
pub(crate) fn memory(hits: u64) -> Cache<u32, u32> {
    let cache = Cache::new(10, Tide::new());
    cache.get(&1);
    cache.insert(1, 1);
    (0..hits).for_each(|_| assert_eq!(cache.get(&1), Some(1)));
    cache
}

/// An empty cache that reports whatever `report` does.
pub(crate) fn reporting(report: impl Fn(&mut Figures) + Send + Sync + 'static) -> Probe {
    Probe::new(move || {
        let mut figures = Figures::default();
        report(&mut figures);
        Some(vec![Reading::new(Stats::default(), WeightUnit::Entries, figures)])
    })
}

/// A store of 1 GiB with a ledger. Of its 16 shards, 12 were scanned, 2 minutes apart.
pub(crate) fn store(dir: &str) -> Probe {
    let (shards, now) = (ShardCount::new(16).unwrap(), 100 * DAY);
    let ledger = Ledger::new(shards, Cohorts::new(None), Ledger::DEFAULT_STALENESS);
    for (n, shard) in (0..12).zip(shards.iter()) {
        let at = Timestamp::from_secs(now - 120 * n);
        let mut scan = ledger.begin_scan(shard, at);
        for days in [0, 3, 20, 95] {
            scan.count(Timestamp::from_secs(now - days * DAY), 16 << 20);
        }
        scan.finish(at, Duration::from_millis(n + 1));
    }
    ledger.add(shards.shard_of(b"\0\0"), Usage::new(2, 2 << 20));

    let (mut stats, mut figures) = (Stats::default(), Figures::default());
    (stats.hit, stats.miss, stats.eviction, stats.shrink_eviction) = (3_000_000, 1_000_000, 7, 5);
    (stats.size, stats.weight, stats.capacity) = (50, ledger.total().bytes, 1 << 30);
    ledger.report(Timestamp::from_secs(now), &mut figures);
    let reading = Reading::new(stats, WeightUnit::Bytes, figures)
        .labelled("dir", dir)
        .with_detail(ledger.summary(Timestamp::from_secs(now)));
    Probe::new(move || Some(vec![reading.clone()]))
}

#[track_caller]
pub(crate) fn assert_has(text: &str, wanted: &[&str]) {
    wanted.iter().for_each(|wanted| assert!(text.contains(wanted), "no {wanted:?} in\n{text}"));
}
