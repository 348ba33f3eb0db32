//! No eviction.

use tidecache_core::eviction::{Entries, EntryId, IdList, Needs, Renumbering};
use tidecache_core::{Eviction, Newcomer};

/// Evicts nothing: a write that does not fit is [refused](tidecache_core::Refusal).
#[derive(Clone, Debug, Default)]
pub struct NoEvict {
    held: IdList,
}

impl NoEvict {
    /// The policy, which has no settings.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Eviction for NoEvict {
    fn needs(&self) -> Needs {
        Needs::new().whole_cache()
    }

    fn insert(&mut self, id: EntryId, _: &Newcomer<'_>, _: &mut Entries<'_>) {
        self.held.push_back(id);
    }

    fn remove(&mut self, id: EntryId, _: &mut Entries<'_>) {
        self.held.remove(id);
    }

    fn evict(&mut self, _: Option<&Newcomer<'_>>, _: &mut Entries<'_>) -> Option<EntryId> {
        None
    }

    fn for_each(&self, visit: &mut dyn FnMut(EntryId)) {
        self.held.iter().for_each(visit);
    }

    fn renumber(&mut self, ids: &Renumbering) {
        self.held.renumber(ids);
    }
}
