//! Bringing saved entries into the room that is free.
//!
//! An import evicts nothing. Otherwise it could evict a fresh value and then bring back the key's
//! old one, and a scan-resistant policy would keep the coldest entries, which come first.

use std::collections::BTreeMap;
use std::hash::Hash;

use super::lifetime::Lifetime;
use super::{Engine, Standing};
use crate::eviction::{Mark, Marking};
use crate::mark::Stamp;
use crate::snapshot::Restored;
use crate::{Newcomer, Store};

/// Entries that wait for the whole of their source to prove sound.
pub(crate) struct Import<'a, K, V, S: Store<K, V>> {
    engine: &'a Engine<K, V, S>,
    /// By merit and then position, so the first is the one to do without.
    staged: BTreeMap<(u8, u64), Staged<K, S::Handle>>,
    staged_weight: u128,
    offered: u64,
    report: Restored,
}

struct Staged<K, H> {
    key: K,
    handle: H,
    weight: u64,
    standing: Standing,
}

impl<K: Hash + Eq, V, S: Store<K, V>> Engine<K, V, S> {
    pub(crate) fn import(&self) -> Import<'_, K, V, S> {
        // Expired entries give up their room.
        self.maintain();
        let (staged, report) = (BTreeMap::new(), Restored::default());
        Import { engine: self, staged, staged_weight: 0, offered: 0, report }
    }
}

impl<K: Hash + Eq, V, S: Store<K, V>> Import<'_, K, V, S> {
    /// Takes the next entry in eviction order, and drops the least deserving that do not fit.
    pub(crate) fn offer(&mut self, key: K, value: V, mut standing: Standing) {
        let engine = self.engine;
        let fresh = engine.periods.start(&standing.attributes, &*engine.clock);
        standing.lifetime = standing.lifetime.into_iter().chain(fresh).reduce(stricter);
        if standing.lifetime.is_some_and(|lifetime| lifetime.deadline.has_passed(engine.now())) {
            self.report.expired += 1;
            return;
        }
        if engine.age_of(&key).is_some() {
            self.report.superseded += 1;
            return;
        }
        let weight = engine.weigher.as_ref().map_or(1, |weigh| weigh(&key, &value).max(1));
        let room = engine.capacity().saturating_sub(engine.weight());
        if weight > room {
            self.report.left_out += 1;
            return;
        }
        let handle = match engine.store.put(&key, value) {
            Ok(handle) => handle,
            Err(error) => {
                tracing::warn!(%error, "the store could not take a value");
                self.report.left_out += 1;
                return;
            }
        };
        let merit = if standing.attributes.is_pinned { Mark::MAX_USES + 1 } else { standing.uses };
        self.offered += 1;
        self.staged.insert((merit, self.offered), Staged { key, handle, weight, standing });
        self.staged_weight += u128::from(weight);
        while self.staged_weight > u128::from(room)
            && let Some((_, dropped)) = self.staged.pop_first()
        {
            self.staged_weight -= u128::from(dropped.weight);
            self.report.left_out += 1;
        }
    }

    /// Adds the entries to the cache, in the order offered.
    pub(crate) fn commit(mut self) -> Restored {
        let mut staged: Vec<_> = std::mem::take(&mut self.staged).into_iter().collect();
        staged.sort_unstable_by_key(|&((_, position), _)| position);
        staged.into_iter().for_each(|(_, entry)| self.add(entry));
        self.report
    }

    fn add(&mut self, Staged { key, handle, weight, standing }: Staged<K, S::Handle>) {
        let (engine, report) = (self.engine, &mut self.report);
        let hash = engine.hasher.hash(&key);
        let newcomer = Newcomer { hash, weight, attributes: &standing.attributes };
        // A key and handle that are turned away are returned, so they drop after the locks.
        let unwanted = engine.dismissing(|departures| {
            let mut locked = engine.lock_key(hash);
            if locked.find_live(hash, &key, departures).is_some()
                || locked.partition.flights.find_load(hash, &key).is_some()
            {
                report.superseded += 1;
                return Some((key, handle));
            }
            if locked.partition.slots.is_out_of_ids() || !engine.bound.trade(0, weight) {
                report.left_out += 1;
                return Some((key, handle));
            }
            locked.partition.flights.supersede(hash, &key);
            locked.policy(|policy, entries| policy.prepare(&newcomer, entries));
            let id = locked.add(key, handle, &newcomer, standing.lifetime);
            let stamp = Stamp::new(Some(Marking::EveryHit), locked.partition.tick);
            if let Some(record) = locked.record(id).filter(|_| engine.needs.marking.is_some()) {
                (0..standing.uses).for_each(|_| record.note_use(stamp));
            }
            report.entries += 1;
            locked.partition.tally.events().restored += 1;
            None
        });
        if let (None, Some(sizer)) = (unwanted, &engine.sizer) {
            engine.size_after_write(sizer, &newcomer);
        }
    }
}

/// A saved lifetime is never extended, and does not escape the new cache's own periods.
fn stricter(one: Lifetime, other: Lifetime) -> Lifetime {
    Lifetime {
        deadline: one.deadline.min(other.deadline),
        limit: one.limit.min(other.limit),
        idle_nanos: one.idle_nanos.min(other.idle_nanos),
        refresh_at: one.refresh_at.min(other.refresh_at),
    }
}
