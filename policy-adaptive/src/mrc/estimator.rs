//! From samples to a curve.

use std::fmt;

use tidecache_core::Figures;
use tidecache_core::sizing::{Observation, Sample, SampleKind, SampleRate};

use super::pace::Pace;
use super::stack::Stack;
use super::{Histogram, HitCurve};

/// The part of a sizing policy that keeps a curve. Its owner forwards `sample_rate` and `sample`,
/// and calls `observe` at every review, some thousands of gets apart.
pub(crate) struct Estimator {
    stack: Stack,
    pace: Pace,
    rate: SampleRate,
    reach: u64,
    half_life: f64,
    /// Stands in for the weight of a key that has not been seen written.
    mean_weight: u64,
    /// The cache's gets at the last observation.
    gets: u64,
    /// What has been sampled since.
    open: Histogram,
    history: Histogram,
}

impl Estimator {
    /// A get counts half after `half_life` more have been observed.
    pub(crate) fn new(half_life: u64) -> Self {
        Self {
            stack: Stack::default(),
            pace: Pace::default(),
            rate: SampleRate::ALL,
            reach: u64::MAX,
            half_life: half_life.max(1) as f64,
            mean_weight: 1,
            gets: 0,
            open: Histogram::default(),
            history: Histogram::default(),
        }
    }

    pub(crate) fn set_half_life(&mut self, gets: u64) {
        self.half_life = gets.max(1) as f64;
    }

    /// Sets the largest capacity of interest. Without one, keys that never return thin the sample.
    pub(crate) fn set_reach(&mut self, capacity: u64) {
        self.reach = capacity;
    }

    pub(crate) fn sample_rate(&self) -> SampleRate {
        if self.pace.is_resting() { SampleRate::NONE } else { self.rate }
    }

    pub(crate) fn sample(&mut self, Sample { hash, kind, .. }: Sample) {
        if self.stack.is_full() {
            self.rate = self.stack.compact(self.rate, self.reach, self.pace.keys());
        }
        if !self.rate.includes(hash) {
            return;
        }
        self.pace.count_sample();
        if let SampleKind::Write { weight } = kind {
            self.stack.touch(hash, |_| weight);
            return;
        }
        let mut own = self.mean_weight;
        let depth = self.stack.touch(hash, |known| {
            own = known.unwrap_or(own);
            own
        });
        // Each key above it stands for `scale` keys, but the key itself only for one.
        let scale = self.rate.fraction().recip();
        let distance = |depth: u64| (((depth - own) as f64 * scale) as u64).saturating_add(own);
        self.open.record(depth.map(distance), scale);
    }

    /// Closes the period since the last call, and returns its counts unless it was a rest.
    pub(crate) fn observe(&mut self, seen: &Observation) -> Option<Histogram> {
        let gets = seen.stats.gets().saturating_sub(self.gets);
        self.gets = seen.stats.gets();
        self.mean_weight = seen.stats.weight.checked_div(seen.stats.size).unwrap_or(1).max(1);
        let was_resting = self.pace.is_resting();
        self.pace.advance(seen);
        (!was_resting).then(|| {
            let mut period = std::mem::take(&mut self.open);
            period.correct(gets);
            self.history.absorb(&period, self.half_life);
            period
        })
    }

    /// Forgets all gets but those in `history`.
    pub(crate) fn restart_from(&mut self, history: Histogram) {
        self.history = history;
    }

    /// The curve. Its `requests` leave out the gets made during rests.
    pub(crate) fn snapshot(&self) -> HitCurve {
        let mut all = self.history.clone();
        all.absorb(&self.open, self.half_life);
        all.curve()
    }

    /// Reports the hit rates predicted around `capacity`.
    pub(crate) fn report(&self, capacity: u64, figures: &mut Figures) {
        // Reports add up, and a cache may have several policies that keep a curve.
        if figures.value("predicted_hit_rate", &[]).is_some() {
            return;
        }
        let curve = self.snapshot();
        for (label, scale) in [("0.5", 0.5), ("2", 2.0), ("4", 4.0)] {
            figures.labelled("scale", label, |figures| {
                figures.gauge(
                    "predicted_hit_rate",
                    "The hit rate predicted for LRU at a multiple of the capacity.",
                    curve.hit_rate_at((capacity as f64 * scale) as u64),
                );
            });
        }
    }
}

impl fmt::Debug for Estimator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Estimator").field("rate", &self.rate.fraction()).finish_non_exhaustive()
    }
}
