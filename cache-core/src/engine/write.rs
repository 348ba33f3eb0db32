//! Inserting and removing one key.

use std::hash::Hash;
use std::mem;

use super::Engine;
use super::departures::{Cause, Departures};
use super::locked::Locked;
use super::room::Shortage;
use crate::admission::{Fill, Verdict};
use crate::eviction::EntryId;
use crate::{Attributes, Equivalent, Newcomer, Outcome, Refusal, Store};

impl<K: Hash + Eq, V, S: Store<K, V>> Engine<K, V, S> {
    /// Out of line, so that a caller's get-then-insert loop keeps its registers for the get.
    #[inline(never)]
    pub(crate) fn insert(&self, key: K, value: V) -> Outcome {
        self.insert_with(key, value, &Attributes::NONE)
    }

    #[inline(always)]
    pub(crate) fn insert_with(&self, key: K, value: V, attributes: &Attributes) -> Outcome {
        let hash = self.hasher.hash(&key);
        let weight = self.weigher.as_ref().map_or(1, |weigh| weigh(&key, &value).max(1));
        let newcomer = Newcomer { hash, weight, attributes };

        let mut departures = Departures::new();
        let outcome = match self.store.put(&key, value) {
            Ok(handle) => self.write(key, handle, &newcomer, &mut departures),
            Err(error) => {
                tracing::warn!(%error, "the store could not take a value");
                let mut locked = self.lock_key(hash);
                let existing = locked.find(hash, &key);
                locked.refuse(Refusal::StoreFailed(error.kind()), existing, &mut departures)
            }
        };
        drop(departures);
        if let Some(sizer) = &self.sizer {
            self.size_after_write(sizer, &newcomer);
        }
        outcome
    }

    /// A refused key and handle are parameters, so they drop after the locks.
    #[inline(always)]
    fn write(
        &self,
        key: K,
        handle: S::Handle,
        newcomer: &Newcomer<'_>,
        departures: &mut Departures<K, S::Handle>,
    ) -> Outcome {
        let mut roaming = None;
        loop {
            let mut locked = self.lock_key(newcomer.hash);
            let mut existing = locked.find(newcomer.hash, &key);
            if newcomer.weight > self.bound.capacity() {
                return locked.refuse(Refusal::TooHeavy, existing, departures);
            }
            if existing.is_none() {
                // A second attempt was admitted on its first.
                if roaming.is_none()
                    && let Err(refusal) = locked.admit(newcomer)
                {
                    return locked.refuse(refusal, None, departures);
                }
                locked.policy(|policy, entries| policy.prepare(newcomer, entries));
            }

            match (locked.make_room(newcomer, &mut existing, &mut roaming, departures), existing) {
                (Ok(()), None) => {
                    locked.add(key, handle, newcomer);
                    return Outcome::Inserted;
                }
                (Ok(()), Some(id)) => {
                    locked.replace(id, key, handle, newcomer, departures);
                    return Outcome::Replaced;
                }
                (Err(Shortage::NothingToEvict), _) => {
                    return locked.refuse(Refusal::NothingToEvict, existing, departures);
                }
                (Err(Shortage::MustRoam), _) => {
                    drop(locked);
                    roaming = Some(self.rota.lock());
                }
            }
        }
    }

    pub(crate) fn remove<Q>(&self, key: &Q) -> Option<S::Handle>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = self.hasher.hash(key);
        let mut departures = Departures::new();
        {
            let mut locked = self.lock_key(hash);
            let id = locked.find(hash, key)?;
            locked.remove(id, Cause::Removed, &mut departures);
        }
        departures.take_first().map(|departure| departure.handle)
    }
}

impl<K, V, S: Store<K, V>> Locked<'_, K, V, S> {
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
        self.partition.tally.rejection += 1;
        if let Some(id) = existing {
            self.remove(id, Cause::Replaced, departures);
        }
        Outcome::Refused(refusal)
    }

    /// Gives an entry a new value, whose weight is already reserved. That counts as a use.
    fn replace(
        &mut self,
        id: EntryId,
        key: K,
        mut handle: S::Handle,
        newcomer: &Newcomer<'_>,
        departures: &mut Departures<K, S::Handle>,
    ) {
        let stamp = self.engine.stamp(self.index);
        if let Some(record) = self.record(id) {
            mem::swap(&mut record.handle, &mut handle);
            record.note_use(stamp);
        }
        departures.push(key, handle);

        if self.partition.slots.attributes(id) != *newcomer.attributes {
            self.policy(|policy, entries| policy.remove(id, entries));
            self.partition.slots.set_weight(id, newcomer.weight);
            self.partition.slots.set_attributes(id, newcomer.attributes);
            self.policy(|policy, entries| policy.insert(id, newcomer, entries));
            return;
        }
        let old_weight = self.partition.slots.weight(id);
        if old_weight != newcomer.weight {
            self.partition.slots.set_weight(id, newcomer.weight);
            self.policy(|policy, entries| policy.reweigh(id, old_weight, entries));
        }
        if self.engine.needs.ordered_hits {
            self.policy(|policy, entries| policy.hit(id, entries));
        }
    }
}
