//! Oldest data first, with a second chance.

use tidecache_core::eviction::{Column, Entries, EntryId, IdList, Marking, Needs, Renumbering};
use tidecache_core::{Eviction, Newcomer};

use crate::event_time::{EventRank, EventRanks};
use crate::heap::IdHeap;

/// Evicts the entry with the oldest event time, sparing those used lately.
///
/// An entry used since it was inserted or last spared sits out one lap: as many evictions as
/// there are entries. A missing or future event time counts as the time of insertion.
#[derive(Clone, Debug, Default)]
pub struct EventClock {
    candidates: IdHeap<EventRank>,
    spared: IdList,
    /// The count of evictions at which a spared entry is a candidate again.
    spared_until: Column<u64>,
    rank_of: Column<EventRank>,
    ranks: EventRanks,
    evictions: u64,
}

impl EventClock {
    /// The policy, which has no settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes candidates of the entries whose lap is over at this count of evictions.
    fn recall_spared(&mut self, evictions: u64) {
        while let Some(id) = self.spared.front()
            && self.spared_until.get(id) <= evictions
        {
            self.spared.remove(id);
            self.candidates.set(id, self.rank_of.get(id));
        }
    }
}

impl Eviction for EventClock {
    fn needs(&self) -> Needs {
        Needs::new().marks(Marking::EveryHit).whole_cache()
    }

    fn insert(&mut self, id: EntryId, newcomer: &Newcomer<'_>, entries: &mut Entries<'_>) {
        let rank = self.ranks.rank(newcomer, entries.now());
        self.rank_of.set(id, rank);
        self.candidates.set(id, rank);
    }

    fn remove(&mut self, id: EntryId, _: &mut Entries<'_>) {
        self.candidates.remove(id);
        self.spared.remove(id);
    }

    fn evict(&mut self, _: Option<&Newcomer<'_>>, entries: &mut Entries<'_>) -> Option<EntryId> {
        self.evictions += 1;
        self.recall_spared(self.evictions);
        let lap = (self.candidates.len() + self.spared.len()) as u64;
        while let Some(id) = self.candidates.pop() {
            if entries.take_all_uses(id).uses() == 0 {
                return Some(id);
            }
            self.spared.push_back(id);
            self.spared_until.set(id, self.evictions + lap);
        }
        // Everything was used lately, so age alone decides.
        self.recall_spared(u64::MAX);
        self.candidates.pop()
    }

    fn for_each(&self, visit: &mut dyn FnMut(EntryId)) {
        self.candidates.sorted().chain(self.spared.iter()).for_each(visit);
    }

    fn renumber(&mut self, ids: &Renumbering) {
        self.candidates.renumber(ids);
        self.spared.renumber(ids);
        self.spared_until.renumber(ids);
        self.rank_of.renumber(ids);
    }
}
