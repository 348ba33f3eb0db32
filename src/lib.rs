//! A fast concurrent cache made of policies that compose.

mod cache;
#[cfg(feature = "config")]
pub mod config;

pub use cache::{Builder, Cache};
#[cfg(feature = "testkit")]
pub use tidecache_core::testkit;
pub use tidecache_core::{
    Admission, Attributes, Bucket, BuildError, Cache as CacheOn, Cause, Change, Clock, DashStore,
    Equivalent, Eviction, Figure, FigureKind, Figures, Group, Histogram, Iter, KeyHash, LoadError,
    Loaded, Maintainer, ManualClock, Newcomer, Observable, Outcome, Probe, Queue, Reading, Refresh,
    Refusal, Sizing, SlabStore, Stats, Store, SystemClock, Timestamp, WeakCache, WeightUnit,
    admission, eviction, sizing, store,
};
#[cfg(feature = "serde")]
pub use tidecache_core::{Restored, SnapshotError};
#[cfg(feature = "adaptive")]
pub use tidecache_policy_adaptive as adaptive;
#[cfg(feature = "admission")]
pub use tidecache_policy_admission::{IfRoom, LevelError, MaxWeight, SeenFilter};
#[cfg(feature = "multiqueue")]
pub use tidecache_policy_multiqueue::{MultiQueue, QuotaError, Quotas};
#[cfg(feature = "recency")]
pub use tidecache_policy_recency::{
    EventClock, Fifo, Hotlist, Lrlt, Lru, LruK, NoEvict, Random, Windows,
};
#[cfg(feature = "reuse")]
pub use tidecache_policy_reuse::{S3Fifo, Sieve, Tide};
#[cfg(feature = "stats")]
pub use tidecache_stats as stats;
#[cfg(feature = "blob")]
pub use tidecache_store_blob as blob;
#[cfg(feature = "block")]
pub use tidecache_store_block as block;

/// Compiles and runs the examples in the manual.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../README.md")]
    mod readme {}
    #[doc = include_str!("../docs/configuration.md")]
    mod configuration {}
    #[doc = include_str!("../docs/loading-and-expiry.md")]
    mod loading_and_expiry {}
    #[doc = include_str!("../docs/sizing.md")]
    mod sizing {}
    #[doc = include_str!("../docs/quotas.md")]
    mod quotas {}
    #[doc = include_str!("../docs/policies.md")]
    mod policies {}
    #[doc = include_str!("../docs/blob-store.md")]
    mod blob_store {}
    #[doc = include_str!("../docs/recording.md")]
    mod recording {}
}
