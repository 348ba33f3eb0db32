//! Eviction by recency.

#![forbid(unsafe_code)]

mod fifo;
mod lru;

pub use fifo::Fifo;
pub use lru::Lru;
