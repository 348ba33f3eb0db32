//! What the store holds for one key.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::num::NonZeroU32;

use super::footprint::Epoch;
use crate::eviction::{EntryId, Mark, Tick};
use crate::mark::Stamp;
use crate::store::Slot;
use crate::sync::{AtomicU16, Ordering::Relaxed};

/// What a get must check before it returns a record's value. It is kept above the slot's bits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Timing {
    None = 1,
    /// A fixed deadline, which has not passed if the partition's horizon has not.
    Deadline = 2,
    /// An idle time to restart, or a time to refresh.
    Lifetime = 3,
}

#[inline]
fn pack(timing: Timing, slot: Slot) -> NonZeroU32 {
    NonZeroU32::new(timing as u32 * EntryId::LIMIT).unwrap_or(NonZeroU32::MAX) | slot.0
}

/// A key, its value's handle, and eight bytes of the engine's. Records compare by key.
pub struct Record<K, H> {
    pub(crate) key: K,
    pub(crate) handle: H,
    /// The slot and the timing. It is never zero, so an absent record takes no extra space.
    word: NonZeroU32,
    // Hints, updated under a shared lock: a lost update costs accuracy only, so none needs a CAS.
    mark: AtomicU16,
    epoch: AtomicU16,
}

impl<K, H> Record<K, H> {
    #[inline]
    pub(crate) fn new(key: K, handle: H, slot: Slot, now: Tick, epoch: Epoch) -> Self {
        let mark = AtomicU16::new(Mark::new(now, 0).0);
        Self { key, handle, word: pack(Timing::None, slot), mark, epoch: AtomicU16::new(epoch.0) }
    }

    /// The record's number within its shard.
    #[inline]
    pub fn slot(&self) -> Slot {
        Slot(self.word.get() % EntryId::LIMIT)
    }

    pub(crate) fn move_to(&mut self, slot: Slot) {
        self.word = pack(self.timing(), slot);
    }

    #[inline]
    pub(crate) fn has_lifetime(&self) -> bool {
        self.word.get() >= Timing::Deadline as u32 * EntryId::LIMIT
    }

    #[inline]
    pub(crate) fn timing(&self) -> Timing {
        match self.word.get() / EntryId::LIMIT {
            2 => Timing::Deadline,
            3 => Timing::Lifetime,
            _ => Timing::None,
        }
    }

    pub(crate) fn set_timing(&mut self, timing: Timing) {
        self.word = pack(timing, self.slot());
    }

    /// The key.
    #[inline]
    pub fn key(&self) -> &K {
        &self.key
    }

    #[inline]
    pub(crate) fn note_use(&self, stamp: Stamp) {
        if let Some(mark) = Mark(self.mark.load(Relaxed)).after_hit(stamp) {
            self.mark.store(mark.0, Relaxed);
        }
    }

    /// Lowers the uses, and returns the mark as it was.
    #[inline]
    pub(crate) fn take_uses(&self, uses: u8) -> Mark {
        let mark = Mark(self.mark.load(Relaxed));
        if mark.less(uses) != mark {
            self.mark.store(mark.less(uses).0, Relaxed);
        }
        mark
    }

    #[inline]
    pub(crate) fn epoch(&self) -> Epoch {
        Epoch(self.epoch.load(Relaxed))
    }

    #[inline]
    pub(crate) fn set_epoch(&self, epoch: Epoch) {
        self.epoch.store(epoch.0, Relaxed);
    }
}

impl<K: PartialEq, H> PartialEq for Record<K, H> {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl<K: Eq, H> Eq for Record<K, H> {}

impl<K: Hash, H> Hash for Record<K, H> {
    fn hash<T: Hasher>(&self, state: &mut T) {
        self.key.hash(state);
    }
}

impl<K: fmt::Debug, H> fmt::Debug for Record<K, H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Record").field("key", &self.key).finish_non_exhaustive()
    }
}
