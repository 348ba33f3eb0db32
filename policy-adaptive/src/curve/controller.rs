//! Which capacity would meet the target?

use std::f64::consts::LN_2;

use tidecache_core::sizing::Observation;

use crate::mrc::{Estimator, Histogram, HitCurve};

/// In gets. The long view sets the capacity; the short one notices a change of workload.
const LONG_HALF_LIFE: u64 = 131_072;
const SHORT_HALF_LIFE: f64 = 4096.0;
/// A large cache needs a view of several times its entries.
const HALF_LIFE_PER_ENTRY: u64 = 8;
/// The last part of the best hit rate, which is not worth its memory.
const NOT_WORTH_IT: f64 = 0.004;
/// The same at first. A cold cache misses whatever its size, and must not grow to make up for it.
const NOT_WORTH_IT_AT_FIRST: f64 = 0.05;
/// How strongly a past shortfall or surplus moves the aim.
const REPAYMENT: f64 = 2.0;
/// The most that a shortfall raises the aim, since hits cost more the higher it is.
const MAX_RAISE: f64 = 0.01;
/// A gap in hit rate that noise does not explain.
const CLIFF: f64 = 0.25;
/// A shortfall in hit rate that is no accident.
const CLEAR_SHORTFALL: f64 = 0.05;
/// A working set that is this many times smaller than the capacity is a new workload.
const COLLAPSE: u64 = 4;

/// Means over the long view, weighted by gets.
#[derive(Debug, Default)]
struct Record {
    gets: f64,
    /// The measured hit rate less the curve's: what the eviction policy adds to LRU.
    advantage: f64,
    /// The target less the measured hit rate.
    shortfall: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Advice {
    pub(super) capacity: u64,
    pub(super) is_out_of_reach: bool,
    /// The cache hits far less than the hull says, so even a small growth may matter.
    pub(super) is_under_cliff: bool,
}

#[derive(Debug)]
pub(super) struct Controller {
    pub(super) estimator: Estimator,
    recent: Histogram,
    record: Record,
    hits: u64,
    gets: u64,
}

impl Controller {
    pub(super) fn new() -> Self {
        let estimator = Estimator::new(LONG_HALF_LIFE);
        Self {
            estimator,
            recent: Histogram::default(),
            record: Record::default(),
            hits: 0,
            gets: 0,
        }
    }

    /// Drops what was owed under the old target.
    pub(super) fn forgive(&mut self) {
        self.record.shortfall = 0.0;
    }

    /// Forgets the past workload.
    pub(super) fn forget(&mut self) {
        self.recent = Histogram::default();
        self.restart();
    }

    fn restart(&mut self) {
        self.estimator.restart_from(self.recent.clone());
        self.record = Record::default();
    }

    /// Gives `None` while the sampler rests or if there was no get.
    pub(super) fn advise(
        &mut self,
        seen: &Observation,
        target: f64,
        ceiling: u64,
    ) -> Option<Advice> {
        let stats = &seen.stats;
        let gets = stats.gets().saturating_sub(self.gets) as f64;
        let measured = stats.hit.saturating_sub(self.hits) as f64 / gets;
        (self.hits, self.gets) = (stats.hit, stats.gets());

        let half_life = LONG_HALF_LIFE.max(stats.size.saturating_mul(HALF_LIFE_PER_ENTRY));
        self.estimator.set_half_life(half_life);
        self.estimator.set_reach(ceiling.saturating_mul(4));
        let period = self.estimator.observe(seen).filter(|_| gets > 0.0)?;
        self.recent.absorb(&period, SHORT_HALF_LIFE);

        let recent = self.recent.curve();
        let enough = saturation(&recent, u64::MAX, NOT_WORTH_IT);
        if enough < stats.capacity / COLLAPSE && recent.hit_rate_at(enough).min(measured) >= target
        {
            self.restart();
        }

        let lru = self.estimator.snapshot();
        let curve = lru.hull(ceiling);
        let record = &mut self.record;
        record.gets = record.gets * (-gets / half_life as f64).exp2() + gets;
        let share = gets / record.gets;
        let predicted = period.curve().hull(ceiling).hit_rate_at(stats.capacity);
        record.advantage += share * (measured - predicted - record.advantage);
        record.shortfall += share * (target - measured - record.shortfall);

        let aim = target + (REPAYMENT * record.shortfall).min(MAX_RAISE) - record.advantage;
        // From 1 to 0, as the long view fills.
        let youth = 1.0 - record.gets * LN_2 / half_life as f64;
        let most = saturation(&lru, ceiling, NOT_WORTH_IT.max(NOT_WORTH_IT_AT_FIRST * youth));
        // A large deficit at full size, as from removals or expiry, no capacity will mend.
        let is_lasting = stats.capacity >= most - most / 10
            && record.shortfall > CLEAR_SHORTFALL
            && target - measured > CLEAR_SHORTFALL;
        let advantage = if is_lasting { record.advantage } else { record.advantage.max(0.0) };
        let best = curve.hit_rate_at(ceiling) + advantage;
        Some(Advice {
            capacity: curve.capacity_for(aim).map_or(most, |capacity| capacity.min(most)),
            is_out_of_reach: best < target && record.shortfall > 0.0,
            is_under_cliff: predicted - measured > CLIFF,
        })
    }
}

/// The capacity that hits `given_up` less than `ceiling` does.
fn saturation(curve: &HitCurve, ceiling: u64, given_up: f64) -> u64 {
    curve.capacity_for(curve.hit_rate_at(ceiling) - given_up).unwrap_or(ceiling)
}
