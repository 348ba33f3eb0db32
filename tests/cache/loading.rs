//! One load per key, whatever happens to it meanwhile.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::task::Poll;
use std::thread;

use tidecache::{Attributes, Change, LoadError, Loaded};

use crate::fixtures::*;
use crate::support::Counter;

/// Runs on another thread, where a call does not count as the running loader's own.
fn elsewhere<T: Send>(action: impl FnOnce() -> T + Send) -> T {
    thread::scope(|scope| scope.spawn(action).join().unwrap())
}

#[test]
fn a_panicking_loader_hands_over_to_a_waiter() {
    each(|cache, _| {
        let mut waiters = Vec::new();
        let load = || {
            cache.get_or_insert_with(&1, || {
                waiters.extend(elsewhere(|| [waiting(cache, 1, 20), waiting(cache, 1, 30)]));
                panic!("in a loader")
            })
        };
        assert!(catch_unwind(AssertUnwindSafe(load)).is_err());
        assert_eq!(waiters.len(), 2);
        for waiter in waiters {
            assert!(waiter.is_woken());
            assert_eq!(waiter.finish(), Ok(20));
        }
        assert_eq!(cache.get_or_load(&1, unneeded), Ok(20));
    });
}

#[test]
fn a_cancelled_loader_hands_over_even_if_the_next_in_line_is_cancelled_too() {
    each(|cache, _| {
        let leader = leading(cache, 1, ok(10));
        let [second, third, fourth] = [20, 30, 40].map(|own| waiting(cache, 1, own));
        drop((leader, second));
        assert!(third.is_woken());
        assert_eq!((third.finish(), fourth.finish()), (Ok(30), Ok(30)));
        assert_eq!((cache.stats().load, cache.stats().load_failure), (1, 1));
    });
}

#[test]
fn each_caller_gets_its_own_error_and_none_is_cached() {
    each(|cache, _| {
        let leader = leading(cache, 1, fail());
        let other = Task::pending(cache.get_or_load_async(&1, async { Err::<u64, _>(404) }));
        assert_eq!(leader.finish(), Err(LoadError::Loader("down")));
        assert_eq!(other.finish(), Err(LoadError::Loader(404)));
        assert!(cache.is_empty());
        assert_eq!(cache.get_or_load(&1, || ok(10)), Ok(10));
    });
}

#[test]
fn a_load_overtaken_by_a_removal_is_shared_but_not_cached() {
    each(|cache, _| {
        let removals: [&dyn Fn(); 3] = [&|| _ = cache.remove(&1), &|| cache.clear(), &|| {
            cache.compute(&1, |_| Change::Remove).unwrap();
        }];
        for remove in removals {
            let (leader, waiter) = (leading(cache, 1, ok(10)), waiting(cache, 1, 20));
            remove();
            assert_eq!((leader.finish(), waiter.finish()), (Ok(10), Ok(10)));
            assert_eq!(cache.get(&1), None);
        }
        assert_eq!(cache.get_or_load(&1, || ok(30)), Ok(30));
    });
}

#[test]
fn a_caller_that_comes_after_a_removal_loads_afresh() {
    each(|cache, _| {
        let old = leading(cache, 1, ok(10));
        cache.remove(&1);
        let new = leading(cache, 1, ok(20));
        assert_eq!((old.finish(), cache.get(&1)), (Ok(10), None));
        assert_eq!((new.finish(), cache.get(&1)), (Ok(20), Some(20)));
    });
}

#[test]
fn a_write_during_a_load_wins() {
    each(|cache, _| {
        let loads = [1, 2].map(|key| leading(cache, key, ok(10)));
        cache.insert(1, 20);
        cache.compute(&2, |_| Change::Put(20)).unwrap();
        assert_eq!(loads.map(Task::finish), [Ok(10); 2]);
        assert_eq!([cache.get(&1), cache.get(&2)], [Some(20); 2]);
    });
}

#[test]
fn racing_callers_run_each_loader_once() {
    each_with(
        |builder| builder.capacity(4096),
        |cache, _| {
            let loads = Counter::default();
            let load = |key| {
                loads.bump();
                thread::yield_now();
                key
            };
            let race = || {
                (0..500)
                    .for_each(|key| assert_eq!(cache.get_or_insert_with(&key, || load(key)), key));
            };
            thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(race)));
            assert_eq!((loads.get(), cache.stats().gets()), (500, 2000));
        },
    );
}

#[test]
fn a_sync_caller_shares_an_async_load() {
    each(|cache, _| {
        let leader = leading(cache, 1, ok(10));
        thread::scope(|scope| {
            let waiter = scope.spawn(|| cache.get_or_load(&1, unneeded));
            until(|| cache.stats().miss == 2);
            assert_eq!((leader.finish(), waiter.join().unwrap()), (Ok(10), Ok(10)));
        });
    });
}

#[test]
fn an_async_caller_shares_a_sync_load() {
    each(|cache, _| {
        let mut waiter = None;
        cache.get_or_insert_with(&1, || {
            waiter = Some(elsewhere(|| waiting(cache, 1, 20)));
            10
        });
        assert_eq!(waiter.unwrap().finish(), Ok(10));
    });
}

#[test]
fn a_loader_may_load_another_key_but_not_its_own() {
    each(|cache, _| {
        assert_eq!(cache.get_or_load(&1, || cache.get_or_load(&2, || ok(20))), Ok(20));
        let own = cache.get_or_load(&3, || cache.get_or_load(&3, unneeded));
        assert_eq!(own, Err(LoadError::Loader(LoadError::Recursive)));
        let inner = cache.get_or_load_async(&3, async { unneeded() });
        assert_eq!(Task::new(cache.get_or_load_async(&3, inner)).finish(), own);
        assert_eq!(cache.get_or_insert_with(&3, || cache.get_or_insert_with(&3, || 5) + 1), 6);
        let inner = async { cache.get_or_insert_async(&4, async { 5 }).await + 1 };
        assert_eq!(Task::new(cache.get_or_insert_async(&4, inner)).finish(), 6);
        assert_eq!([cache.get(&3), cache.get(&4)], [Some(6); 2]);
    });
}

#[test]
fn a_waiter_is_woken_through_its_latest_waker() {
    each(|cache, _| {
        for key in 0..50 {
            let (leader, mut waiter) = (leading(cache, key, ok(10)), waiting(cache, key, 20));
            assert!(waiter.poll().is_pending());
            let raced = thread::scope(|scope| {
                scope.spawn(|| leader.finish());
                waiter.poll()
            });
            if raced != Poll::Ready(Ok(10)) {
                assert!(waiter.is_woken());
                assert_eq!(waiter.finish(), Ok(10));
            }
        }
    });
}

#[test]
fn a_loader_can_give_attributes() {
    each(|cache, watch| {
        let loaded = Loaded::new(10_u64, Attributes::new().pinned().time_to_live(secs(5)));
        assert_eq!(cache.get_or_load(&1, || Ok::<_, ()>(loaded)), Ok(10));
        assert_eq!(cache.stats().pinned_weight, 1);
        watch.pass(5);
        assert_eq!(cache.get_or_load(&1, || ok(20)), Ok(20));
    });
}

#[test]
fn a_value_too_heavy_to_cache_still_reaches_its_callers() {
    each_with(by_value, |cache, _| {
        let (leader, waiter) = (leading(cache, 1, ok(11)), waiting(cache, 1, 2));
        assert_eq!((leader.finish(), waiter.finish(), cache.len()), (Ok(11), Ok(11), 0));
    });
}
