//! The blob store, through its public API.

mod basics;
mod format;
mod tiered;
