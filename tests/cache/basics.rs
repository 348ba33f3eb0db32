use tidecache::admission::{Fill, Verdict};
use tidecache::{
    Admission, BuildError, Builder, Cache, Clock, Newcomer, Outcome, Refusal, Timestamp,
};

use crate::support::{Counter, keys, lru};

#[test]
fn borrowed_keys_find_owned_ones() {
    let cache = Cache::new(10);
    assert_eq!(cache.insert("a".to_owned(), 1), Outcome::Inserted);
    assert_eq!(cache.clone().insert("a".to_owned(), 2), Outcome::Replaced);
    assert_eq!(cache.get("a"), Some(2));
    assert_eq!(cache.remove("a"), Some(2));
    assert_eq!(cache.get("a"), None);
    assert_eq!((cache.stats().hit, cache.stats().miss), (1, 1));
}

#[test]
fn gets_and_writes_are_uses_but_peeks_are_not() {
    let cache = lru(3).build().unwrap();
    for key in [1, 2, 3] {
        cache.insert(key, key);
    }
    cache.get(&1);
    cache.insert(2, 20);
    assert_eq!(cache.peek(&3), Some(3));
    assert!(cache.contains_key(&3));
    cache.insert(4, 4);
    assert_eq!(keys(&cache), [1, 2, 4]);
    assert_eq!(cache.stats().gets(), 1);
}

#[test]
fn iteration_survives_writes_and_a_shrink() {
    let cache = lru(4000).build().unwrap();
    for key in 0..4000 {
        cache.insert(key, key);
    }
    let mut seen = Vec::new();
    for (key, _) in &cache {
        cache.resize(1000);
        seen.push(key);
    }
    seen.retain(|&key| key >= 3000);
    seen.sort_unstable();
    assert_eq!(seen, Vec::from_iter(3000..4000));
}

#[test]
fn an_incomplete_composition_is_an_error() {
    assert_eq!(Cache::<u8, u8>::builder().build().unwrap_err(), BuildError::NoCapacity);
    assert_eq!(Builder::<u8, u8>::new().capacity(1).build().unwrap_err(), BuildError::NoEviction);
}

#[derive(Clone)]
struct UpTo(u64, &'static str);

impl Admission for UpTo {
    fn admit(&mut self, _: &Newcomer<'_>, fill: &Fill) -> Verdict {
        if fill.weight < self.0 { Verdict::Admit } else { Verdict::Refuse(self.1) }
    }
}

#[test]
fn admissions_chain_and_judge_new_keys_only() {
    let cache = lru(10).admission(UpTo(5, "first")).admission(UpTo(1, "second")).build().unwrap();
    assert_eq!(cache.insert(1, 1), Outcome::Inserted);
    assert_eq!(cache.insert(2, 2), Outcome::Refused(Refusal::NotAdmitted("second")));
    assert_eq!(cache.insert(1, 3), Outcome::Replaced);
    assert_eq!(cache.stats().rejection, 1);
}

#[derive(Debug)]
struct CountingClock(Counter);

impl Clock for CountingClock {
    fn now(&self) -> Timestamp {
        self.0.bump();
        Timestamp::EPOCH
    }
}

#[test]
fn a_plain_cache_never_reads_the_clock() {
    let reads = Counter::default();
    let cache = Cache::builder().capacity(10).clock(CountingClock(reads.clone())).build().unwrap();
    for key in 0..100 {
        cache.insert(key, key);
        cache.get(&key);
        cache.remove(&(key / 2));
    }
    assert_eq!(reads.get(), 0);
}

#[test]
fn a_load_reads_the_clock_twice() {
    let reads = Counter::default();
    let cache = Cache::builder().capacity(10).clock(CountingClock(reads.clone())).build().unwrap();
    (0..5).for_each(|_| assert_eq!(cache.get_or_insert_with(&1, || 1), 1));
    assert_eq!(reads.get(), 2);
}
