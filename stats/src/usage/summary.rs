//! The ledger at a glance.

use std::time::Duration;

use tidecache_core::Timestamp;

use super::{Delta, Ledger, Usage};

const FRESHNESS_MINUTES: [u64; 6] = [1, 5, 15, 60, 6 * 60, 24 * 60];

/// A ledger at one instant.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The live usage: `saved` plus `pending`.
    pub total: Usage,
    /// The sum of each shard's last scan, which is the cohort of all ages.
    pub saved: Usage,
    /// The change that no scan has yet seen.
    pub pending: Delta,
    /// `saved` by age, youngest first.
    pub cohorts: Vec<Cohort>,
    /// How many shards there are.
    pub shards: u32,
    /// How many of them were never scanned.
    pub unscanned: u32,
    /// The age of the stalest scan, if there is any.
    pub oldest_age: Option<Duration>,
    /// Shards scanned within 1, 5 and 15 minutes and 1, 6 and 24 hours.
    pub freshness: Vec<Freshness>,
    /// How long the shards' last scans took, if there are any.
    pub scan_times: Option<ScanTimes>,
}

/// The entries that had been used within some time when they were scanned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cohort {
    /// The longest time since their last use.
    pub within: Duration,
    /// Their count and size.
    pub usage: Usage,
}

/// The shards that were scanned within some time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Freshness {
    /// The longest time since their last scan.
    pub within: Duration,
    /// How many they are.
    pub shards: u32,
}

/// Percentiles of scan duration: of n sorted durations, the one at floor(n × p / 100), from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ScanTimes {
    /// The lower quartile.
    pub p25: Duration,
    /// The median.
    pub p50: Duration,
    /// The ninetieth percentile.
    pub p90: Duration,
}

impl ScanTimes {
    fn of(mut durations: Vec<Duration>) -> Option<Self> {
        durations.sort_unstable();
        let percentile = |p: usize| durations.get(durations.len() * p / 100).copied();
        Some(Self { p25: percentile(25)?, p50: percentile(50)?, p90: percentile(90)? })
    }
}

impl Ledger {
    /// Sums up the shards, in time that grows with their number but not with the cache.
    pub fn summary(&self, now: Timestamp) -> Summary {
        let mut saved = Usage::default();
        let empty_cohort = |&within| Cohort { within, usage: Usage::default() };
        let mut cohorts: Vec<_> = self.cohorts().ages().iter().map(empty_cohort).collect();
        let (mut ages, mut durations) = (Vec::new(), Vec::new());

        let books = self.books.lock();
        let total = books.total();
        for scan in books.scans() {
            saved += scan.all();
            for (cohort, &usage) in cohorts.iter_mut().zip(scan.cohorts()) {
                cohort.usage += usage;
            }
            ages.push(now.saturating_since(scan.scanned_at()));
            durations.push(scan.duration());
        }
        drop(books);

        let freshness = FRESHNESS_MINUTES.map(|minutes| {
            let within = Duration::from_secs(minutes * 60);
            Freshness { within, shards: ages.iter().filter(|&&age| age <= within).count() as u32 }
        });
        Summary {
            total,
            saved,
            pending: Delta::from(total) - saved.into(),
            cohorts,
            shards: self.shards().get(),
            unscanned: self.shards().get() - ages.len() as u32,
            oldest_age: ages.iter().copied().max(),
            freshness: freshness.into(),
            scan_times: ScanTimes::of(durations),
        }
    }
}
