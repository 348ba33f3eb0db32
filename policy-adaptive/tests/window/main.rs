//! `Window` in real caches.

mod logging;

use std::fmt::Write;
use std::time::Duration;

use tidecache_core::{Builder, Cache, ManualClock, testkit};
use tidecache_policy_adaptive::{Window, WindowProblem, WindowSettings};
use tidecache_policy_recency::{Fifo, Lru};
use tidecache_policy_reuse::{S3Fifo, Sieve, Tide};

fn settings() -> WindowSettings {
    WindowSettings::new(100).up_to(4096).targeting(0.95)
}

fn lru(window: Window) -> Cache<u64, u64> {
    Cache::builder().capacity(7).eviction(Lru::new()).sizing(window).build().unwrap()
}

/// Requests drawn evenly from `keys`.
fn requests(count: usize, keys: u64) -> impl Iterator<Item = u64> {
    let step = |x: &u64| Some(x.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
    std::iter::successors(Some(1), step).take(count).map(move |x| (x >> 33) % keys)
}

fn serve(cache: &Cache<u64, u64>, keys: impl IntoIterator<Item = u64>) {
    for key in keys {
        if cache.get(&key).is_none() {
            let _ = cache.insert_with(key, key, Default::default());
        }
    }
}

#[test]
fn the_capacity_follows_the_working_set() {
    let cache = lru(Window::new(settings()).unwrap());
    let (mut timeline, mut capacity) = (String::new(), cache.capacity());
    for (request, key) in (1..).zip(requests(8_000, 1000).chain(requests(20_000, 50))) {
        serve(&cache, [key]);
        if cache.capacity() != capacity {
            writeln!(timeline, "request {request}: {capacity} -> {}", cache.capacity()).unwrap();
            capacity = cache.capacity();
        }
    }
    insta::assert_snapshot!(timeline);
    let resizes =
        |direction| cache.figures().value("resizes", &[("direction", direction)]).unwrap();
    assert_eq!(resizes("up"), 4.0);
    assert_eq!(resizes("up") + resizes("down"), timeline.lines().count() as f64);
}

#[test]
fn every_eviction_policy_grows_and_shrinks_in_entries_and_in_weight() {
    type Choose = fn(Builder<u64, u64>) -> Builder<u64, u64>;
    let policies: [Choose; 5] = [
        |builder| builder.eviction(Lru::new()),
        |builder| builder.eviction(Fifo::new()),
        |builder| builder.eviction(Sieve::new()),
        |builder| builder.eviction(S3Fifo::new()),
        |builder| builder.eviction(Tide::new()),
    ];
    for (choose, mean) in policies.into_iter().flat_map(|choose| [(choose, 1), (choose, 300)]) {
        let window = Window::new(settings().down_to(100 * mean).up_to(4096 * mean)).unwrap();
        let builder = choose(Cache::builder()).capacity(1).seed(0).sizing(window);
        let cache = builder.weigher(move |key, _| 1 + key * 37 % (2 * mean - 1)).build().unwrap();
        serve(&cache, requests(20_000, 1000));
        assert!((700 * mean..=1600 * mean).contains(&cache.capacity()), "{:?}", cache.stats());
        serve(&cache, requests(40_000, 50));
        assert_eq!(cache.capacity(), 100 * mean);
    }
}

#[test]
fn a_cache_smaller_than_the_minimum_sample_grows() {
    let cache = lru(Window::new(settings().down_to(1)).unwrap());
    serve(&cache, 0..10_000);
    assert_eq!(cache.capacity(), 4096);
}

#[test]
fn without_a_ceiling_and_a_target_the_size_is_fixed() {
    let cache = lru(Window::new(WindowSettings::new(30)).unwrap());
    serve(&cache, 0..1000);
    assert_eq!(cache.capacity(), 30);
}

#[test]
fn validation_lists_every_problem() {
    use WindowProblem::*;
    let problems = |settings| Window::new(settings).unwrap_err().problems().to_vec();
    let all =
        WindowSettings::new(0).targeting(1.0).shrink_conservatism(-1.0).decay_after(Duration::ZERO);
    assert_eq!(
        problems(all),
        [ZeroFloor, NoCeiling, Target(1.0), Conservatism(-1.0), ZeroIdleTime]
    );
    let low = WindowSettings::new(5).up_to(5);
    assert_eq!(problems(low), [LowCeiling { floor: 5, ceiling: 5 }, Target(0.0)]);
    assert!(matches!(problems(settings().targeting(f64::NAN))[..], [Target(_)]));
}

#[test]
fn settings_change_while_running() {
    let window = Window::new(settings()).unwrap();
    let handle = window.handle();
    let cache = lru(window);
    serve(&cache, 0..10_000);
    handle.set(settings().up_to(500)).unwrap();
    assert_eq!((cache.capacity(), cache.stats().size), (500, 500));
    assert!(handle.set(settings().up_to(1)).is_err());
    assert_eq!(handle.settings(), settings().up_to(500));
    handle.set(WindowSettings::new(800)).unwrap();
    serve(&cache, 0..10_000);
    assert_eq!(cache.capacity(), 800);
    handle.set(settings()).unwrap();
    serve(&cache, 0..10_000);
    assert_eq!(cache.capacity(), 4096);
}

#[test]
fn only_an_idle_cache_decays() {
    let clock = ManualClock::new();
    let window = Window::new(settings().decay_after(Duration::from_secs(60))).unwrap();
    let builder = Cache::builder().capacity(1).eviction(Lru::new()).clock(clock.clone());
    let cache = builder.sizing(window).build().unwrap();
    let wait = |seconds| {
        for _ in 0..seconds {
            clock.advance(Duration::from_secs(1));
            cache.maintain();
        }
    };
    serve(&cache, 0..10_000);
    for key in 0..5 {
        serve(&cache, [key]);
        wait(59);
        assert_eq!(cache.capacity(), 4096);
    }
    wait(16);
    assert_eq!((cache.capacity(), cache.stats().size), (100, 100));
}

#[test]
fn the_cache_keeps_its_contract() {
    let settings = WindowSettings::new(4).up_to(64).targeting(0.3).min_samples(0);
    let compose = || Cache::builder().eviction(Lru::new()).sizing(Window::new(settings).unwrap());
    testkit::check_policies(compose).unwrap();
}
