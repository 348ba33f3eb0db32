//! Pinning. A pinned entry is withheld from the eviction policy, so no policy need know of pins.

use std::hash::Hash;

use super::Engine;
use super::locked::Locked;
use crate::eviction::EntryId;
use crate::{Attributes, Equivalent, Newcomer, Store};

impl<K: Hash + Eq, V, S: Store<K, V>> Engine<K, V, S> {
    /// Says whether the key is cached.
    pub(crate) fn set_pinned<Q>(&self, key: &Q, is_pinned: bool) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = self.hasher.hash(key);
        let is_cached = self.dismissing(|departures| {
            let mut locked = self.lock_key(hash);
            let Some(id) = locked.find_live(hash, key, departures) else { return false };
            let slots = &locked.partition.slots;
            if slots.is_pinned(id) != is_pinned {
                let attributes = Attributes { is_pinned, ..slots.attributes(id) };
                let weight = slots.weight(id);
                locked.reenlist(id, &Newcomer { hash, weight, attributes: &attributes });
            }
            true
        });
        if !is_pinned {
            // The pin may have held up a shrink.
            self.trim();
        }
        is_cached
    }
}

impl<K, V, S: Store<K, V>> Locked<'_, K, V, S> {
    /// Gives an entry to the policy, or counts it as pinned.
    #[inline(always)]
    pub(super) fn enlist(&mut self, id: EntryId, newcomer: &Newcomer<'_>) {
        if newcomer.attributes.is_pinned {
            self.partition.pinned += 1;
            self.engine.bound.pin(newcomer.weight);
        } else {
            self.policy(|policy, entries| policy.insert(id, newcomer, entries));
        }
    }

    /// Undoes [`enlist`](Self::enlist).
    pub(super) fn delist(&mut self, id: EntryId) {
        if self.partition.slots.is_pinned(id) {
            self.partition.pinned -= 1;
            self.engine.bound.unpin(self.partition.slots.weight(id));
        } else {
            self.policy(|policy, entries| policy.remove(id, entries));
        }
    }

    /// Enlists an entry afresh, with a new weight and attributes.
    pub(super) fn reenlist(&mut self, id: EntryId, newcomer: &Newcomer<'_>) {
        self.delist(id);
        self.partition.slots.set_weight(id, newcomer.weight);
        self.partition.slots.set_attributes(id, newcomer.attributes);
        self.enlist(id, newcomer);
    }
}
