//! Deciding who loads a key, and storing what they loaded.

use std::hash::Hash;
use std::time::Duration;

use super::Engine;
use super::flights::Ticket;
use super::lifetime::{Access, Age};
use super::partition::Tally;
use super::running::{self, FlightId};
use super::waiters::{Waiter, Waiters};
use super::write::Terms;
use crate::{Attributes, Equivalent, KeyHash, Outcome, Store, Timestamp};

/// What a caller that wants a key's value should do.
pub(crate) enum Claim<'a, K, V, S: Store<K, V>> {
    /// Return this.
    Cached(V),
    /// Run the loader. With a stale value, this is a refresh.
    Lead(Lead<'a, K, V, S>, Option<V>),
    Wait(Waiter<V>),
    /// The caller is itself part of this key's load.
    Recursive,
}

/// The duty to load one key. However it ends, the flight ends and the waiters wake.
pub(crate) struct Lead<'a, K, V, S: Store<K, V>> {
    engine: &'a Engine<K, V, S>,
    /// Taken when the flight ends.
    ticket: Option<Ticket>,
    id: FlightId,
    started: Timestamp,
}

/// A [`Lead`] that borrows nothing, and does nothing when dropped.
pub(crate) struct Duty {
    ticket: Ticket,
    started: Timestamp,
}

impl<K: Hash + Eq, V: Clone, S: Store<K, V>> Engine<K, V, S> {
    /// A counted get, and a claim unless that finds a fresh value.
    #[inline]
    pub(crate) fn get_or_claim<Q>(&self, key: &Q) -> Claim<'_, K, V, S>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
    {
        match self.get_aged(key) {
            Some((value, Age::Fresh)) => Claim::Cached(value),
            _ => self.claim(key),
        }
    }

    /// Looks again under the partition's lock, since a load may just have finished.
    #[inline(never)]
    pub(crate) fn claim<Q>(&self, key: &Q) -> Claim<'_, K, V, S>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
    {
        let hash = self.hasher.hash(key);
        loop {
            let mut owned = Some(key.to_owned());
            let (handle, claim) = {
                let flights = &mut self.partition_of(hash).lock().flights;
                let found = self.read(hash, key, Access::Peek, |record| record.handle.clone());
                let age = found.as_ref().map(|(_, age)| *age);
                let claim = match (age, flights.find_load(hash, key)) {
                    (Some(Age::Fresh), _) | (Some(Age::Stale), Some(_)) => None,
                    (None, Some(load)) if running::is_running(self.flight_id(load.ticket())) => {
                        Some(Claim::Recursive)
                    }
                    (None, Some(load)) => {
                        Some(Claim::Wait(load.waiters.get_or_insert_with(Waiters::new).join()))
                    }
                    (_, None) => {
                        let started = self.now();
                        let ticket = flights.start(hash, owned.take());
                        Some(Claim::Lead(self.lead(Duty { ticket, started }), None))
                    }
                };
                (found.map(|(handle, _)| handle), claim)
            };
            match (claim, handle.and_then(|handle| self.fetch(key, handle))) {
                (Some(Claim::Lead(lead, _)), stale) => return Claim::Lead(lead, stale),
                (Some(claim), _) => return claim,
                (None, Some(value)) => return Claim::Cached(value),
                // The store lost the value, and its entry has been removed.
                (None, None) => {}
            }
        }
    }
}

impl<K, V, S: Store<K, V>> Engine<K, V, S> {
    /// Takes on the duty for a flight that has been started.
    pub(crate) fn lead(&self, Duty { ticket, started }: Duty) -> Lead<'_, K, V, S> {
        Lead { engine: self, ticket: Some(ticket), id: self.flight_id(ticket), started }
    }

    /// A refresh that gives no attributes keeps the entry's, its time to live among them.
    fn attributes_to_keep(&self, hash: KeyHash, key: &K, given: &Attributes) -> Option<Attributes>
    where
        K: Eq,
    {
        if self.periods.refresh_after.is_none() || *given != Attributes::NONE {
            return None;
        }
        let mut locked = self.lock_key(hash);
        let id = locked.find(hash, key)?;
        Some(locked.partition.slots.attributes(id).unpinned())
    }

    fn flight_id(&self, ticket: Ticket) -> FlightId {
        (std::ptr::from_ref(self).addr(), ticket)
    }
}

impl<K, V, S: Store<K, V>> Lead<'_, K, V, S> {
    pub(crate) fn id(&self) -> FlightId {
        self.id
    }

    /// Passes the duty on. The caller must give it to [`Engine::lead`] in the end.
    pub(crate) fn into_duty(mut self) -> Duty {
        self.ticket = None;
        Duty { ticket: self.id.1, started: self.started }
    }

    /// Stores the value unless a later write came first, and gives it to the waiters either way.
    pub(crate) fn complete(mut self, key: K, value: &V, attributes: &Attributes) -> Option<Outcome>
    where
        K: Hash + Eq,
        V: Clone,
    {
        let took = self.elapsed();
        let kept = self.engine.attributes_to_keep(self.id.1.hash, &key, attributes);
        let attributes = kept.as_ref().unwrap_or(attributes);
        let terms =
            Terms::of_load(self.id.1, self.engine.periods.start(attributes, &*self.engine.clock));
        let outcome = running::within(&[self.id], || {
            self.engine.write_on(key, value.clone(), attributes, terms)
        });
        if let Some(waiters) = self.end(took, |tally| &mut tally.load) {
            waiters.give(value.clone());
        }
        outcome
    }

    fn elapsed(&self) -> Duration {
        self.engine.now().saturating_since(self.started)
    }

    fn end(&mut self, took: Duration, counter: fn(&mut Tally) -> &mut u64) -> Option<Waiters<V>> {
        let ticket = self.ticket.take()?;
        let mut flight = {
            let mut partition = self.engine.partition_of(ticket.hash).lock();
            *counter(&mut partition.tally) += 1;
            partition.tally.events().load_durations.record(took);
            partition.flights.end(ticket)?
        };
        flight.waiters.take()
    }
}

impl<K, V, S: Store<K, V>> Drop for Lead<'_, K, V, S> {
    fn drop(&mut self) {
        if self.ticket.is_some() {
            self.end(self.elapsed(), |tally| &mut tally.load_failure);
        }
    }
}
