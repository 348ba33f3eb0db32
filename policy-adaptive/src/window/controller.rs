//! The two measurements that move the capacity: the growth period and the shrink window.

use tidecache_core::sizing::{Footprint, Observation, Plan};
use tidecache_core::{Stats, Timestamp};

use super::WindowSettings;
use super::arithmetic::{self, MeanWeight, Tally};

/// How many times in one idle time to look for gets.
const IDLE_CHECKS: u32 = 4;

/// A capacity to ask for, and the measurement behind it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Decision {
    pub(super) capacity: u64,
    pub(super) evidence: Tally,
}

#[derive(Clone, Copy, Debug)]
enum ShrinkWindow {
    /// The cache is at the floor, so there is nothing to measure.
    Off,
    /// The next get opens it: the length depends on the size at that moment.
    Pending {
        start: Tally,
    },
    Open {
        start: Tally,
        length: u64,
    },
}

/// The state under one set of valid, adaptive settings. Its tallies are the cache's totals.
#[derive(Debug)]
pub(super) struct Controller {
    settings: WindowSettings,
    period_start: Tally,
    window: ShrinkWindow,
    /// The total of gets before which nothing shrinks.
    cooldown_end: u64,
    /// The total of gets, and when it was first seen.
    last_activity: (u64, Timestamp),
}

impl Controller {
    pub(super) fn new(settings: WindowSettings, seen: &Observation) -> Self {
        Self {
            settings,
            period_start: totals(&seen.stats),
            window: ShrinkWindow::Off,
            cooldown_end: 0,
            last_activity: (seen.stats.gets(), seen.now),
        }
    }

    /// Decides what is due, for a cache of `capacity`, and plans the next review.
    pub(super) fn review(&mut self, seen: &Observation, capacity: u64) -> (Option<Decision>, Plan) {
        let stats = &seen.stats;
        let ended = self.advance_window(stats);
        let decision = (self.decay(seen, capacity))
            .or_else(|| self.shrink(ended?, seen, capacity))
            .or_else(|| self.grow(stats, capacity));
        if let Some(Decision { capacity, .. }) = decision {
            self.period_start = totals(stats);
            let cooldown = self.window_length(mean_weight(stats).entries_in(capacity));
            self.cooldown_end = stats.gets().saturating_add(cooldown);
        }
        let capacity = decision.map_or(capacity, |decision| decision.capacity);
        (decision, self.schedule(stats, capacity))
    }

    /// Opens or closes the window, and returns the tally of one that has closed.
    fn advance_window(&mut self, stats: &Stats) -> Option<Tally> {
        let now = totals(stats);
        if let ShrinkWindow::Pending { start } = self.window
            && now.gets > start.gets
        {
            // An eviction between two windows belongs to neither.
            let start = Tally { evictions: now.evictions, ..start };
            self.window = ShrinkWindow::Open { start, length: self.window_length(stats.size) };
        }
        match self.window {
            ShrinkWindow::Open { start, length } if now.since(start).gets >= length => {
                self.window = ShrinkWindow::Off;
                (length > 0).then(|| now.since(start))
            }
            _ => None,
        }
    }

    fn decay(&mut self, seen: &Observation, capacity: u64) -> Option<Decision> {
        let WindowSettings { floor, idle, .. } = self.settings;
        if seen.stats.gets() != self.last_activity.0 {
            self.last_activity = (seen.stats.gets(), seen.now);
        }
        let is_idle = seen.now.saturating_since(self.last_activity.1) >= idle?;
        (is_idle && capacity > floor)
            .then(|| Decision { capacity: floor, evidence: Tally::default() })
    }

    fn shrink(&self, window: Tally, seen: &Observation, capacity: u64) -> Option<Decision> {
        let WindowSettings { floor, target, conservatism, .. } = self.settings;
        let Stats { size, weight, .. } = seen.stats;
        if seen.stats.gets() < self.cooldown_end
            || !arithmetic::permits_shrink(window, target, conservatism)
        {
            return None;
        }
        let mean = mean_weight(&seen.stats);
        // Unequal weights seldom add up to the capacity, but having to evict shows a full cache.
        let is_full = mean.entries_in(capacity) <= size || (weight != size && window.evictions > 0);
        let keep = if !is_full {
            weight
        } else if seen.footprint == 0 {
            return None;
        } else {
            match arithmetic::cold_tail(size, seen.footprint, mean.entries_in(floor)) {
                0 => return None,
                trimmed => mean.weight_of(size - trimmed),
            }
        };
        let capacity = arithmetic::without_slack(capacity, keep, floor)?;
        Some(Decision { capacity, evidence: window })
    }

    fn grow(&mut self, stats: &Stats, capacity: u64) -> Option<Decision> {
        let WindowSettings { ceiling, target, min_samples, .. } = self.settings;
        let period = totals(stats).since(self.period_start);
        let entries = period_length(stats, capacity);
        if period.evictions < entries {
            return None;
        }
        self.period_start = totals(stats);
        let capacity = arithmetic::grown(capacity, ceiling)?;
        arithmetic::calls_for_growth(period, entries, min_samples, target)
            .then_some(Decision { capacity, evidence: period })
    }

    fn schedule(&mut self, stats: &Stats, capacity: u64) -> Plan {
        let now = totals(stats);
        let evicted = now.since(self.period_start).evictions;
        // The weights in an empty cache are unknown, so look again at its first eviction.
        let period = if stats.size == 0 { 1 } else { period_length(stats, capacity) };
        let mut plan = Plan::new().after_evictions(period.saturating_sub(evicted));
        if capacity <= self.settings.floor {
            self.window = ShrinkWindow::Off;
            return plan.footprint(Footprint::Stop);
        }
        if let Some(idle) = self.settings.idle {
            plan = plan.after(idle / IDLE_CHECKS);
        }
        match self.window {
            ShrinkWindow::Off => {
                self.window = ShrinkWindow::Pending { start: now };
                plan.footprint(Footprint::Restart).after_gets(1)
            }
            ShrinkWindow::Pending { .. } => plan.after_gets(1),
            ShrinkWindow::Open { start, length } => {
                plan.after_gets(length.saturating_sub(now.since(start).gets))
            }
        }
    }

    fn window_length(&self, entries: u64) -> u64 {
        arithmetic::window_length(entries, self.settings.min_samples, self.settings.target)
    }
}

/// The evictions that turn the whole cache over.
fn period_length(stats: &Stats, capacity: u64) -> u64 {
    mean_weight(stats).entries_in(capacity).max(1)
}

fn mean_weight(stats: &Stats) -> MeanWeight {
    MeanWeight::new(stats.weight, stats.size)
}

fn totals(stats: &Stats) -> Tally {
    Tally { hits: stats.hit, gets: stats.gets(), evictions: stats.eviction }
}
