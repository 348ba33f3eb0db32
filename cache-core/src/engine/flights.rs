//! The loads and computations under way in one partition.

use hashbrown::HashTable;

use super::waiters::Waiters;
use crate::{Equivalent, KeyHash};

/// A table this small is kept when it empties.
const KEPT_CAPACITY: usize = 32;

/// Names a flight. The serial number is unique within the hash's partition.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Ticket {
    pub(super) hash: KeyHash,
    serial: u64,
}

/// Work that runs outside the locks and will write one key, unless another write comes first.
pub(super) struct Flight<K, V> {
    ticket: Ticket,
    /// A load has its key, so that other callers can join it. A computation goes by hash alone.
    key: Option<K>,
    is_superseded: bool,
    /// Made for the first caller to join.
    pub(super) waiters: Option<Waiters<V>>,
}

pub(super) struct Flights<K, V> {
    table: HashTable<Flight<K, V>>,
    issued: u64,
}

impl<K, V> Flights<K, V> {
    pub(super) fn new() -> Self {
        Self { table: HashTable::new(), issued: 0 }
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.table.is_empty()
    }

    pub(super) fn start(&mut self, hash: KeyHash, key: Option<K>) -> Ticket {
        self.issued += 1;
        let ticket = Ticket { hash, serial: self.issued };
        let flight = Flight { ticket, key, is_superseded: false, waiters: None };
        self.table.insert_unique(hash.get(), flight, |flight| flight.ticket.hash.get());
        ticket
    }

    /// The load of `key` whose result is still wanted, and the place to wait for it.
    pub(super) fn find_load<Q: Equivalent<K> + ?Sized>(
        &mut self,
        hash: KeyHash,
        key: &Q,
    ) -> Option<&mut Flight<K, V>> {
        self.table.find_mut(hash.get(), |flight| {
            !flight.is_superseded
                && flight.key.as_ref().is_some_and(|loading| key.equivalent(loading))
        })
    }

    pub(super) fn is_current(&self, ticket: Ticket) -> bool {
        let flight = self.table.find(ticket.hash.get(), |flight| flight.ticket == ticket);
        flight.is_some_and(|flight| !flight.is_superseded)
    }

    /// Notes a write to `key`, which earlier work must not overwrite.
    #[inline]
    pub(super) fn supersede<Q: Equivalent<K> + ?Sized>(&mut self, hash: KeyHash, key: &Q) {
        let is_affected = |flight: &Flight<K, V>| {
            !flight.is_superseded
                && flight.ticket.hash == hash
                && flight.key.as_ref().is_none_or(|loading| key.equivalent(loading))
        };
        while !self.table.is_empty()
            && let Some(flight) = self.table.find_mut(hash.get(), is_affected)
        {
            flight.is_superseded = true;
        }
    }

    pub(super) fn supersede_all(&mut self) {
        self.table.iter_mut().for_each(|flight| flight.is_superseded = true);
    }

    /// The caller drops the flight, and so its key, after unlocking.
    pub(super) fn end(&mut self, ticket: Ticket) -> Option<Flight<K, V>> {
        let entry = self.table.find_entry(ticket.hash.get(), |flight| flight.ticket == ticket);
        let (flight, _) = entry.ok()?.remove();
        if self.table.capacity() > KEPT_CAPACITY.max(4 * self.table.len()) {
            self.table.shrink_to_fit(|flight| flight.ticket.hash.get());
        }
        Some(flight)
    }
}

impl<K, V> Flight<K, V> {
    pub(super) fn ticket(&self) -> Ticket {
        self.ticket
    }
}
