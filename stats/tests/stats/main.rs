//! Tests of the public API.

#[cfg(feature = "admin")]
mod admin;
#[cfg(feature = "metrics")]
mod export;
mod recorder;
#[cfg(feature = "metrics")]
mod support;
mod usage;
