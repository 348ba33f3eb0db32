//! The blob store, through its public API.

mod audit;
mod basics;
mod crash;
mod examples;
mod format;
mod full_disk;
mod policies;
mod recount;
mod tiered;
