//! User code that panics or calls back, and stores that fail.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tidecache::store::Record;
use tidecache::testkit::check_store;
use tidecache::{Cache, KeyHash, Lru, Outcome, Refusal, SlabStore, Store};

use crate::support::{Counter, OnDrop, lru};

#[test]
fn a_panicking_weigher_changes_nothing() {
    let cache = lru(10).weigher(|_, &value| 10 / value).build().unwrap();
    cache.insert(1, 5);
    assert!(catch_unwind(AssertUnwindSafe(|| cache.insert(1, 0))).is_err());
    assert_eq!(cache.get(&1), Some(5));
    cache.audit().unwrap();
}

#[test]
fn a_panicking_destructor_leaves_the_cache_usable() {
    let cache = Cache::new(1);
    cache.insert(1, OnDrop::new(|| panic!("in a destructor")));
    assert!(catch_unwind(AssertUnwindSafe(|| cache.insert(2, OnDrop::new(|| ())))).is_err());
    assert!(cache.contains_key(&2));
    cache.audit().unwrap();
}

#[test]
fn a_panicking_destructor_does_not_cut_a_shrink_short() {
    let cache = Cache::builder().capacity(1000).eviction(Lru::new()).build().unwrap();
    for key in 0..1000 {
        cache.insert(key, OnDrop::new(move || assert!(key != 5, "in a destructor")));
    }
    assert!(catch_unwind(AssertUnwindSafe(|| cache.resize(10))).is_err());
    assert_eq!(cache.len(), 10);
}

#[test]
fn destructors_may_use_the_cache() {
    let cache = Cache::builder().capacity(2).eviction(Lru::new()).build().unwrap();
    let drops = Counter::default();
    let meddler = || {
        let (cache, drops): (Cache<u64, Arc<OnDrop>>, _) = (cache.clone(), drops.clone());
        OnDrop::new(move || {
            cache.remove(&99);
            cache.resize(cache.capacity());
            drops.bump();
        })
    };
    for key in [1, 2, 3, 3, 4] {
        cache.insert(key, meddler());
    }
    cache.resize(1);
    cache.clear();
    cache.resize(0);
    cache.insert(5, meddler());
    assert_eq!(drops.get(), 6);
}

/// A memory store whose "disk" can be unplugged, and whose reads can ignore the key.
#[derive(Default)]
struct Flaky {
    inner: SlabStore<u64, u64>,
    is_unplugged: Arc<AtomicBool>,
    trusts_hashes: bool,
}

impl Flaky {
    fn io(&self, value: u64) -> io::Result<u64> {
        if self.is_unplugged.load(Ordering::SeqCst) {
            Err(io::ErrorKind::StorageFull.into())
        } else {
            Ok(value)
        }
    }
}

impl Store<u64, u64> for Flaky {
    type Handle = u64;
    type Shard<'a> = <SlabStore<u64, u64> as Store<u64, u64>>::Shard<'a>;

    fn shard_count(&self) -> usize {
        self.inner.shard_count()
    }

    fn read<R>(
        &self,
        shard: usize,
        hash: KeyHash,
        mut matches: impl FnMut(&u64) -> bool,
        then: impl FnOnce(&Record<u64, u64>) -> R,
    ) -> Option<R> {
        self.inner.read(shard, hash, |key| self.trusts_hashes || matches(key), then)
    }

    fn lock(&self, shard: usize) -> Self::Shard<'_> {
        self.inner.lock(shard)
    }

    fn put(&self, _: &u64, value: u64) -> io::Result<u64> {
        self.io(value)
    }

    fn fetch(&self, handle: u64) -> io::Result<u64> {
        self.io(handle)
    }
}

#[test]
fn a_store_fault_becomes_a_miss_or_a_refusal() {
    let store = Flaky::default();
    let is_unplugged = Arc::clone(&store.is_unplugged);
    let cache = lru(10).build_on(store).unwrap();
    cache.insert(1, 1);
    cache.insert(2, 2);

    is_unplugged.store(true, Ordering::SeqCst);
    assert_eq!(cache.get(&1), None);
    let refusal = Refusal::StoreFailed(io::ErrorKind::StorageFull);
    assert_eq!(cache.insert(2, 20), Outcome::Refused(refusal));

    is_unplugged.store(false, Ordering::SeqCst);
    assert_eq!((cache.len(), cache.stats().miss), (0, 1));
}

#[test]
fn the_check_catches_a_store_that_confuses_equal_hashes() {
    let violation = check_store(|| Flaky { trusts_hashes: true, ..Flaky::default() }).unwrap_err();
    assert!(violation.to_string().contains("read is wrong"), "{violation}");
}
