//! Inserting and removing one key.

use std::hash::Hash;
use std::{io, mem};

use super::Engine;
use super::counters::Count;
use super::departures::Departures;
use super::flights::Ticket;
use super::lifetime::Lifetime;
use super::locked::Locked;
use super::room::{Roaming, Shortage};
use crate::admission::{Fill, Verdict};
use crate::eviction::EntryId;
use crate::store::Shard;
use crate::{Attributes, Cause, Equivalent, Newcomer, Outcome, Refusal, Store};

/// What sets one kind of write apart from another.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    lifetime: Option<Lifetime>,
    /// The write is dropped if this flight has been superseded.
    flight: Option<Ticket>,
    /// The write is dropped if the key is not cached.
    needs_entry: bool,
    /// Whether an entry that is already there counts as used, and gets the new lifetime.
    renews: bool,
    skips_admission: bool,
}

impl Terms {
    #[inline]
    pub(super) fn of_insert(lifetime: Option<Lifetime>) -> Self {
        Self { lifetime, flight: None, needs_entry: false, renews: true, skips_admission: false }
    }

    pub(super) fn of_load(flight: Ticket, lifetime: Option<Lifetime>) -> Self {
        Self { flight: Some(flight), ..Self::of_insert(lifetime) }
    }

    pub(super) fn of_computation(
        flight: Ticket,
        was_cached: bool,
        lifetime: Option<Lifetime>,
    ) -> Self {
        Self { needs_entry: was_cached, ..Self::of_load(flight, lifetime) }
    }

    pub(super) fn of_amendment(flight: Ticket, lifetime: Option<Lifetime>) -> Self {
        Self { renews: false, ..Self::of_computation(flight, true, lifetime) }
    }
}

impl<K: Hash + Eq, V, S: Store<K, V>> Engine<K, V, S> {
    /// It is out of line, so that a caller's get-then-insert loop keeps its registers for the get.
    #[inline(never)]
    pub(crate) fn insert(&self, key: K, value: V) -> Outcome {
        if !self.has_plain_writes {
            return self.insert_with(key, value, &Attributes::NONE);
        }
        let newcomer = self.introduce(&key, &value, &Attributes::NONE);
        let handle = match self.store.put(&key, value) {
            Ok(handle) => handle,
            Err(error) => {
                return unconditional(self.fail(&key, &error, &newcomer, Terms::of_insert(None)));
            }
        };
        let mut leaving = None;
        let mut locked = self.lock_key(newcomer.hash);
        if newcomer.weight == 1
            && locked.shards.home().find(newcomer.hash, |stored| *stored == key).is_none()
            && locked.is_even_trade()
            && let Some(victim) = locked.choose_victim(&newcomer)
        {
            locked.exchange(victim, key, handle, &newcomer, &mut leaving);
            locked.unlock();
            return Outcome::Inserted;
        }
        unconditional(self.commit(key, handle, &newcomer, &Terms::of_insert(None), locked))
    }

    pub(crate) fn insert_with(&self, key: K, value: V, attributes: &Attributes) -> Outcome {
        let terms = Terms::of_insert(self.periods.start(attributes, &*self.clock));
        unconditional(self.write_on(key, value, attributes, terms))
    }

    pub(crate) fn force_insert(&self, key: K, value: V, attributes: &Attributes) -> Outcome {
        let terms = Terms::of_insert(self.periods.start(attributes, &*self.clock));
        unconditional(self.write_on(
            key,
            value,
            attributes,
            Terms { skips_admission: true, ..terms },
        ))
    }

    /// `None` if the terms were not met.
    pub(super) fn write_on(
        &self,
        key: K,
        value: V,
        attributes: &Attributes,
        terms: Terms,
    ) -> Option<Outcome> {
        let newcomer = self.introduce(&key, &value, attributes);
        let outcome = match self.store.put(&key, value) {
            Ok(handle) => self.commit(key, handle, &newcomer, &terms, self.lock_key(newcomer.hash)),
            Err(error) => self.fail(&key, &error, &newcomer, terms),
        };
        if let Some(sizer) = &self.sizer {
            self.size_after_write(sizer, &newcomer);
        }
        outcome
    }

