//! Eviction by reuse.

#![forbid(unsafe_code)]
