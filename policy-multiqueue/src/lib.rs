//! Queues with quotas, round any eviction policy.
//!
//! The `tidecache` crate re-exports this one under its `multiqueue` feature.

#![forbid(unsafe_code)]
mod idle;
mod lane;
mod multiqueue;
mod quotas;
mod retentions;

pub use multiqueue::MultiQueue;
pub use quotas::{QuotaError, Quotas};
