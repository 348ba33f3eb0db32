//! Queues with quotas, round any eviction policy.

#![forbid(unsafe_code)]
mod idle;
mod lane;
mod multiqueue;
mod quotas;
mod retentions;

pub use multiqueue::MultiQueue;
pub use quotas::{QuotaError, Quotas};
