//! Visiting every entry, a few at a time, with no lock held in between.

use super::Engine;
use super::departures::{Cause, Departures};
use super::locked::Locked;
use super::resize::STEP;
use crate::Store;
use crate::eviction::EntryId;
use crate::sync::Ordering;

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
        let mut walk = self.walk();
        loop {
            let mut departures = Departures::new();
            if !walk.step(|locked, id| locked.remove(id, Cause::Removed, &mut departures)) {
                break;
            }
        }
        drop(walk);
        self.compact();
    }
}

impl<'a, K, V, S: Store<K, V>> Walk<'a, K, V, S> {
    pub(crate) fn engine(&self) -> &'a Engine<K, V, S> {
        self.engine
    }

    /// Copies the next few keys and handles into `batch`. False once the walk is over.
    pub(crate) fn copy_step(&mut self, batch: &mut Vec<(K, S::Handle)>) -> bool
    where
        K: Clone,
    {
        self.step(|locked, id| {
            batch.extend(
                locked.record(id).map(|record| (record.key.clone(), record.handle.clone())),
            );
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
