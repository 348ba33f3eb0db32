//! The one invariant checker.

use super::Engine;
use super::locked::Locked;
use crate::Timestamp;
use crate::eviction::EntryId;
use crate::store::{Shard, Store};
use crate::testkit::{Violation, ensure};

impl<K, V, S: Store<K, V>> Engine<K, V, S> {
    pub(crate) fn audit(&self) -> Result<(), Violation> {
        let mut weight = 0;
        for index in 0..self.partitions.len() {
            weight += self.lock(index).audit()?;
        }
        let (reserved, capacity) = (self.bound.weight(), self.bound.capacity());
        ensure!(weight == reserved, "entries weigh {weight}, but {reserved} is reserved");
        ensure!(
            weight <= capacity.max(self.bound.pinned()),
            "weight {weight} exceeds the capacity {capacity}"
        );
        Ok(())
    }
}

impl<K, V, S: Store<K, V>> Locked<'_, K, V, S> {
    /// Returns the partition's weight.
    fn audit(&mut self) -> Result<u64, Violation> {
        let slots = &self.partition.slots;
        let live: Vec<_> =
            (0..slots.id_count()).map(EntryId::new).filter(|&id| slots.is_live(id)).collect();
        let (len, weight) = (slots.len(), live.iter().map(|&id| slots.weight(id)).sum());
        ensure!(live.len() == len, "{} ids are in use, but {len} are counted", live.len());
        ensure!(weight == slots.total_weight(), "the partition's weight is miscounted");

        let shards = (0..slots.layout.ranks()).map(|rank| slots.layout.shard(rank));
        let stored: usize = shards.map(|shard| self.shards.get(shard).count()).sum();
        ensure!(stored == len, "the store holds {stored} records for {len} entries");
        for &id in &live {
            let is_stored = self.record(id).is_some();
            ensure!(is_stored, "the store has lost {id:?}");
            if let Some(lifetime) = self.lifetime(id).filter(|l| l.deadline != Timestamp::NEVER) {
                let is_set = self.partition.timers.as_ref().is_some_and(|timers| timers.is_set(id));
                ensure!(is_set, "{id:?} has a deadline but no timer");
                let horizon = self
                    .engine
                    .horizon
                    .of_cache()
                    .max(self.engine.horizon.of_partition(self.index));
                ensure!(
                    horizon <= lifetime.deadline.max(self.engine.now()),
                    "{id:?} expires before the horizon"
                );
            }
        }

        let mut held = Vec::new();
        self.partition.eviction.for_each(&mut |id| held.push(id));
        held.sort_unstable();
        let slots = &self.partition.slots;
        let loose: Vec<_> = live.into_iter().filter(|&id| !slots.is_pinned(id)).collect();
        ensure!(held == loose, "the policy holds {held:?}, but should hold {loose:?}");
        ensure!(self.partition.pinned == len - loose.len(), "pins are miscounted");
        ensure!(self.partition.flights.is_empty(), "a load has outlived its caller");
        Ok(weight)
    }
}
