//! Counting one shard.

use std::sync::Arc;
use std::time::Duration;

use tidecache_core::Timestamp;

use super::books::Bookmark;
use super::{Ledger, Usage};

/// What a scan found in one shard, for a store to save and [restore](Ledger::restore).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ShardScan {
    scanned_at: Timestamp,
    duration: Duration,
    ages: Arc<[Duration]>,
    cohorts: Vec<Usage>,
    all: Usage,
}

impl ShardScan {
    /// Rebuilds a saved scan. `cohorts` pairs each age with the usage within it.
    pub fn new(
        scanned_at: Timestamp,
        duration: Duration,
        cohorts: impl IntoIterator<Item = (Duration, Usage)>,
        all: Usage,
    ) -> Self {
        let (ages, cohorts): (Vec<_>, _) = cohorts.into_iter().unzip();
        Self { scanned_at, duration, ages: ages.into(), cohorts, all }
    }

    /// When it finished.
    pub fn scanned_at(&self) -> Timestamp {
        self.scanned_at
    }

    /// How long it took.
    pub fn duration(&self) -> Duration {
        self.duration
    }

    /// The ages of its cohorts.
    pub fn ages(&self) -> &[Duration] {
        &self.ages
    }

    /// The usage within each of the [`ages`](Self::ages).
    pub fn cohorts(&self) -> &[Usage] {
        &self.cohorts
    }

    /// The usage of any age.
    pub fn all(&self) -> Usage {
        self.all
    }
}

/// A scan in progress, from [`Ledger::begin_scan`]. It holds no lock, and changes nothing if
/// dropped.
#[derive(Debug)]
#[must_use = "a scan counts only once it is finished"]
pub struct Scan<'a> {
    ledger: &'a Ledger,
    bookmark: Bookmark,
    began: Timestamp,
    cohorts: Vec<Usage>,
    all: Usage,
}

impl<'a> Scan<'a> {
    pub(super) fn new(ledger: &'a Ledger, bookmark: Bookmark, began: Timestamp) -> Self {
        let cohorts = vec![Usage::default(); ledger.cohorts().ages().len()];
        Self { ledger, bookmark, began, cohorts, all: Usage::default() }
    }

    /// Counts one entry of the snapshot.
    pub fn count(&mut self, last_used: Timestamp, bytes: u64) {
        let (age, entry) = (self.began.saturating_since(last_used), Usage::new(1, bytes));
        self.all += entry;
        for (cohort, &within) in self.cohorts.iter_mut().zip(self.ledger.cohorts().ages()) {
            if age <= within {
                *cohort += entry;
            }
        }
    }

    /// Sets the shard's usage to what was counted plus what was written since the scan began.
    /// The ledger ignores it if a scan that began later has already finished.
    pub fn finish(self, now: Timestamp, took: Duration) -> ShardScan {
        let Self { ledger, bookmark, cohorts, all, .. } = self;
        let ages = ledger.cohorts().0.clone();
        let scan = ShardScan { scanned_at: now, duration: took, ages, cohorts, all };
        ledger.books.lock().settle(bookmark, scan.clone());
        scan
    }
}
