//! After any operations and restarts, the ledger equals a recount and the values match a model.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;
use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tidecache_core::ManualClock;
use tidecache_stats::usage::ShardCount;
use tidecache_store_blob::BlobStore;

use crate::audit::{audit, key, numbered, quiet, varied};

const KEYS: u64 = 12;
/// Few, so that keys often share a blob.
const VALUES: u64 = 9;
const ROOMY: u64 = 1 << 30;
const MAX_AGE: Duration = Duration::from_secs(3 * 86_400);

#[derive(Clone, Debug)]
enum Operation {
    Put(u64, u64),
    PutMany(Vec<(u64, u64)>),
    Stream { key: u64, value: u64, keeps_existing: bool },
    Abandon(u64, u64),
    Remove(u64),
    Evict(u8),
    Resize(u64),
    Wait { hours: u64 },
    Maintain,
    Rescan,
    Restart { shards: u32 },
}

fn operation() -> impl Strategy<Value = Operation> {
    use Operation::*;
    let pair = || (0..KEYS, 0..VALUES);
    prop_oneof![
        6 => pair().prop_map(|(key, value)| Put(key, value)),
        2 => prop::collection::vec(pair(), 0..8).prop_map(PutMany),
        2 => (pair(), any::<bool>())
            .prop_map(|((key, value), keeps_existing)| Stream { key, value, keeps_existing }),
        1 => pair().prop_map(|(key, value)| Abandon(key, value)),
        2 => (0..KEYS).prop_map(Remove),
        1 => (0..4u8).prop_map(Evict),
        1 => prop_oneof![Just(ROOMY), 0..8000u64].prop_map(Resize),
        1 => (0..100u64).prop_map(|hours| Wait { hours }),
        1 => Just(Maintain),
        1 => Just(Rescan),
        2 => prop::sample::select(&[16, 16, 32, 32, 64][..]).prop_map(|shards| Restart { shards }),
    ]
}

fn open(dir: &Path, clock: &ManualClock, shards: u32) -> BlobStore {
    let shards = ShardCount::new(shards).unwrap();
    quiet(dir).capacity(ROOMY).max_age(MAX_AGE).shards(shards).clock(clock.clone()).open().unwrap()
}

fn run(operations: Vec<Operation>) {
    let (dir, clock) = (tempfile::tempdir().unwrap(), ManualClock::new());
    let dir = dir.path();
    let mut store = open(dir, &clock, 16);
    let mut model = BTreeMap::new();
    for operation in operations {
        let mut may_forget = store.stats().capacity < ROOMY;
        match operation {
            Operation::Put(number, value) => {
                store.put(&key(number), &varied(value)).unwrap();
                model.insert(number, value);
            }
            Operation::PutMany(pairs) => {
                store.put_many(pairs.iter().map(|&(k, value)| (key(k), varied(value)))).unwrap();
                model.extend(pairs);
            }
            Operation::Stream { key: number, value, keeps_existing } => {
                let mut writer = store.writer(&key(number)).unwrap();
                if keeps_existing {
                    writer = writer.keep_existing();
                    model.entry(number).or_insert(value);
                } else {
                    model.insert(number, value);
                }
                varied(value).chunks(700).for_each(|chunk| writer.write_all(chunk).unwrap());
                writer.commit().unwrap();
            }
            Operation::Abandon(number, value) => {
                store.writer(&key(number)).unwrap().write_all(&varied(value)).unwrap();
            }
            Operation::Remove(number) => {
                assert_eq!(store.remove(&key(number)).unwrap(), model.remove(&number).is_some());
            }
            Operation::Evict(keys) => {
                let expected = model.len().min(keys.into()) as u64;
                assert_eq!(store.evict_batch(keys.into()).unwrap(), expected);
                assert_eq!(store.stats().size, model.len() as u64 - expected);
                may_forget = true;
            }
            Operation::Resize(capacity) => {
                store.resize(capacity);
                store.maintain().unwrap();
                may_forget = capacity < ROOMY;
            }
            Operation::Wait { hours } => {
                // The reads below use every key, so this wait is the age of each.
                let wait = Duration::from_secs(hours * 3600 + 1800);
                clock.advance(wait);
                store.maintain().unwrap();
                if wait > MAX_AGE {
                    model.clear();
                }
            }
            Operation::Maintain => {
                store.maintain().unwrap();
                assert_eq!(store.summary().unscanned, 0);
            }
            Operation::Rescan => {
                store.rescan().unwrap();
                assert_eq!(store.summary().saved, store.usage());
            }
            Operation::Restart { shards } => {
                drop(store);
                store = open(dir, &clock, shards);
                may_forget = false;
            }
        }
        assert_eq!(audit(&store, dir, numbered(KEYS)), Ok(()));
        assert!(store.usage().bytes <= store.stats().capacity);
        if may_forget {
            model.retain(|&number, _| store.contains_key(&key(number)));
        }
        for number in 0..KEYS {
            let expected = model.get(&number).map(|&value| varied(value));
            assert!(store.get(&key(number)) == expected, "key {number}");
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_ledger_equals_a_recount(operations in prop::collection::vec(operation(), 1..50)) {
        run(operations);
    }
}
