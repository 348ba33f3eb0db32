//! First in, first out.

use tidecache_core::eviction::{Entries, EntryId, IdList, Needs, Renumbering};
use tidecache_core::{Eviction, Newcomer};

/// Evicts the entry inserted first, in one order across the whole cache. Hits cost nothing.
#[derive(Clone, Debug, Default)]
pub struct Fifo {
    order: IdList,
}

impl Fifo {
    /// The policy, which has no settings.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Eviction for Fifo {
    fn needs(&self) -> Needs {
        Needs::new().whole_cache()
    }

    fn insert(&mut self, id: EntryId, _: &Newcomer<'_>, _: &mut Entries<'_>) {
        self.order.push_back(id);
    }

    fn remove(&mut self, id: EntryId, _: &mut Entries<'_>) {
        self.order.remove(id);
    }

    fn evict(&mut self, _: Option<&Newcomer<'_>>, _: &mut Entries<'_>) -> Option<EntryId> {
        self.order.pop_front()
    }

    fn for_each(&self, visit: &mut dyn FnMut(EntryId)) {
        self.order.iter().for_each(visit);
    }

    fn renumber(&mut self, ids: &Renumbering) {
        self.order.renumber(ids);
    }
}
