//! Oldest data first.

use tidecache_core::eviction::{Entries, EntryId, Needs, Renumbering};
use tidecache_core::{Eviction, Newcomer};

use crate::event_time::{EventRank, EventRanks};
use crate::heap::IdHeap;

/// Least recent latest time: evicts the entry with the oldest event time, whatever its use.
///
/// A missing or future event time counts as the time of insertion. Ties go in order of insertion.
#[derive(Clone, Debug, Default)]
pub struct Lrlt {
    order: IdHeap<EventRank>,
    ranks: EventRanks,
}

impl Lrlt {
    /// The policy, which has no settings.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Eviction for Lrlt {
    fn needs(&self) -> Needs {
        Needs::new().whole_cache()
    }

    fn insert(&mut self, id: EntryId, newcomer: &Newcomer<'_>, entries: &mut Entries<'_>) {
        self.order.set(id, self.ranks.rank(newcomer, entries.now()));
    }

    fn remove(&mut self, id: EntryId, _: &mut Entries<'_>) {
        self.order.remove(id);
    }

    fn evict(&mut self, _: Option<&Newcomer<'_>>, _: &mut Entries<'_>) -> Option<EntryId> {
        self.order.pop()
    }

    fn for_each(&self, visit: &mut dyn FnMut(EntryId)) {
        self.order.sorted().for_each(visit);
    }

    fn renumber(&mut self, ids: &Renumbering) {
        self.order.renumber(ids);
    }
}
