//! Making room for a write, in its own partition if that is fair and in others if not.

use super::Engine;
use super::departures::{Cause, Departures};
use super::locked::Locked;
use super::partition::Partition;
use crate::eviction::EntryId;
use crate::sync::MutexGuard;
use crate::{Newcomer, Store};

/// The right to lock a second partition. One thread has it at a time, and the others never wait
/// for it with a partition locked, so no cycle can form.
pub(super) type Roaming<'a> = MutexGuard<'a, Rota>;

/// Whose turn it is to give up an entry for another partition's sake.
#[derive(Default)]
pub(super) struct Rota {
    turn: usize,
    /// Whether, in the last round, a policy would not give up any of the entries that it holds.
    was_declined: bool,
}

pub(super) enum Shortage {
    NothingToEvict,
    /// Unlock, wait for the right to roam, and try again.
    MustRoam,
}

impl<'a, K, V, S: Store<K, V>> Locked<'a, K, V, S> {
    /// Evicts until the writer fits, and reserves its weight. `existing` is the entry that it
    /// replaces, and becomes `None` if that is evicted too.
    #[inline]
    pub(super) fn make_room(
        &mut self,
        writer: &Newcomer<'_>,
        existing: &mut Option<EntryId>,
        roaming: &mut Option<Roaming<'a>>,
        departures: &mut Departures<K, S::Handle>,
    ) -> Result<(), Shortage> {
        let bound = &self.engine.bound;
        let mut freed = 0;
        loop {
            let inherited = existing.map_or(0, |id| self.partition.slots.weight(id));
            if bound.trade(freed + inherited, writer.weight) {
                return Ok(());
            }
            match self.free_some(writer, existing, roaming, departures) {
                Ok(weight) => freed += weight,
                // While the search waited for other partitions, their removals may have made room.
                Err(_) if bound.trade(freed + inherited, writer.weight) => return Ok(()),
                Err(shortage) => {
                    bound.release(freed);
                    return Err(shortage);
                }
            }
        }
    }

    #[inline]
    fn free_some(
        &mut self,
        writer: &Newcomer<'_>,
        existing: &mut Option<EntryId>,
        roaming: &mut Option<Roaming<'a>>,
        departures: &mut Departures<K, S::Handle>,
    ) -> Result<u64, Shortage> {
        let is_alone = self.engine.partition_mask == 0;
        if !is_alone
            && self.partition.is_well_under_share()
            && let Some(weight) = self.borrow(Partition::is_over_share, roaming, departures)?
        {
            return Ok(weight);
        }
        if let Some((victim, weight)) = self.evict(Some(writer), Cause::Evicted, departures) {
            existing.take_if(|id| *id == victim);
            return Ok(weight);
        }
        if is_alone {
            return Err(Shortage::NothingToEvict);
        }
        match self.borrow(|_| true, roaming, departures)? {
            Some(weight) => Ok(weight),
            None if self.partition.holds_any()
                || roaming.as_ref().is_some_and(|rota| rota.was_declined) =>
            {
                Err(Shortage::NothingToEvict)
            }
            // Every partition was empty as the round passed, so the room moved behind it.
            None => Ok(0),
        }
    }

    #[cold]
    fn borrow(
        &mut self,
        may_give: fn(&Partition) -> bool,
        roaming: &mut Option<Roaming<'a>>,
        departures: &mut Departures<K, S::Handle>,
    ) -> Result<Option<u64>, Shortage> {
        let rota = match roaming {
            Some(rota) => rota,
            None => roaming.insert(self.engine.rota.try_lock().ok_or(Shortage::MustRoam)?),
        };
        let own = Some(self.index);
        Ok(self.engine.evict_in_turn(rota, own, may_give, Cause::Evicted, departures))
    }
}

impl<K, V, S: Store<K, V>> Engine<K, V, S> {
    /// Evicts one entry from the next partition that can give one, and returns its weight,
    /// which stays reserved unless the cause is a shrink.
    pub(super) fn evict_in_turn(
        &self,
        rota: &mut Rota,
        except: Option<usize>,
        may_give: impl Fn(&Partition) -> bool,
        cause: Cause,
        departures: &mut Departures<K, S::Handle>,
    ) -> Option<u64> {
        rota.was_declined = false;
        (0..self.partitions.len()).find_map(|_| {
            rota.turn = (rota.turn + 1) & self.partition_mask;
            if Some(rota.turn) == except {
                return None;
            }
            let mut locked = self.lock(rota.turn);
            if !may_give(&locked.partition) {
                return None;
            }
            let victim = locked.evict(None, cause, departures);
            rota.was_declined |= victim.is_none() && locked.partition.holds_any();
            let (_, weight) = victim?;
            if cause == Cause::Shrunk {
                // Before unlocking, or a writer could find the cache both full and empty.
                self.bound.release(weight);
            }
            Some(weight)
        })
    }
}
