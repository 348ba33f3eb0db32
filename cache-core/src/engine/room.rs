//! Making room for a write, in its own partition if that is fair and in others if not.

use super::Engine;
use super::departures::Departures;
use super::locked::Locked;
use super::partition::Partition;
use crate::Cause;
use crate::eviction::EntryId;
use crate::sync::MutexGuard;
use crate::{Newcomer, Refusal, Store, Timestamp};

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
    Refused(Refusal),
    /// Unlock, wait for the right to roam, and try again.
    MustRoam,
}

const NOTHING_TO_EVICT: Shortage = Shortage::Refused(Refusal::NothingToEvict);

impl<'a, K, V, S: Store<K, V>> Locked<'a, K, V, S> {
    /// Evicts until the writer fits, and reserves its weight. `existing` is the entry that it
    /// replaces, and becomes `None` if that is evicted too.
    #[inline(always)]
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

    #[inline(always)]
    fn free_some(
        &mut self,
        writer: &Newcomer<'_>,
        existing: &mut Option<EntryId>,
        roaming: &mut Option<Roaming<'a>>,
        departures: &mut Departures<K, S::Handle>,
    ) -> Result<u64, Shortage> {
        if let Some(now) = self.engine.now_if_any_due()
            && let Some(weight) = self.free_expired(now, existing, roaming, departures)?
        {
            return Ok(weight);
        }
        if self.engine.bound.pinned() > 0 && !self.fits_beside_pins(writer, *existing) {
            return Err(NOTHING_TO_EVICT);
        }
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
            return Err(NOTHING_TO_EVICT);
        }
        match self.borrow(|_| true, roaming, departures)? {
            Some(weight) => Ok(weight),
            None if self.partition.holds_any()
                || roaming.as_ref().is_some_and(|rota| rota.was_declined) =>
            {
                Err(NOTHING_TO_EVICT)
            }
            // Every partition was empty as the round passed, so the room moved behind it.
            None => Ok(0),
        }
    }

    /// An expired entry goes before any live one, whichever partition it is in.
    #[inline(never)]
    fn free_expired(
        &mut self,
        now: Timestamp,
        existing: &mut Option<EntryId>,
        roaming: &mut Option<Roaming<'a>>,
        departures: &mut Departures<K, S::Handle>,
    ) -> Result<Option<u64>, Shortage> {
        if let Some((expired, weight)) = self.reap(now, departures) {
            existing.take_if(|id| *id == expired);
            return Ok(Some(weight));
        }
        let rota = self.roam(roaming)?;
        let reaped =
            self.engine.reap_any(rota, now, Some(self.index), |other| other.reap(now, departures));
        Ok(reaped.map(|(_, weight)| weight))
    }

    /// Evicting is pointless unless this holds.
    #[cold]
    fn fits_beside_pins(&self, writer: &Newcomer<'_>, existing: Option<EntryId>) -> bool {
        let (bound, slots) = (&self.engine.bound, &self.partition.slots);
        let own = existing.filter(|&id| slots.is_pinned(id)).map_or(0, |id| slots.weight(id));
        writer.weight <= bound.capacity().saturating_sub(bound.pinned() - own)
    }

    fn roam<'r>(&self, roaming: &'r mut Option<Roaming<'a>>) -> Result<&'r mut Rota, Shortage> {
        Ok(match roaming {
            Some(rota) => rota,
            None => roaming.insert(self.engine.rota.try_lock().ok_or(Shortage::MustRoam)?),
        })
    }

    #[cold]
    fn borrow(
        &mut self,
        may_give: fn(&Partition<K, V>) -> bool,
        roaming: &mut Option<Roaming<'a>>,
        departures: &mut Departures<K, S::Handle>,
    ) -> Result<Option<u64>, Shortage> {
        let rota = self.roam(roaming)?;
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
        may_give: impl Fn(&Partition<K, V>) -> bool,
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
