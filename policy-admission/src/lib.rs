//! Admission policies: which new keys are worth caching.
//!
//! The `tidecache` crate re-exports this one under its `admission` feature.

#![forbid(unsafe_code)]

mod limits;
mod memory;
mod seen;

pub use limits::{IfRoom, MaxWeight};
pub use seen::{LevelError, SeenFilter};
