//! Memory that must not grow, measured by a counting allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::future::pending;
use std::pin::pin;
use std::task::{Context, Waker};
use std::time::Duration;

use tidecache::{Builder, Cache, Fifo, Lru, S3Fifo, Sieve, Tide};

thread_local! {
    /// Per thread, so that tests can run side by side.
    static HELD: Cell<isize> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: each call goes to the system allocator unchanged.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HELD.set(HELD.get() + layout.size() as isize);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.set(HELD.get() - layout.size() as isize);
        unsafe { System.dealloc(pointer, layout) }
    }
}

fn growth(action: impl FnOnce()) -> isize {
    let before = HELD.get();
    action();
    HELD.get() - before
}

#[test]
fn the_allocator_sees_a_cache_fill() {
    let cache = Cache::new(10_000);
    assert!(growth(|| (0..10_000_u64).for_each(|key| _ = cache.insert(key, key))) >= 160_000);
}

#[test]
fn abandoned_loads_leave_no_memory_behind() {
    let cache = Cache::<u64, u64>::new(100);
    let abandon = |key| {
        let load = pin!(cache.get_or_insert_async(&key, pending()));
        assert!(load.poll(&mut Context::from_waker(Waker::noop())).is_pending());
    };
    (0..10_000).for_each(abandon);
    assert_eq!(growth(|| (10_000..1_010_000).for_each(abandon)), 0);
}

#[test]
fn policy_memory_stays_bounded_in_a_cache_grown_from_nothing() {
    let new = Builder::<u64, u64>::new;
    for builder in [
        new().eviction(Tide::new()),
        new().eviction(Sieve::new()),
        new().eviction(S3Fifo::new()),
        new().eviction(Lru::new()),
        new().eviction(Fifo::new()),
    ] {
        let cache = builder.capacity(0).seed(1).build().unwrap();
        let churn = |keys: std::ops::Range<u64>| keys.for_each(|key| _ = cache.insert(key, key));
        assert!(growth(|| churn(0..50_000)) < 32_768);
        cache.resize(100);
        churn(0..20_000);
        assert!(growth(|| churn(20_000..200_000)) < 32_768);
        assert_eq!(cache.len(), 100);
    }
}

#[test]
fn a_shrunk_cache_gives_its_memory_back() {
    let compositions: [fn() -> Builder<u64, u64>; 5] = [
        Cache::builder,
        || Cache::builder().time_to_live(Duration::from_secs(1_000_000)),
        || Cache::builder().eviction(Lru::new()).weigher(|_, _| 1),
        || Cache::builder().eviction(Sieve::new()),
        || Cache::builder().eviction(S3Fifo::new()),
    ];
    for compose in compositions {
        let heap_after = |first_capacity: u64| {
            let before = HELD.get();
            let cache = compose().capacity(first_capacity).seed(1).build().unwrap();
            (0..first_capacity + 20_000).for_each(|key| _ = cache.insert(key, key));
            cache.resize(10_000);
            assert_eq!(cache.len(), 10_000);
            HELD.get() - before
        };
        let (shrunk, new) = (heap_after(1_000_000), heap_after(10_000));
        println!("{shrunk} bytes after the shrink, {new} in a new cache");
        assert!(shrunk <= 2 * new);
    }
}
