//! Admission by weight alone.

use tidecache_core::admission::{Fill, Verdict};
use tidecache_core::{Admission, Newcomer};

/// Refuses a new entry that is heavier than a limit, so that one value cannot displace many.
#[derive(Clone, Copy, Debug)]
pub struct MaxWeight(u64);

impl MaxWeight {
    /// Admits entries that weigh up to `limit`.
    pub fn new(limit: u64) -> Self {
        Self(limit)
    }
}

impl Admission for MaxWeight {
    fn admit(&mut self, newcomer: &Newcomer<'_>, _: &Fill) -> Verdict {
        if newcomer.weight <= self.0 {
            Verdict::Admit
        } else {
            Verdict::Refuse("over the maximum weight")
        }
    }
}

/// Admits a new entry only if it fits without an eviction.
///
/// Writers in different partitions that race for the last of the room can both be admitted.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct IfRoom;

impl IfRoom {
    /// The policy, which has no settings.
    pub fn new() -> Self {
        Self
    }
}

impl Admission for IfRoom {
    fn admit(&mut self, newcomer: &Newcomer<'_>, fill: &Fill) -> Verdict {
        let room = fill.capacity.saturating_sub(fill.weight);
        if newcomer.weight <= room { Verdict::Admit } else { Verdict::Refuse("no free room") }
    }
}
