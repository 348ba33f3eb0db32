use std::sync::{Arc, Mutex, OnceLock};
use std::thread;

use tidecache::Cache;
use tidecache::adaptive::{Budget, BudgetError};

use crate::{join, request};

#[test]
fn floors_that_do_not_fit_are_refused() {
    let budget = Budget::new(100);
    let cache = join(&budget, 70);
    let refusal = budget.share(31).unwrap_err();
    assert_eq!(refusal, BudgetError::FloorTooHigh { floor: 31, available: 30 });
    assert_eq!(budget.set_bytes(69), Err(BudgetError::BelowFloors { bytes: 69, floors: 70 }));
    assert_eq!(cache.capacity(), 100);
}

#[test]
fn idle_caches_follow_joins_leaves_and_changes() {
    let budget = Budget::new(1000);
    let numbers = join(&budget, 100);
    let builder = Cache::builder().capacity(u64::MAX).weigher(|_, text: &String| text.len() as u64);
    let texts: Cache<u8, String> = builder.sizing(budget.share(100).unwrap()).build().unwrap();
    assert_eq!((numbers.capacity(), texts.capacity()), (500, 500));
    budget.set_bytes(200).unwrap();
    assert_eq!((numbers.capacity(), texts.capacity()), (100, 100));
    drop(texts);
    assert_eq!(numbers.capacity(), 200);
    budget.set_bytes(u64::MAX).unwrap();
    assert_eq!(numbers.capacity(), u64::MAX);
}

#[test]
fn a_manual_resize_cannot_exceed_the_share() {
    let budget = Budget::new(1000);
    let cache = join(&budget, 100);
    assert_eq!(cache.resize(5000).new, 1000);
    assert_eq!(cache.resize(10).new, 10);
    (0..5000).for_each(|n| request(&cache, n, 300));
    assert_eq!(cache.capacity(), 1000);
}

#[test]
fn capacity_goes_to_the_busier_cache_and_then_stays() {
    let budget = Budget::new(1000);
    let caches = [join(&budget, 50), join(&budget, 50)];
    for (busy, quiet) in [(&caches[0], &caches[1]), (&caches[1], &caches[0])] {
        let mut capacities = Vec::new();
        for n in 0..200_000 {
            request(busy, n, 800);
            if n % 5 == 0 {
                request(quiet, n, 800);
            }
            capacities.push(busy.capacity());
        }
        let mut settled = capacities.split_off(120_000);
        settled.dedup();
        assert!(matches!(settled[..], [750..=850]), "{settled:?}");
    }
}

#[test]
fn nothing_is_granted_until_it_has_been_evicted() {
    let budget = Budget::new(1000);
    let taker = Arc::new(OnceLock::<Cache<u64, u64>>::new());
    let seen = Arc::new(Mutex::new(Vec::new()));
    let listener = {
        let (taker, seen) = (Arc::clone(&taker), Arc::clone(&seen));
        move |_: u64, _: u64, _| {
            seen.lock().unwrap().extend(taker.get().map(|cache| cache.capacity()))
        }
    };
    let share = budget.share(0).unwrap();
    let giver: Cache<u64, u64> = Cache::builder().sizing(share).listener(listener).build().unwrap();
    let taker = taker.get_or_init(|| join(&budget, 0));
    (0..500).for_each(|key| _ = giver.insert(key, key));
    let mut requests = 0..100_000;
    while giver.capacity() == 500 {
        request(taker, requests.next().unwrap(), 900);
    }
    let mut seen = seen.lock().unwrap().clone();
    seen.dedup();
    assert_eq!(seen, [500]);
    assert_eq!(giver.capacity() + taker.capacity(), 1000);
}

#[test]
fn the_sum_holds_while_threads_join_leave_and_resize() {
    const BYTES: u64 = 2000;
    let budget = Budget::new(BYTES);
    let caches = [join(&budget, 100), join(&budget, 100)];
    // Reading there and back does not count twice what moves between two reads.
    let check = |guest: Option<&Cache<u64, u64>>, most: u64| {
        let all = || caches.iter().chain(guest).map(|cache| cache.capacity());
        let (there, back): (Vec<_>, Vec<_>) = (all().collect(), all().rev().collect());
        let sum: u64 = there.iter().zip(back.iter().rev()).map(|(a, b)| a.min(b)).sum();
        assert!(sum <= most, "{there:?} exceed {most}");
        // A guest that is being built or dropped holds its grant until that is over.
        assert!(budget.granted() <= BYTES);
    };
    thread::scope(|scope| {
        for cache in &caches {
            scope.spawn(|| {
                for n in 0..200_000 {
                    request(cache, n, 300 + n / 20_000 % 3 * 900);
                    check(None, BYTES);
                }
            });
        }
        scope.spawn(|| {
            for floor in 0..300 {
                let guest = join(&budget, floor);
                for n in 0..200 {
                    request(&guest, n, 100);
                    check(Some(&guest), BYTES);
                }
            }
        });
        for bytes in [BYTES / 2, BYTES].repeat(300) {
            budget.set_bytes(bytes).unwrap();
            check(None, bytes);
        }
    });
    assert_eq!(caches.iter().map(|cache| cache.capacity()).sum::<u64>(), BYTES);
}
