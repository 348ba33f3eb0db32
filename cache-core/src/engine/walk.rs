//! Visiting every entry, a few at a time, with no lock held in between.

use super::locked::Locked;
use super::resize::STEP;
use super::{Engine, Record};
use crate::Cause;
use crate::eviction::EntryId;
use crate::sync::Ordering;
use crate::{Store, Timestamp};

/// An entry as a walk found it.
pub(crate) struct Copied<K, H> {
    pub(crate) key: K,
    pub(crate) handle: H,
    pub(crate) deadline: Option<Timestamp>,
}

/// A position among the entries. While one exists, no entry is renumbered.
pub(crate) struct Walk<'a, K, V, S> {
    engine: &'a Engine<K, V, S>,
    partition: usize,
    next_id: u32,
}

impl<K, V, S: Store<K, V>> Engine<K, V, S> {
    pub(crate) fn walk(&self) -> Walk<'_, K, V, S> {
        self.walks.fetch_add(1, Ordering::AcqRel);
        Walk { engine: self, partition: 0, next_id: 0 }
    }

    pub(crate) fn clear(&self) {
        // Loads go first: one that finished during the walk could land behind it.
        self.partitions.iter().for_each(|partition| partition.lock().flights.supersede_all());
        let mut walk = self.walk();
        while self.dismissing(|departures| {
            walk.step(|locked, id| {
                let cause = if locked.has_expired(id) { Cause::Expired } else { Cause::Removed };
                locked.remove(id, cause, departures);
            })
        }) {}
        drop(walk);
        self.compact();
    }
}

impl<'a, K, V, S: Store<K, V>> Walk<'a, K, V, S> {
    pub(crate) fn engine(&self) -> &'a Engine<K, V, S> {
        self.engine
    }

    /// Copies the next few entries into `batch`. False once the walk is over.
    pub(crate) fn copy_step(&mut self, batch: &mut Vec<Copied<K, S::Handle>>) -> bool
    where
        K: Clone,
    {
        self.step(|locked, id| {
            let deadline = locked.lifetime(id).map(|lifetime| lifetime.deadline);
            let copy = |r: &mut Record<K, S::Handle>| Copied {
                key: r.key.clone(),
                handle: r.handle.clone(),
                deadline,
            };
            batch.extend(locked.record(id).map(copy));
        })
    }

    fn step(&mut self, mut visit: impl FnMut(&mut Locked<'a, K, V, S>, EntryId)) -> bool {
        if self.partition == self.engine.partitions.len() {
            return false;
        }
        let mut locked = self.engine.lock(self.partition);
        let id_count = locked.partition.slots.id_count();
        let end = id_count.min(self.next_id + STEP as u32);
        for id in (self.next_id..end).map(EntryId::new) {
            if locked.partition.slots.is_live(id) {
                visit(&mut locked, id);
            }
        }
        self.next_id = end;
        if end == id_count {
            (self.partition, self.next_id) = (self.partition + 1, 0);
        }
        true
    }
}

impl<K, V, S> Drop for Walk<'_, K, V, S> {
    fn drop(&mut self) {
        self.engine.walks.fetch_sub(1, Ordering::AcqRel);
    }
}
