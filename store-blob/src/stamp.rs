//! Moments of use, no two alike.

use std::sync::atomic::{AtomicI64, Ordering};

use tidecache_core::Timestamp;

/// The year 2255, which leaves room to count on within SQLite's signed integers.
const LATEST: u64 = 9_000_000_000_000_000_000;

/// When a key was last used: nanoseconds since the epoch, raised to exceed every earlier stamp.
/// So stamps give the exact order of use, and identify an entry, even if the clock stands still.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Stamp(pub(crate) i64);

impl Stamp {
    /// The time, cut to a millisecond to shed what the stamp was raised by.
    pub(crate) fn time(self) -> Timestamp {
        Timestamp::from_nanos(self.0.unsigned_abs() / 1_000_000 * 1_000_000)
    }
}

/// The source of stamps.
#[derive(Debug)]
pub(crate) struct Stamps(AtomicI64);

impl Stamps {
    pub(crate) fn after(last: Stamp) -> Self {
        Self(AtomicI64::new(last.0))
    }

    pub(crate) fn next(&self, now: Timestamp) -> Stamp {
        self.0.fetch_max(now.as_nanos().min(LATEST) as i64, Ordering::Relaxed);
        Stamp(self.0.fetch_add(1, Ordering::Relaxed).saturating_add(1))
    }

    pub(crate) fn last(&self) -> Stamp {
        Stamp(self.0.load(Ordering::Relaxed))
    }
}
