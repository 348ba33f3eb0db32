//! The promises, over random sequences.

use proptest::prelude::*;
use tidecache_core::sizing::{Observation, Plan};
use tidecache_core::{Clock, ManualClock, Outcome, Sizing};
use tidecache_policy_multiqueue::{MultiQueue, Quotas};
use tidecache_policy_recency::{Hotlist, Lru};

use crate::{Cache, DISPOSABLE, HOUR, INDEX, NORMAL, TTL, builder, figure, weights};

const MAX_WEIGHT: u64 = 4;

#[derive(Clone, Debug)]
enum Step {
    Write { key: u64, weight: u64, queue: usize, is_recent: bool },
    Get(u64),
    Remove(u64),
    Wait,
    Resize(u64),
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let write = (0..150u64, 1..=MAX_WEIGHT, 0..4usize, any::<bool>())
        .prop_map(|(key, weight, queue, is_recent)| Step::Write { key, weight, queue, is_recent });
    let step = prop_oneof![
        20 => write,
        6 => (0..150u64).prop_map(Step::Get),
        2 => (0..150u64).prop_map(Step::Remove),
        1 => Just(Step::Wait),
        1 => (1..120u64).prop_map(Step::Resize),
    ];
    prop::collection::vec(step, 0..300)
}

/// Moves the capacity up and down every few gets.
struct Restless(u64);

impl Sizing for Restless {
    fn review(&mut self, _: &Observation) -> Plan {
        self.0 = (self.0 + 37) % 100;
        Plan::new().capacity(10 + self.0).after_gets(7)
    }
}

fn check(cache: &Cache, clock: &ManualClock, is_strict: bool, steps: &[Step]) {
    for step in steps {
        let (before, capacity) = (weights(cache), cache.capacity());
        let evictions = figure(cache, "queue_evictions");
        let mut writer = None;
        match *step {
            Step::Write { key, weight, queue, is_recent } => {
                let mut attributes = [TTL, INDEX, NORMAL, DISPOSABLE][queue];
                attributes.event_time = is_recent.then(|| clock.now());
                let is_new = !cache.contains_key(&key);
                let outcome = cache.insert_with(key, weight, attributes);
                writer = Some((queue, weight, is_new, outcome));
            }
            Step::Get(key) => _ = cache.get(&key),
            Step::Remove(key) => _ = cache.remove(&key),
            Step::Wait => clock.advance(HOUR / 3),
            Step::Resize(capacity) => _ = cache.resize(capacity),
        }
        cache.maintain();
        cache.audit().unwrap();
        let (after, quotas) = (weights(cache), figure(cache, "queue_quota"));
        let now_evicted = figure(cache, "queue_evictions");
        let lost = |queue: usize| now_evicted[queue] > evictions[queue];
        assert_eq!(after.iter().sum::<u64>(), cache.weight());
        assert_eq!(quotas.iter().sum::<u64>(), cache.capacity());
        assert_eq!(quotas[0], cache.capacity() / 2);
        if matches!(step, Step::Wait) {
            assert_eq!(after[0] + after[2], before[0] + before[2], "expiry only moves entries");
        }
        let own = writer.as_ref().map(|&(queue, ..)| queue);
        for queue in (0..4).filter(|&queue| Some(queue) != own && lost(queue)) {
            assert!(before[queue] > quotas[queue], "a queue within its quota lost an entry");
            for earlier in [3, 2, 1, 0].into_iter().take_while(|&earlier| earlier != queue) {
                assert!(Some(earlier) == own || after[earlier] <= quotas[earlier], "out of order");
            }
        }
        let Some((own, weight, is_new, outcome)) = writer else { continue };
        assert!(!(is_strict && lost(0)), "a write evicted an unexpired entry");
        if before.iter().sum::<u64>() + weight <= capacity {
            assert!(!(0..4).any(lost), "free space was not lent");
        }
        if is_new && !is_strict && before[own] + weight <= quotas[own] {
            assert!(outcome == Outcome::Inserted && !lost(own), "borrowed space was kept");
        }
    }
    clock.advance(HOUR);
    cache.maintain();
    assert_eq!(weights(cache)[0], 0);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn hold_round_lru(steps in steps(), is_strict: bool) {
        let (clock, policy) = (ManualClock::new(), MultiQueue::new(Quotas::default(), Lru::new));
        let policy = if is_strict { policy.strict_ttl() } else { policy };
        check(&builder(60, policy, &clock).build().unwrap(), &clock, is_strict, &steps);
    }

    #[test]
    fn hold_round_a_hotlist_while_the_cache_sizes_itself(steps in steps()) {
        let clock = ManualClock::new();
        let policy = MultiQueue::new(Quotas::default(), || Hotlist::new(Lru::new()));
        let cache = builder(60, policy, &clock).sizing(Restless(0)).build().unwrap();
        check(&cache, &clock, false, &steps);
    }
}
