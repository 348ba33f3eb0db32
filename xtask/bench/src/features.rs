//! The caches with one feature in use: expiry, sizing or loading.

use std::hint::black_box;
use std::time::Duration;

use tidecache::Sizing;
use tidecache::adaptive::{LiveCurve, Window, WindowSettings};

use crate::contestant::{BASELINE, Contestant, VALUE};
use crate::driver::Subject;

/// Short enough that entries expire during a run, long enough that most requests still hit.
const TIME_TO_LIVE: Duration = Duration::from_secs(2);

/// quick_cache has no expiry.
pub(crate) fn expiring() -> Vec<Contestant<u64>> {
    vec![
        Contestant {
            name: "tidecache",
            build: |capacity| {
                let builder = tidecache::Cache::builder().capacity(capacity as u64);
                Box::new(builder.time_to_live(TIME_TO_LIVE).build().expect("it has a capacity"))
            },
        },
        Contestant {
            name: "moka",
            build: |capacity| {
                let builder = moka::sync::Cache::builder().max_capacity(capacity as u64);
                Box::new(builder.time_to_live(TIME_TO_LIVE).build())
            },
        },
    ]
}

/// `window` does no work at its floor, so it gets a low one, and a target that keeps it above.
pub(crate) fn sized() -> Vec<Contestant<u64>> {
    fn with(capacity: usize, sizing: impl Sizing) -> tidecache::Cache<u64, u64> {
        let builder = tidecache::Cache::builder().capacity(capacity as u64);
        builder.sizing(sizing).build().expect("it has a capacity")
    }
    vec![
        Contestant {
            name: "tidecache",
            build: |capacity| Box::new(tidecache::Cache::new(capacity as u64)),
        },
        Contestant {
            name: "live_curve",
            build: |capacity| Box::new(with(capacity, LiveCurve::new())),
        },
        Contestant {
            name: "window",
            build: |capacity| {
                let settings = WindowSettings::new(capacity as u64 / 10).up_to(capacity as u64);
                Box::new(with(capacity, Window::lenient(settings.targeting(0.999))))
            },
        },
    ]
}

pub(crate) fn loading() -> Vec<Contestant<u64>> {
    vec![
        Contestant {
            name: "tidecache",
            build: |capacity| Box::new(Loading(tidecache::Cache::new(capacity as u64))),
        },
        Contestant {
            name: BASELINE,
            build: |capacity| Box::new(Loading(quick_cache::sync::Cache::new(capacity))),
        },
        Contestant {
            name: "moka",
            build: |capacity| Box::new(Loading(moka::sync::Cache::new(capacity as u64))),
        },
    ]
}

struct Loading<C>(C);

trait Load {
    fn load(&self, key: u64, loader: impl FnOnce() -> u64) -> Option<u64>;
}

impl<C: Load + Subject<u64>> Subject<u64> for Loading<C> {
    #[inline]
    fn request(&self, key: &u64) -> bool {
        let mut was_hit = true;
        black_box(self.0.load(*key, || {
            was_hit = false;
            VALUE
        }));
        was_hit
    }

    fn settled_len(&self) -> usize {
        self.0.settled_len()
    }
}

impl Load for tidecache::Cache<u64, u64> {
    #[inline]
    fn load(&self, key: u64, loader: impl FnOnce() -> u64) -> Option<u64> {
        self.get_or_load(&key, || Ok::<_, ()>(loader())).ok()
    }
}

impl Load for quick_cache::sync::Cache<u64, u64> {
    #[inline]
    fn load(&self, key: u64, loader: impl FnOnce() -> u64) -> Option<u64> {
        self.get_or_insert_with(&key, || Ok::<_, ()>(loader())).ok()
    }
}

impl Load for moka::sync::Cache<u64, u64> {
    #[inline]
    fn load(&self, key: u64, loader: impl FnOnce() -> u64) -> Option<u64> {
        self.try_get_with(key, || Ok::<_, ()>(loader())).ok()
    }
}
