//! A FIFO queue of ids that writes memory only at its two ends.

use std::collections::VecDeque;

use tidecache_core::eviction::{Column, EntryId, Renumbering};

/// Slots that are never worth giving back.
const SLACK: usize = 16;

/// A removed id stays in its slot until it reaches the front. Ids are reused, so one id may fill
/// several slots, of which only the last can be live.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ring {
    /// The front slot is always live.
    slots: VecDeque<EntryId>,
    dead: usize,
    dead_by_id: Column<u16>,
}

impl Ring {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.slots.len() - self.dead
    }

    #[inline]
    pub(crate) fn front(&self) -> Option<EntryId> {
        self.slots.front().copied()
    }

    /// The id in the slot `distance` behind the front, which may be dead.
    #[inline]
    pub(crate) fn upcoming(&self, distance: usize) -> Option<EntryId> {
        self.slots.get(distance).copied()
    }

    #[inline]
    pub(crate) fn push(&mut self, id: EntryId) {
        if self.slots.len() == self.slots.capacity() {
            self.refit();
        }
        self.slots.push_back(id);
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<EntryId> {
        let id = self.slots.pop_front()?;
        if self.dead > 0 {
            self.drop_dead_front();
        }
        if self.slots.capacity() > 2 * (self.slots.len() + SLACK) {
            self.refit();
        }
        Some(id)
    }

    /// Takes out an id that the ring holds.
    pub(crate) fn remove(&mut self, id: EntryId) {
        let copies = self.dead_by_id.get(id) + 1;
        self.dead_by_id.set(id, copies);
        self.dead += 1;
        if copies == u16::MAX || self.dead > self.len() / 2 + SLACK {
            self.drop_all_dead();
        } else {
            self.drop_dead_front();
        }
    }

    pub(crate) fn for_each(&self, visit: &mut dyn FnMut(EntryId)) {
        let mut dead_by_id = self.dead_by_id.clone();
        for &id in &self.slots {
            if !take_one(&mut dead_by_id, id) {
                visit(id);
            }
        }
    }

    pub(crate) fn renumber(&mut self, ids: &Renumbering) {
        self.drop_all_dead();
        self.dead_by_id = Column::new();
        self.slots.iter_mut().for_each(|id| *id = ids.new_id(*id));
        self.slots.shrink_to_fit();
    }

    fn drop_dead_front(&mut self) {
        while let Some(id) = self.front()
            && take_one(&mut self.dead_by_id, id)
        {
            self.slots.pop_front();
            self.dead -= 1;
        }
    }

    fn drop_all_dead(&mut self) {
        self.slots.retain(|&id| !take_one(&mut self.dead_by_id, id));
        self.dead = 0;
    }

    /// Leaves a quarter spare, where the standard growth would leave half.
    #[cold]
    fn refit(&mut self) {
        let spare = self.slots.len() / 4 + SLACK;
        self.slots.shrink_to(self.slots.len() + spare);
        self.slots.reserve_exact(spare);
    }
}

/// Lowers the count for `id`, and says whether it was above zero.
fn take_one(counts: &mut Column<u16>, id: EntryId) -> bool {
    let count = counts.get(id);
    if count > 0 {
        counts.set(id, count - 1);
    }
    count > 0
}
