//! What capacity is worth to one cache.

use super::split;
use crate::HitCurve;

/// What is left of a count after a round. Every cache ages at once, so counts compare as rates.
const KEPT_PER_ROUND: f64 = 0.9;

#[derive(Default)]
pub(super) struct Demand {
    curve: Option<HitCurve>,
    gets: f64,
    hits: f64,
    /// How far the cache has been seen to fall short of the hull at a cliff, from 0 to 1. The
    /// curve is LRU's: LRU falls all the way, and a policy that resists loops hardly at all.
    cliff_depth: f64,
}

impl Demand {
    /// A gap between hull and curve of less than this hit rate is no cliff.
    const CLIFF: f64 = 0.1;

    pub(super) fn record(&mut self, curve: HitCurve, gets: u64, hits: u64) {
        self.curve = Some(curve);
        self.gets += gets as f64;
        self.hits += hits as f64;
    }

    pub(super) fn age(&mut self) {
        self.gets *= KEPT_PER_ROUND;
        self.hits *= KEPT_PER_ROUND;
    }

    pub(super) fn gets(&self) -> f64 {
        self.gets
    }

    /// The recent gets that would hit at each of `capacities`, of which the cache has the `now`th.
    pub(super) fn hits(&mut self, capacities: &[u64], now: usize) -> impl Iterator<Item = f64> {
        let rate_at = |&capacity| self.curve.as_ref().map_or(0.0, |c| c.hit_rate_at(capacity));
        let curve: Vec<_> = capacities.iter().map(rate_at).collect();
        let hull = split::hull(&curve);
        let gap = hull[now] - curve[now];
        if gap > Self::CLIFF && self.gets >= 1.0 {
            let depth = ((hull[now] - self.hits / self.gets) / gap).clamp(0.0, 1.0);
            self.cliff_depth += (depth - self.cliff_depth) * (1.0 - KEPT_PER_ROUND);
        }
        let (gets, depth) = (self.gets, self.cliff_depth);
        hull.into_iter().zip(curve).map(move |(hull, curve)| gets * (hull - depth * (hull - curve)))
    }
}
