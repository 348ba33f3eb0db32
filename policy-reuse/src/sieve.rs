//! SIEVE.

use tidecache_core::eviction::{Entries, EntryId, IdList, Marking, Needs, Renumbering};
use tidecache_core::{Eviction, Newcomer};

/// SIEVE (Zhang and others, NSDI 2024), in one order across the whole cache.
///
/// A hand moves from the oldest entry to the newest, and evicts the first that was not used since
/// the hand last passed it.
#[derive(Clone, Debug, Default)]
pub struct Sieve {
    order: IdList,
    /// The entry to look at next. `None` starts again from the oldest.
    hand: Option<EntryId>,
}

impl Sieve {
    /// The policy, which has no settings.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Eviction for Sieve {
    fn needs(&self) -> Needs {
        Needs::new().marks(Marking::EveryHit).whole_cache()
    }

    fn insert(&mut self, id: EntryId, _: &Newcomer<'_>, _: &mut Entries<'_>) {
        self.order.push_back(id);
    }

    fn remove(&mut self, id: EntryId, _: &mut Entries<'_>) {
        if self.hand == Some(id) {
            self.hand = self.order.after(id);
        }
        self.order.remove(id);
    }

    fn evict(&mut self, _: Option<&Newcomer<'_>>, entries: &mut Entries<'_>) -> Option<EntryId> {
        let mut id = self.hand.or(self.order.front())?;
        // One lap clears every mark, unless other threads renew them as fast.
        for _ in 0..self.order.len() {
            if entries.take_all_uses(id).uses() == 0 {
                break;
            }
            id = self.order.after(id).or(self.order.front())?;
        }
        self.hand = self.order.after(id);
        self.order.remove(id);
        Some(id)
    }

    fn for_each(&self, visit: &mut dyn FnMut(EntryId)) {
        let start = self.hand.or(self.order.front());
        let ahead = std::iter::successors(start, |&id| self.order.after(id));
        let behind = self.order.iter().take_while(|&id| Some(id) != start);
        ahead.chain(behind).for_each(visit);
    }

    fn renumber(&mut self, ids: &Renumbering) {
        self.order.renumber(ids);
        self.hand = self.hand.map(|id| ids.new_id(id));
    }
}
