//! When each entry leaves the TTL queue.

use std::collections::BTreeSet;

use tidecache_core::Timestamp;
use tidecache_core::eviction::{Column, EntryId, Renumbering};

#[derive(Clone, Debug, Default)]
pub(crate) struct Retentions {
    by_end: BTreeSet<(Timestamp, EntryId)>,
    ends: Column<Timestamp>,
}

impl Retentions {
    pub(crate) fn is_empty(&self) -> bool {
        self.by_end.is_empty()
    }

    pub(crate) fn insert(&mut self, id: EntryId, end: Timestamp) {
        self.ends.set(id, end);
        self.by_end.insert((end, id));
    }

    pub(crate) fn remove(&mut self, id: EntryId) {
        self.by_end.remove(&(self.ends.get(id), id));
    }

    pub(crate) fn pop_ended(&mut self, now: Timestamp) -> Option<EntryId> {
        self.by_end.first().filter(|&&(end, _)| end <= now)?;
        self.by_end.pop_first().map(|(_, id)| id)
    }

    pub(crate) fn renumber(&mut self, ids: &Renumbering) {
        self.by_end = self.by_end.iter().map(|&(end, id)| (end, ids.new_id(id))).collect();
        self.ends.renumber(ids);
    }
}
