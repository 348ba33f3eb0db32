//! The order of entries by the age of their data.

use tidecache_core::{Newcomer, Timestamp};

/// Orders by event time, and by insertion among equals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct EventRank {
    time: Timestamp,
    insertion: u64,
}

/// Hands out ranks.
#[derive(Clone, Debug, Default)]
pub(crate) struct EventRanks {
    insertions: u64,
}

impl EventRanks {
    /// A missing or future event time counts as `now`.
    pub(crate) fn rank(&mut self, newcomer: &Newcomer<'_>, now: Timestamp) -> EventRank {
        self.insertions += 1;
        let time = newcomer.attributes.event_time.map_or(now, |time| time.min(now));
        EventRank { time, insertion: self.insertions }
    }
}
