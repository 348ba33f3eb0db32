//! Remote files cached in blocks on local disks, as a drop-in [`ObjectStore`].
//!
//! The `tidecache` crate re-exports this one under its `block` feature.
//!
//! ```no_run
//! # use std::sync::Arc;
//! # use object_store::{ObjectStore, ObjectStoreExt};
//! # use tidecache_store_block::BlockStore;
//! # async fn run(origin: Arc<dyn ObjectStore>) -> Result<(), Box<dyn std::error::Error>> {
//! let store = BlockStore::builder(origin).root("/var/cache/blocks", 100 << 30).open().await?;
//! let bytes = store.get_range(&"sales/2026.parquet".into(), 0..4096).await?;
//! # Ok(())
//! # }
//! ```
//!
//! [`ObjectStore`]: object_store::ObjectStore

#![forbid(unsafe_code)]

mod block;
mod builder;
mod download;
mod error;
mod file;
mod fill;
mod multipart;
mod observable;
mod read;
mod root;
mod source;
mod store;
mod warm;
mod wrapper;

pub use block::{Block, BlockKey};
pub use builder::{BlockStoreBuilder, PolicyBuilder};
pub use error::{CapacityError, OpenError};
pub use fill::Fill;
pub use store::{BlockStore, HotBlock, RootStatus};
pub use tidecache_policy_adaptive::DiskLimits;
pub use warm::{JobId, JobState, JobStatus, Routine, WarmError, WarmRequest, WarmSource, Warmer};
#[cfg(fuzzing)]
pub use {root::fuzzing::fuzz_root, warm::fuzzing::fuzz_warm_file};
