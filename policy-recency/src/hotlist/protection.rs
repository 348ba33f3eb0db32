//! Which entries are protected, until when, and what they weigh.

use tidecache_core::Timestamp;
use tidecache_core::eviction::{Column, EntryId, Renumbering};

use crate::heap::IdHeap;

const CROWDED_PERCENT: u128 = 90;

#[derive(Debug, Default)]
pub(super) struct Protection {
    /// The last instant of each entry's protection.
    deadlines: IdHeap<Timestamp>,
    weights: Column<u64>,
    weight: u128,
    pub(super) capacity: u64,
    has_warned: bool,
}

impl Protection {
    pub(super) fn weight(&self) -> u128 {
        self.weight
    }

    pub(super) fn covers(&self, id: EntryId) -> bool {
        self.deadlines.contains(id)
    }

    pub(super) fn grant(&mut self, id: EntryId, weight: u64, deadline: Timestamp) {
        self.deadlines.set(id, deadline);
        self.weights.set(id, 0);
        self.reweigh(id, weight);
    }

    pub(super) fn reweigh(&mut self, id: EntryId, weight: u64) {
        if self.covers(id) {
            self.weight = self.weight - u128::from(self.weights.get(id)) + u128::from(weight);
            self.weights.set(id, weight);
            self.warn_if_crowded();
        }
    }

    pub(super) fn revoke(&mut self, id: EntryId) {
        if self.deadlines.remove(id) {
            self.weight -= u128::from(self.weights.get(id));
        }
    }

    /// Ends the protection of one entry that is too old at `now`.
    pub(super) fn pop_lapsed(&mut self, now: Timestamp) -> Option<EntryId> {
        let (_, id) = self.deadlines.first().filter(|&(deadline, _)| deadline < now)?;
        self.revoke(id);
        Some(id)
    }

    pub(super) fn renumber(&mut self, ids: &Renumbering) {
        self.deadlines.renumber(ids);
        self.weights.renumber(ids);
    }

    pub(super) fn warn_if_crowded(&mut self) {
        let is_crowded =
            self.weight > 0 && self.weight * 100 >= u128::from(self.capacity) * CROWDED_PERCENT;
        if is_crowded && !self.has_warned {
            self.has_warned = true;
            tracing::warn!(
                protected_weight = self.weight,
                capacity = self.capacity,
                "the hotlist protects nearly all of its capacity or quota: shorten its windows or add capacity"
            );
        }
    }
}
