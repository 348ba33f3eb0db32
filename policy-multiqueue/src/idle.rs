//! Which of a queue's entries have gone unused for its idle period.

use std::time::Duration;

use tidecache_core::Timestamp;
use tidecache_core::eviction::{Column, EntryId, IdList, Renumbering};

/// Keeps its own order of use, since the inner policy may rank by anything.
#[derive(Clone, Debug)]
pub(crate) struct IdleWatch {
    period: Duration,
    by_last_use: IdList,
    last_use: Column<Timestamp>,
}

impl IdleWatch {
    pub(crate) fn new(period: Duration) -> Self {
        Self { period, by_last_use: IdList::new(), last_use: Column::new() }
    }

    pub(crate) fn note_use(&mut self, id: EntryId, now: Timestamp) {
        self.by_last_use.push_back(id);
        self.last_use.set(id, now);
    }

    pub(crate) fn remove(&mut self, id: EntryId) {
        self.by_last_use.remove(id);
    }

    pub(crate) fn longest_idle(&self, now: impl FnOnce() -> Timestamp) -> Option<EntryId> {
        let id = self.by_last_use.front()?;
        (now().saturating_since(self.last_use.get(id)) >= self.period).then_some(id)
    }

    pub(crate) fn renumber(&mut self, ids: &Renumbering) {
        self.by_last_use.renumber(ids);
        self.last_use.renumber(ids);
    }
}
