//! Atomic read-modify-write of one key, with the caller's code outside every lock.

use std::hash::Hash;

use super::Engine;
use super::departures::Departures;
use super::flights::Ticket;
use super::lifetime::Lifetime;
use super::write::Terms;
use crate::Cause;
use crate::{Attributes, Equivalent, Outcome, Store};

/// A key's entry as it was read. A write through this fails if another has come between.
pub(crate) struct Watch<'a, K, V, S: Store<K, V>> {
    engine: &'a Engine<K, V, S>,
    ticket: Ticket,
    was_cached: bool,
    attributes: Attributes,
    lifetime: Option<Lifetime>,
}

impl<K: Hash + Eq, V, S: Store<K, V>> Engine<K, V, S> {
    pub(crate) fn watch<Q>(&self, key: &Q) -> (Watch<'_, K, V, S>, Option<V>)
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = self.hasher.hash(key);
        let (watch, handle) = self.dismissing(|departures| {
            let mut locked = self.lock_key(hash);
            let id = locked.find_live(hash, key, departures);
            let handle = id.and_then(|id| Some(locked.record(id)?.handle.clone()));
            let attributes =
                id.map_or(Attributes::NONE, |id| locked.partition.slots.attributes(id));
            let watch = Watch {
                engine: self,
                was_cached: id.is_some(),
                attributes: attributes.unpinned(),
                lifetime: id.and_then(|id| locked.lifetime(id)),
                ticket: locked.partition.flights.start(hash, None),
            };
            (watch, handle)
        });
        (watch, handle.and_then(|handle| self.fetch(key, handle)))
    }
}

impl<K: Hash + Eq, V, S: Store<K, V>> Watch<'_, K, V, S> {
    /// Writes as an insert does, but keeps the entry's attributes. `None` if overtaken.
    pub(crate) fn put(self, key: K, value: V) -> Option<Outcome> {
        let lifetime = self.engine.periods.start(&self.attributes, &*self.engine.clock);
        let terms = Terms::of_computation(self.ticket, self.was_cached, lifetime);
        self.engine.write_on(key, value, &self.attributes, terms)
    }

    /// Changes the value and its weight, and nothing else. `None` if overtaken.
    pub(crate) fn amend(self, key: K, value: V) -> Option<Outcome> {
        let terms = Terms::of_amendment(self.ticket, self.lifetime);
        self.engine.write_on(key, value, &self.attributes, terms)
    }

    /// Removes the key. False if overtaken.
    pub(crate) fn remove<Q: Equivalent<K> + ?Sized>(self, key: &Q) -> bool {
        let hash = self.ticket.hash;
        self.engine.dismissing(|departures: &mut Departures<K, S::Handle>| {
            let mut locked = self.engine.lock_key(hash);
            let existing = locked.find_live(hash, key, departures);
            if !locked.partition.flights.is_current(self.ticket) {
                return false;
            }
            locked.partition.flights.supersede(hash, key);
            if let Some(id) = existing {
                locked.remove(id, Cause::Removed, departures);
            }
            true
        })
    }
}

impl<K, V, S: Store<K, V>> Drop for Watch<'_, K, V, S> {
    fn drop(&mut self) {
        self.engine.partition_of(self.ticket.hash).lock().flights.end(self.ticket);
    }
}