    #[inline(always)]
    fn introduce<'a>(&self, key: &K, value: &V, attributes: &'a Attributes) -> Newcomer<'a> {
        let weight = self.weigher.as_ref().map_or(1, |weigh| weigh(key, value).max(1));
        Newcomer { hash: self.hasher.hash(key), weight, attributes }
    }

    #[inline(never)]
    fn commit<'a>(
        &'a self,
        key: K,
        handle: S::Handle,
        newcomer: &Newcomer<'_>,
        terms: &Terms,
        locked: Locked<'a, K, V, S>,
    ) -> Option<Outcome> {
        self.dismissing(
            #[inline(always)]
            |departures| self.settle(key, handle, newcomer, *terms, locked, departures),
        )
    }

    /// A key and handle that are not stored come before the lock, and so drop after it.
    #[inline(always)]
    fn settle<'a>(
        &'a self,
        key: K,
        handle: S::Handle,
        newcomer: &Newcomer<'_>,
        terms: Terms,
        mut locked: Locked<'a, K, V, S>,
        departures: &mut Departures<K, S::Handle>,
    ) -> Option<Outcome> {
        let mut roaming = None;
        loop {
            locked.reap_a_little(departures);
            let mut existing = locked.find_live(newcomer.hash, &key, departures);
            if !locked.meets(terms, existing) {
                return None;
            }
            let refusal = match locked.clear_the_way(
                newcomer,
                terms,
                &mut existing,
                &mut roaming,
                departures,
            ) {
                Ok(()) => None,
                Err(Shortage::Refused(refusal)) => Some(refusal),
                Err(Shortage::MustRoam) => {
                    drop(locked);
                    roaming = Some(self.rota.lock());
                    locked = self.lock_key(newcomer.hash);
                    continue;
                }
            };
            locked.partition.flights.supersede(newcomer.hash, &key);
            return Some(match (refusal, existing) {
                (Some(refusal), _) => locked.refuse(refusal, existing, departures),
                (None, Some(id)) => locked.replace(id, key, handle, newcomer, terms, departures),
                (None, None) => {
                    locked.add(key, handle, newcomer, terms.lifetime);
                    Outcome::Inserted
                }
            });
        }
    }

    #[cold]
    fn fail(
        &self,
        key: &K,
        error: &io::Error,
        newcomer: &Newcomer<'_>,
        terms: Terms,
    ) -> Option<Outcome> {
        tracing::warn!(%error, "the store could not take a value");
        self.dismissing(|departures| {
            let mut locked = self.lock_key(newcomer.hash);
            let existing = locked.find_live(newcomer.hash, key, departures);
            locked.meets(terms, existing).then(|| {
                locked.partition.flights.supersede(newcomer.hash, key);
                locked.refuse(Refusal::StoreFailed(error.kind()), existing, departures)
            })
        })
    }

    pub(crate) fn remove<Q>(&self, key: &Q) -> Option<S::Handle>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = self.hasher.hash(key);
        let (_key, handle) = self.dismissing(|departures| {
            let mut locked = self.lock_key(hash);
            locked.partition.flights.supersede(hash, key);
            let id = locked.find_live(hash, key, departures)?;
            // The listener and the caller each get the value.
            let copy =
                locked.record(id).filter(|_| self.listener.is_some()).map(|r| r.handle.clone());
            locked.remove(id, Cause::Removed, departures);
            match copy {
                Some(handle) => Some((None, handle)),
                None => departures.take_handle().map(|(key, handle)| (Some(key), handle)),
            }
        })?;
        Some(handle)
    }
}

#[inline]
pub(super) fn unconditional(outcome: Option<Outcome>) -> Outcome {
    outcome.expect("an insert has no terms to fail")
}

