//! What a cache holds and how well it does.
#![forbid(unsafe_code)]

pub mod usage;
