//! The four traits of tidecache, and the engine that joins them.
//!
//! | Trait | Answers |
//! |---|---|
//! | [`Store`] | Where do values live? |
//! | [`Admission`] | May this new entry come in? |
//! | [`Eviction`] | Which entry leaves next? |
//! | [`Sizing`] | How large should the cache be now? |
//!
//! This crate names no policy. Depend on it to write one; depend on `tidecache` to use a cache.

pub mod admission;
pub mod eviction;
pub mod sizing;
pub mod store;
#[doc(hidden)]
pub mod sync;
#[cfg(feature = "testkit")]
pub mod testkit;

mod attributes;
mod builder;
mod bulk;
mod cache;
mod cause;
mod clock;
mod compute;
mod dash;
mod engine;
mod figures;
mod hash;
mod ids;
mod iter;
mod loading;
mod maintainer;
mod mark;
mod newcomer;
mod observable;
mod outcome;
mod prefetch;
mod refresh;
mod slab;
#[cfg(feature = "serde")]
mod snapshot;
mod stats;
mod weak;

pub use admission::Admission;
pub use attributes::{Attributes, Group, Queue};
pub use builder::{BuildError, Builder};
pub use cache::Cache;
pub use cause::Cause;
pub use clock::{Clock, ManualClock, SystemClock, Timestamp};
pub use compute::Change;
pub use dash::DashStore;
pub use equivalent::Equivalent;
pub use eviction::Eviction;
#[doc(hidden)]
pub use figures::Events;
pub use figures::{Bucket, Figure, FigureKind, Figures, Histogram};
pub use hash::KeyHash;
pub use iter::Iter;
pub use loading::{LoadError, Loaded};
pub use maintainer::Maintainer;
pub use newcomer::Newcomer;
pub use observable::{Observable, Probe, Reading, WeightUnit};
pub use outcome::{Outcome, Refusal};
pub use refresh::Refresh;
pub use sizing::Sizing;
pub use slab::SlabStore;
#[cfg(feature = "serde")]
pub use snapshot::{Restored, SnapshotError};
pub use stats::Stats;
pub use store::Store;
pub use weak::WeakCache;