impl<'a, K, V, S: Store<K, V>> Locked<'a, K, V, S> {
    #[inline(always)]
    fn meets(&self, terms: Terms, existing: Option<EntryId>) -> bool {
        terms.flight.is_none_or(|ticket| self.partition.flights.is_current(ticket))
            && (existing.is_some() || !terms.needs_entry)
    }

    /// Judges the write, and reserves its weight.
    #[inline(always)]
    fn clear_the_way(
        &mut self,
        newcomer: &Newcomer<'_>,
        terms: Terms,
        existing: &mut Option<EntryId>,
        roaming: &mut Option<Roaming<'a>>,
        departures: &mut Departures<K, S::Handle>,
    ) -> Result<(), Shortage> {
        if newcomer.weight > self.engine.bound.capacity() {
            return Err(Shortage::Refused(Refusal::TooHeavy));
        }
        if existing.is_none() {
            // A second attempt was admitted on its first.
            if roaming.is_none() && !terms.skips_admission {
                self.admit(newcomer).map_err(Shortage::Refused)?;
            }
            self.policy(|policy, entries| policy.prepare(newcomer, entries));
        }
        self.make_room(newcomer, existing, roaming, departures)
    }

    #[inline]
    fn admit(&mut self, newcomer: &Newcomer<'_>) -> Result<(), Refusal> {
        let (bound, partition) = (&self.engine.bound, &mut *self.partition);
        if partition.slots.is_out_of_ids() {
            return Err(Refusal::NotAdmitted("the partition has run out of entry ids"));
        }
        for admission in &mut partition.admissions {
            let fill = Fill {
                weight: bound.weight(),
                capacity: bound.capacity(),
                partition_entries: partition.slots.len() as u64,
                partition_weight: partition.slots.total_weight(),
                partition_capacity: partition.share,
            };
            if let Verdict::Refuse(reason) = admission.admit(newcomer, &fill) {
                return Err(Refusal::NotAdmitted(reason));
            }
        }
        Ok(())
    }

    /// A refused update must not leave the old value readable.
    fn refuse(
        &mut self,
        refusal: Refusal,
        existing: Option<EntryId>,
        departures: &mut Departures<K, S::Handle>,
    ) -> Outcome {
        self.partition.tally.note_refusal(refusal);
        if let Some(id) = existing {
            self.partition.tally.events().replaced += 1;
            self.remove(id, Cause::Replaced, departures);
        }
        Outcome::Refused(refusal)
    }

    /// Gives an entry a new value, whose weight is already reserved.
    fn replace(
        &mut self,
        id: EntryId,
        key: K,
        mut handle: S::Handle,
        newcomer: &Newcomer<'_>,
        terms: Terms,
        departures: &mut Departures<K, S::Handle>,
    ) -> Outcome {
        let stamp = self.engine.stamp(self.index);
        if let Some(record) = self.record(id) {
            mem::swap(&mut record.handle, &mut handle);
            if terms.renews {
                record.note_use(stamp);
            }
        }
        departures.push(key, handle, Cause::Replaced);
        // loom has one lane, on which it would try every order of unrelated writes.
        if !cfg!(loom) {
            self.engine.counters.add(Count::Replacement);
        }
        if terms.renews {
            self.set_lifetime(id, terms.lifetime);
        }

        let (old, old_weight) =
            (self.partition.slots.attributes(id), self.partition.slots.weight(id));
        let is_pinned = old.is_pinned || newcomer.attributes.is_pinned;
        let attributes = Attributes { is_pinned, ..*newcomer.attributes };
        if is_pinned || !attributes.ranks_like(&old) {
            self.reenlist(id, &Newcomer { attributes: &attributes, ..*newcomer });
            return Outcome::Replaced;
        }
        self.partition.slots.set_attributes(id, &attributes);
        if old_weight != newcomer.weight {
            self.partition.slots.set_weight(id, newcomer.weight);
            self.policy(|policy, entries| policy.reweigh(id, old_weight, entries));
        }
        if terms.renews && self.engine.needs.ordered_hits {
            self.policy(|policy, entries| policy.hit(id, entries));
        }
        Outcome::Replaced
    }
}
