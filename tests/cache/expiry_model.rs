//! Random deadlines, from a nanosecond to years, beside an exact model.

use std::collections::HashMap;
use std::sync::mpsc::channel;
use std::time::Duration;

use tidecache::{Attributes, Cause, Clock, ManualClock, Refusal};

use crate::support::{Compose, every_policy, random};

const NEVER: u64 = u64::MAX;

#[derive(Clone, Copy)]
struct Entry {
    value: u64,
    limit: u64,
    idle: u64,
    last_use: u64,
    is_pinned: bool,
}

impl Entry {
    fn is_live(&self, now: u64) -> bool {
        now < self.limit.min(self.last_use.saturating_add(self.idle))
    }
}

#[test]
fn entries_expire_on_time_and_before_any_is_evicted() {
    for (name, compose) in every_policy() {
        for seed in 0..12 {
            println!("{name}, seed {seed}");
            run(compose, seed);
        }
    }
}

fn run(compose: Compose<u64, u64>, seed: u64) {
    let (clock, (sender, departures)) = (ManualClock::new(), channel());
    let cache = (compose().capacity(40).expected_entries(1024 << (seed % 4)).seed(seed))
        .clock(clock.clone())
        .listener(move |key, value, cause| sender.send((key, value, cause)).unwrap())
        .build()
        .unwrap();
    let (mut below, mut spans) = (random(seed), random(!seed));
    let mut span = |bits: u64| (1 + spans(1000)) << spans(bits);
    let scale = 8 + 3 * seed;
    let mut model: HashMap<u64, Entry> = HashMap::new();

    for value in 0..3000 {
        let (key, now) = (below(80), clock.now().as_nanos());
        let live = model.get(&key).copied().filter(|entry| entry.is_live(now));
        let mut written = None;
        match below(100) {
            0..45 => {
                let [ttl, idle] = [(); 2].map(|()| (below(2) == 0).then(|| span(scale)));
                let mut attributes = Attributes::new();
                attributes.time_to_live = ttl.map(Duration::from_nanos);
                attributes.time_to_idle = idle.map(Duration::from_nanos);
                match cache.insert_with(key, value, attributes).into_result() {
                    Ok(()) => {
                        let (limit, idle) =
                            (ttl.map_or(NEVER, |ttl| now + ttl), idle.unwrap_or(NEVER));
                        let is_pinned = live.is_some_and(|entry| entry.is_pinned);
                        written = Some(Entry { value, limit, idle, last_use: now, is_pinned });
                    }
                    Err(refusal) => assert_eq!(refusal, Refusal::NothingToEvict),
                }
            }
            45..75 => {
                assert_eq!(cache.get(&key), live.map(|entry| entry.value));
                model.extend(live.map(|entry| (key, Entry { last_use: now, ..entry })));
            }
            75..82 => {
                let is_pinned = below(4) == 0;
                assert_eq!(
                    if is_pinned { cache.pin(&key) } else { cache.unpin(&key) },
                    live.is_some()
                );
                model.extend(live.map(|entry| (key, Entry { is_pinned, ..entry })));
            }
            82..85 => assert_eq!(cache.remove(&key), live.map(|entry| entry.value)),
            85 => _ = cache.resize(5 + below(60)),
            86 => {
                cache.maintain();
                assert_eq!(cache.len(), cache.iter().count());
            }
            _ => clock.advance(Duration::from_nanos(span(scale - 6))),
        }

        for (key, value, cause) in departures.try_iter() {
            let entry = model.remove(&key).unwrap();
            assert_eq!((value, cause == Cause::Expired), (entry.value, !entry.is_live(now)));
            if matches!(cause, Cause::Evicted | Cause::Shrunk) {
                assert!(!entry.is_pinned);
                assert!(
                    model.values().all(|entry| entry.is_live(now)),
                    "evicted before an expired entry"
                );
            }
        }
        model.extend(written.map(|entry| (key, entry)));
        assert_eq!(cache.len(), model.len());
        cache.audit().unwrap();
    }
}
