//! What the store holds for one key.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::num::NonZeroU32;

use super::footprint::Epoch;
use crate::eviction::{Mark, Tick};
use crate::mark::Stamp;
use crate::store::Slot;
use crate::sync::{AtomicU16, Ordering::Relaxed};

/// A key, its value's handle, and eight bytes of the engine's. Records compare by key.
pub struct Record<K, H> {
    pub(crate) key: K,
    pub(crate) handle: H,
    /// The slot plus one, so that an absent record takes no extra space.
    slot: NonZeroU32,
    // Hints, updated under a shared lock: a lost update costs accuracy only, so none needs a CAS.
    mark: AtomicU16,
    epoch: AtomicU16,
}

impl<K, H> Record<K, H> {
    #[inline]
    pub(crate) fn new(key: K, handle: H, slot: Slot, now: Tick, epoch: Epoch) -> Self {
        let mark = AtomicU16::new(Mark::new(now, 0).0);
        Self {
            key,
            handle,
            slot: NonZeroU32::MIN.saturating_add(slot.0),
            mark,
            epoch: AtomicU16::new(epoch.0),
        }
    }

    /// The record's number within its shard.
    #[inline]
    pub fn slot(&self) -> Slot {
        Slot(self.slot.get() - 1)
    }

    pub(crate) fn move_to(&mut self, slot: Slot) {
        self.slot = NonZeroU32::MIN.saturating_add(slot.0);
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
