//! The policy's decisions as pure functions. The order of the float operations is part of the
//! policy: another order rounds differently, and moves resizes.

/// Where counts saturate, as InfluxDB's signed ones do.
const MAX_COUNT: u64 = i64::MAX as u64;

/// The most entries that one trim removes.
const MAX_TRIM: u64 = 1024;

/// What happened over a growth period or a shrink window.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    pub(super) hits: u64,
    pub(super) gets: u64,
    pub(super) evictions: u64,
}

impl Tally {
    pub(super) fn since(self, start: Self) -> Self {
        Self {
            hits: self.hits.saturating_sub(start.hits),
            gets: self.gets.saturating_sub(start.gets),
            evictions: self.evictions.saturating_sub(start.evictions),
        }
    }

    pub(super) fn hit_rate(self) -> f64 {
        self.hits as f64 / self.gets.max(1) as f64
    }
}

pub(super) fn is_valid_target(target: f64) -> bool {
    target > 0.0 && target < 1.0
}

pub(super) fn is_valid_conservatism(conservatism: f64) -> bool {
    conservatism.is_finite() && conservatism >= 0.0
}

/// The gets that uniform traffic needs to touch the share `target` of `entries`.
pub(super) fn window_length(entries: u64, min_samples: u64, target: f64) -> u64 {
    if !is_valid_target(target) {
        return MAX_COUNT;
    }
    if entries < 2 {
        return 0;
    }
    let gets = ((1.0 - target).ln() / (-1.0 / entries as f64).ln_1p()).ceil();
    (gets as u64).max(entries).max(min_samples).min(MAX_COUNT)
}

/// The misses expected at the target, less `conservatism` standard deviations.
pub(super) fn eviction_allowance(gets: u64, target: f64, conservatism: f64) -> u64 {
    if !is_valid_target(target) || !is_valid_conservatism(conservatism) {
        return 1;
    }
    let (gets, miss_rate) = (gets as f64, 1.0 - target);
    let allowance = gets * miss_rate - conservatism * (gets * target * miss_rate).sqrt();
    (allowance as u64).clamp(1, MAX_COUNT)
}

/// Whether a period of enough gets missed the target. A cache of fewer `entries` than
/// `min_samples` needs only that many gets, or heavy missing would end every period too soon.
pub(super) fn calls_for_growth(period: Tally, entries: u64, min_samples: u64, target: f64) -> bool {
    period.gets >= min_samples.min(entries).max(1) && period.hit_rate() < target
}

pub(super) fn grown(capacity: u64, ceiling: u64) -> Option<u64> {
    (capacity < ceiling).then(|| capacity.saturating_mul(2).min(ceiling))
}

/// Whether a window met the target with few enough evictions.
pub(super) fn permits_shrink(window: Tally, target: f64, conservatism: f64) -> bool {
    window.gets > 0
        && window.evictions <= eviction_allowance(window.gets, target, conservatism)
        && window.hit_rate() >= target
}

/// The capacity without its unused part, if that is lower.
pub(super) fn without_slack(capacity: u64, used: u64, floor: u64) -> Option<u64> {
    Some(used.max(floor)).filter(|&new| new < capacity)
}

/// How many of a full cache's entries to trim.
pub(super) fn cold_tail(entries: u64, footprint: u64, floor: u64) -> u64 {
    entries.saturating_sub(footprint.max(floor)).min(entries / 2).min(MAX_TRIM)
}

/// Converts between entries and weight. Without a weigher it changes nothing.
#[derive(Clone, Copy, Debug)]
pub(super) struct MeanWeight {
    weight: u64,
    entries: u64,
}

impl MeanWeight {
    pub(super) fn new(weight: u64, entries: u64) -> Self {
        if weight == 0 || entries == 0 {
            Self { weight: 1, entries: 1 }
        } else {
            Self { weight, entries }
        }
    }

    pub(super) fn entries_in(self, weight: u64) -> u64 {
        scale(weight, self.entries, self.weight)
    }

    pub(super) fn weight_of(self, entries: u64) -> u64 {
        scale(entries, self.weight, self.entries)
    }
}

fn scale(amount: u64, times: u64, over: u64) -> u64 {
    (u128::from(amount) * u128::from(times) / u128::from(over)).try_into().unwrap_or(u64::MAX)
}
