//! The commonest write of all: a new key takes the place of one victim, in a full cache.
//!
//! It does what the [general path](super::write) would, in far fewer instructions, by first ruling
//! out all that could make the trade uneven.

use super::Record;
use super::footprint::Epoch;
use super::locked::Locked;
use crate::eviction::EntryId;
use crate::store::{Shard, Store};
use crate::{Newcomer, Timestamp};

impl<K, V, S: Store<K, V>> Locked<'_, K, V, S> {
    /// Whether an entry of weight 1 needs exactly one victim, which is this partition's to give.
    #[inline(always)]
    pub(super) fn is_even_trade(&self) -> bool {
        let (engine, partition) = (self.engine, &*self.partition);
        partition.slots.are_plain()
            && partition.timers.is_none()
            && partition.flights.is_empty()
            && !partition.is_well_under_share()
            && engine.bound.is_full()
            && engine.horizon.of_cache() == Timestamp::NEVER
    }

    #[inline(always)]
    pub(super) fn choose_victim(&mut self, newcomer: &Newcomer<'_>) -> Option<EntryId> {
        let victim = self.policy(|policy, entries| policy.displace(newcomer, entries))?;
        Some(victim).filter(|&victim| self.partition.slots.is_live(victim))
    }

    /// Puts the victim's record in `leaving`, which must outlive the locks.
    #[inline(always)]
    pub(super) fn exchange(
        &mut self,
        victim: EntryId,
        key: K,
        handle: S::Handle,
        newcomer: &Newcomer<'_>,
        leaving: &mut Option<Record<K, S::Handle>>,
    ) {
        let (partition, hash) = (&mut *self.partition, newcomer.hash);
        let (slots, tick) = (&mut partition.slots, partition.tick);
        let (layout, address) = (slots.layout, slots.address(victim));
        let record = |slot| Record::new(key, handle, slot, tick, Epoch::default());
        let id = if layout.ranks() == 1 {
            slots.hand_over(victim, hash);
            *leaving =
                self.shards.home().replace(address, hash, record(address.slot), slots.rehash(0));
            victim
        } else {
            *leaving = self.shards.of(slots, victim).remove(address);
            slots.vacate(victim);
            let id = slots.occupy(newcomer);
            self.shards.home().insert(hash, record(layout.slot(id)), slots.rehash(layout.rank(id)));
            id
        };
        partition.evictions += 1;
        self.policy(|policy, entries| policy.insert(id, newcomer, entries));
        self.advance_tick(1);
    }
}
