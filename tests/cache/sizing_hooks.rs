//! What the engine promises a sizing policy.

use std::sync::mpsc::{Receiver, Sender, channel};

use tidecache::Sizing;
use tidecache::sizing::{Footprint, Observation, Plan, Sample, SampleKind, SampleRate};

use crate::support::{keys, lru};

struct Scripted<F>(F, Sender<Observation>);

impl<F: FnMut(&Observation) -> Plan + Send + 'static> Sizing for Scripted<F> {
    fn review(&mut self, seen: &Observation) -> Plan {
        self.1.send(*seen).unwrap();
        (self.0)(seen)
    }
}

fn scripted<F: FnMut(&Observation) -> Plan>(script: F) -> (Scripted<F>, Receiver<Observation>) {
    let (sender, reviews) = channel();
    (Scripted(script, sender), reviews)
}

#[test]
fn reviews_come_after_exactly_the_gets_or_evictions_asked_for() {
    let (policy, reviews) = scripted(|_| Plan::new().after_gets(5000).after_evictions(3));
    let cache = lru(1).sizing(policy).build().unwrap();
    for _ in 0..10_001 {
        cache.get(&0);
    }
    for key in 0..5 {
        cache.insert(key, key);
    }
    let moments: Vec<_> =
        reviews.try_iter().map(|seen| (seen.stats.gets(), seen.stats.eviction)).collect();
    assert_eq!(moments, [(0, 0), (5000, 0), (10_000, 0), (10_001, 3)]);
}

#[test]
fn the_smallest_answer_wins() {
    let (steady, _reviews) = scripted(|_| Plan::new().capacity(5));
    let (rising, _also) =
        scripted(|seen| Plan::new().capacity(3 + seen.stats.gets()).after_gets(1));
    let cache = lru(100).sizing(steady).sizing(rising).build().unwrap();
    let capacities = [(); 4].map(|()| (cache.capacity(), cache.get(&0)).0);
    assert_eq!(capacities, [3, 4, 5, 5]);
}

#[test]
fn the_footprint_counts_distinct_entries_from_the_first_hit() {
    let (policy, reviews) = scripted(|_| Plan::new().footprint(Footprint::Restart).after_gets(4));
    let cache = lru(10).sizing(policy).build().unwrap();
    for key in [1, 2, 3] {
        cache.insert(key, key);
    }
    cache.get(&1);
    cache.insert(4, 4);
    cache.get(&2);
    cache.remove(&2);
    for key in [1, 4, 3, 9, 9, 9] {
        cache.get(&key);
    }
    let footprints: Vec<_> = reviews.try_iter().map(|seen| seen.footprint).collect();
    assert_eq!(footprints, [0, 2, 1]);
}

#[test]
fn a_plan_is_carried_out_before_its_callback() {
    let (sender, resizes) = channel();
    let (policy, _reviews) = scripted(move |seen| {
        let sender = sender.clone();
        let plan = Plan::new().capacity(3 - seen.stats.gets()).after_gets(1);
        plan.then(move |resize| sender.send((resize.old, resize.new, resize.evicted)).unwrap())
    });
    let cache = lru(3).sizing(policy).build().unwrap();
    for key in [1, 2, 3] {
        cache.insert(key, key);
    }
    cache.get(&1);
    assert_eq!(Vec::from_iter(resizes.try_iter()), [(3, 3, 0), (3, 2, 1)]);
    assert_eq!(keys(&cache), [1, 3]);
}

struct Sampler(Sender<Sample>);

impl Sizing for Sampler {
    fn review(&mut self, _: &Observation) -> Plan {
        Plan::new()
    }

    fn sample_rate(&self) -> SampleRate {
        SampleRate::from_fraction(0.25)
    }

    fn sample(&mut self, sample: Sample) {
        self.0.send(sample).unwrap();
    }
}

#[test]
fn a_sampled_key_shows_all_its_operations() {
    let (sender, samples) = channel();
    let cache = lru(10).sizing(Sampler(sender)).seed(1).build().unwrap();
    for key in 0..4000 {
        cache.get(&key);
        cache.insert(key, key);
        cache.get(&key);
    }
    let kinds: Vec<_> = samples.try_iter().map(|sample| sample.kind).collect();
    let story = [SampleKind::Miss, SampleKind::Write { weight: 1 }, SampleKind::Hit];
    assert!(kinds.chunks(3).all(|chunk| chunk == story));
    assert!((900..1100).contains(&(kinds.len() / 3)));
}
