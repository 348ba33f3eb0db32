use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use tidecache_core::Sizing;
use tidecache_core::sizing::{Observation, Plan, Sample, SampleRate};
use tidecache_policy_adaptive::LiveCurve;

use crate::support::{MEAN_WEIGHT, Traffic, assert_near, builder};

#[test]
fn an_unused_curve_promises_nothing() {
    let curve = LiveCurve::new();
    assert_eq!(curve.hit_rate_at(u64::MAX), 0.0);
    assert_eq!((curve.capacity_for(0.5), curve.snapshot().knee()), (None, None));
}

#[test]
fn it_predicts_other_capacities_and_leaves_the_cache_alone() {
    let curve = LiveCurve::new().half_life(100_000);
    let cache = builder(10_000, curve.clone()).build().unwrap();
    Traffic::default().uniform(&cache, 800_000, 50_000);
    assert_eq!(cache.capacity(), 10_000);
    assert_near(curve.capacity_for(0.5).unwrap() as f64, 25_000.0, 1500.0);
    for (scale, expected) in [("0.5", 0.1), ("2", 0.4), ("4", 0.8)] {
        let predicted = cache.figures().value("predicted_hit_rate", &[("scale", scale)]);
        assert_near(predicted.unwrap(), expected, 0.03);
    }
}

#[test]
fn it_measures_weight() {
    let curve = LiveCurve::new();
    let cache = builder(500_000, curve.clone()).weigher(|_, &weight| weight).build().unwrap();
    Traffic::default().uniform(&cache, 100_000, 1000);
    assert_near(curve.hit_rate_at(500 * MEAN_WEIGHT), 0.5, 0.02);
}

#[test]
fn it_forgets_an_old_workload() {
    let curve = LiveCurve::new().half_life(10_000);
    let (cache, mut traffic) = (builder(100, curve.clone()).build().unwrap(), Traffic::default());
    traffic.uniform(&cache, 100_000, 5000);
    assert_near(curve.hit_rate_at(500), 0.1, 0.02);
    traffic.uniform(&cache, 100_000, 500);
    assert_near(curve.hit_rate_at(520), 1.0, 0.01);
}

struct Counting(LiveCurve, Arc<AtomicU64>);

impl Sizing for Counting {
    fn review(&mut self, observation: &Observation) -> Plan {
        self.0.review(observation)
    }

    fn sample_rate(&self) -> SampleRate {
        self.0.sample_rate()
    }

    fn sample(&mut self, sample: Sample) {
        self.1.fetch_add(1, Relaxed);
        self.0.sample(sample);
    }
}

#[test]
fn a_busy_cache_is_seldom_sampled() {
    let (curve, samples) = (LiveCurve::new(), Arc::new(AtomicU64::new(0)));
    let cache = builder(1000, Counting(curve.clone(), samples.clone())).build().unwrap();
    let mut traffic = Traffic::default();
    traffic.uniform(&cache, 1_100_000, 500);
    samples.store(0, Relaxed);
    traffic.uniform(&cache, 17_000_000, 500);
    assert!((1..85_000).contains(&samples.load(Relaxed)), "{samples:?}");
    assert_near(curve.hit_rate_at(250), 0.5, 0.01);
}
