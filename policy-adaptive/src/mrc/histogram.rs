//! Gets, counted by the least capacity at which they would hit.

use super::HitCurve;

/// 32 buckets to a doubling, so none is wider than about 3% of its capacity.
const PRECISION: u32 = 5;

#[derive(Clone, Debug, Default)]
pub(crate) struct Histogram {
    reuses: Vec<f64>,
    /// Gets that would miss at any capacity.
    cold: f64,
    gets: f64,
}

impl Histogram {
    pub(super) fn record(&mut self, distance: Option<u64>, gets: f64) {
        self.gets += gets;
        match distance.map(bucket_of) {
            Some(bucket) => {
                self.widen(bucket + 1);
                self.reuses[bucket] += gets;
            }
            None => self.cold += gets,
        }
    }

    /// Replaces the estimated number of gets by the true one. The gap comes from a few hot keys
    /// being in or out of the sample, so it counts as hits at every capacity.
    pub(super) fn correct(&mut self, gets: u64) {
        self.gets = gets as f64;
    }

    /// Ages these counts by the length of `newer`, and adds it.
    pub(crate) fn absorb(&mut self, newer: &Self, half_life: f64) {
        let kept = (-newer.gets / half_life).exp2();
        // Counts that have faded go to zero, since subnormal arithmetic is slow.
        let age = |count: f64| if count < 1e-9 { 0.0 } else { count * kept };
        self.widen(newer.reuses.len());
        self.reuses.iter_mut().for_each(|count| *count = age(*count));
        self.reuses.iter_mut().zip(&newer.reuses).for_each(|(count, more)| *count += more);
        self.cold = age(self.cold) + newer.cold;
        self.gets = age(self.gets) + newer.gets;
    }

    pub(crate) fn curve(&self) -> HitCurve {
        let mut points = vec![(0, 0.0)];
        if self.gets > 0.0 {
            let mut misses = self.cold + self.reuses.iter().sum::<f64>();
            for (bucket, count) in self.reuses.iter().enumerate().skip(1) {
                misses -= count;
                points.push((top_of(bucket), (1.0 - misses / self.gets).clamp(0.0, 1.0)));
            }
        }
        HitCurve::new(points, self.gets)
    }

    fn widen(&mut self, buckets: usize) {
        if self.reuses.len() < buckets {
            self.reuses.resize(buckets, 0.0);
        }
    }
}

fn bucket_of(distance: u64) -> usize {
    let shift = distance.max(1).ilog2().saturating_sub(PRECISION);
    ((shift as usize) << PRECISION) + (distance.max(1) >> shift) as usize
}

/// The greatest distance in a bucket.
fn top_of(bucket: usize) -> u64 {
    let shift = (bucket >> PRECISION).saturating_sub(1);
    (((bucket - (shift << PRECISION)) as u64) << shift) | ((1 << shift) - 1)
}
