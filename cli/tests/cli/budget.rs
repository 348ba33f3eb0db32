//! Three caches on different public traces under one budget, against the best fixed split.

use std::fs::File;
use std::path::Path;

use tidecache::adaptive::Budget;
use tidecache::{Cache, Lru, ManualClock};
use tidecache_cli::trace::{Format, Key, Options, Reader};

use crate::public_traces::traces;

const MOST_REQUESTS: usize = 300_000;
/// The fixed splits that are tried are multiples of one part in this many.
const PARTS: u64 = 20;

type Trace = (&'static str, Option<Format>);

const SPRITE: Trace = ("sprite.trace.gz", None);
const LOOP: Trace = ("loop.trace.gz", None);
const MULTI2: Trace = ("multi2.trace.gz", None);
const OLTP: Trace = ("oltp.arc.gz", None);
const CLOUD: Trace = ("cloudPhysicsIO.txt", None);
const WEB: Trace = ("web07.trace.xz", Some(Format::U32be));
const ORM: Trace = ("orm-busy.trace.xz", Some(Format::U32be));
const SCARAB: Trace = ("scarab-recs.trace.xz", Some(Format::U64be));

fn read(directory: &Path, (name, format): Trace) -> Vec<Key> {
    let file = File::open(directory.join(name)).unwrap();
    let reader = Reader::new(name, file, &Options { format, ..Options::default() }).unwrap();
    reader.take(MOST_REQUESTS).map(|request| request.unwrap().key).collect()
}

fn is_hit(cache: &Cache<Key, ()>, key: Key) -> bool {
    let is_hit = cache.get(&key).is_some();
    if !is_hit {
        cache.insert(key, ());
    }
    is_hit
}

fn check(trio: [Trace; 3], total: u64, is_lru: bool) {
    let Some(directory) = traces() else { return };
    let keys = trio.map(|trace| read(&directory, trace));
    let builder = || {
        let builder = Cache::builder().seed(1).clock(ManualClock::new());
        if is_lru { builder.eviction(Lru::new()) } else { builder }
    };

    let fixed = keys.each_ref().map(|keys| {
        let hits_with = |parts| {
            let cache = builder().capacity(total * parts / PARTS).build().unwrap();
            keys.iter().filter(|&&key| is_hit(&cache, key)).count()
        };
        (0..=PARTS).map(hits_with).collect::<Vec<_>>()
    });
    let parts = PARTS as usize;
    let splits = (0..=parts).flat_map(|a| (0..=parts - a).map(move |b| (a, b, parts - a - b)));
    let best = splits.map(|(a, b, c)| fixed[0][a] + fixed[1][b] + fixed[2][c]).max().unwrap();

    let budget = Budget::new(total);
    let caches =
        trio.map(|_| builder().sizing(budget.share(total / 100).unwrap()).build().unwrap());
    let mut hits = 0;
    // The traces start and end together, so a longer one is a busier cache.
    for tick in 0..MOST_REQUESTS {
        for (cache, keys) in caches.iter().zip(&keys) {
            let at = |tick| tick * keys.len() / MOST_REQUESTS;
            hits += keys[at(tick)..at(tick + 1)].iter().filter(|&&key| is_hit(cache, key)).count();
        }
        assert!(caches.iter().map(|cache| cache.capacity()).sum::<u64>() <= total);
    }
    let ratio = hits as f64 / best as f64;
    println!("{:?} in {total}: {ratio:.4} of the best fixed split", trio.map(|(name, _)| name));
    assert!(ratio >= 0.97, "{hits} hits against {best}");
}

#[test]
fn a_database_a_file_system_and_a_web_site() {
    check([OLTP, SPRITE, WEB], 6000, false);
}

#[test]
fn an_orm_recommendations_and_a_disk() {
    check([ORM, SCARAB, CLOUD], 20_000, false);
}

#[test]
fn a_loop_among_others() {
    check([LOOP, MULTI2, SPRITE], 2000, false);
}

#[test]
fn a_loop_that_is_a_cliff_for_lru() {
    check([LOOP, WEB, SPRITE], 2000, true);
}
