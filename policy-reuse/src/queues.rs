//! The two weighed queues on which Tide and S3-FIFO are built.

use std::ops::{Index, IndexMut};

use tidecache_core::eviction::{Column, Entries, EntryId, Mark, Renumbering};

use crate::ring::Ring;

/// The most entries of main that one eviction spares. It bounds the time for which the lock is
/// held, however long the queue and however fast other threads renew its marks.
const PATIENCE: usize = 1024;

const LOOK_AHEAD: usize = 2;

/// Where an entry waits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Place {
    /// The short queue for keys that have yet to be used again.
    #[default]
    Probation,
    Main,
}

/// One value for each [`Place`].
#[derive(Clone, Debug, Default)]
pub(crate) struct PerPlace<T>([T; 2]);

impl<T> Index<Place> for PerPlace<T> {
    type Output = T;

    #[inline]
    fn index(&self, place: Place) -> &T {
        &self.0[place as usize]
    }
}

impl<T> IndexMut<Place> for PerPlace<T> {
    #[inline]
    fn index_mut(&mut self, place: Place) -> &mut T {
        &mut self.0[place as usize]
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Queues {
    weights: PerPlace<u64>,
    rings: PerPlace<Ring>,
    /// Written only on entering and leaving main, so most misses leave it alone.
    places: Column<Place>,
}

impl Queues {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len_of(Place::Probation) + self.len_of(Place::Main)
    }

    #[inline]
    pub(crate) fn len_of(&self, place: Place) -> usize {
        self.rings[place].len()
    }

    #[inline]
    pub(crate) fn weight(&self) -> u64 {
        self.weights[Place::Probation] + self.weights[Place::Main]
    }

    #[inline]
    pub(crate) fn weight_of(&self, place: Place) -> u64 {
        self.weights[place]
    }

    #[inline]
    pub(crate) fn push(&mut self, place: Place, id: EntryId, weight: u64) {
        self.rings[place].push(id);
        self.weights[place] += weight;
        if place == Place::Main {
            self.places.set(id, place);
        }
    }

    #[inline(always)]
    pub(crate) fn pop(&mut self, place: Place, entries: &Entries<'_>) -> Option<EntryId> {
        let id = self.rings[place].pop()?;
        self.forget(place, id, entries);
        self.look_ahead(place, entries);
        Some(id)
    }

    /// Each entry is asked for once, shortly before it reaches the front.
    #[inline]
    fn look_ahead(&self, place: Place, entries: &Entries<'_>) {
        if let Some(id) = self.rings[place].upcoming(LOOK_AHEAD) {
            entries.prefetch(id);
        }
    }

    /// Sends main's head to the back.
    #[inline]
    pub(crate) fn rotate_main(&mut self) {
        let main = &mut self.rings[Place::Main];
        if let Some(id) = main.pop() {
            main.push(id);
        }
    }

    /// Rotates main, taking a use from each head, until a head has none or `steps` have passed.
    /// Returns the mark of the head at which it stopped.
    #[inline]
    pub(crate) fn sweep_main(&mut self, steps: usize, entries: &mut Entries<'_>) -> Option<Mark> {
        for _ in 0..steps {
            let mark = entries.take_use(self.rings[Place::Main].front()?);
            if mark.uses() == 0 {
                return Some(mark);
            }
            self.rotate_main();
            self.look_ahead(Place::Main, entries);
        }
        Some(entries.mark(self.rings[Place::Main].front()?))
    }

    /// Takes the first entry of main to run out of uses.
    #[inline(never)]
    pub(crate) fn evict_main(&mut self, entries: &mut Entries<'_>) -> Option<(EntryId, Mark)> {
        let mark = self.sweep_main(PATIENCE, entries)?;
        Some((self.pop(Place::Main, entries)?, mark))
    }

    pub(crate) fn remove(&mut self, id: EntryId, entries: &Entries<'_>) {
        let place = self.places.get(id);
        self.rings[place].remove(id);
        self.forget(place, id, entries);
    }

    pub(crate) fn reweigh(&mut self, id: EntryId, old: u64, entries: &Entries<'_>) {
        let weight = &mut self.weights[self.places.get(id)];
        *weight = *weight - old + entries.weight(id);
    }

    pub(crate) fn for_each(&self, visit: &mut dyn FnMut(EntryId)) {
        self.rings[Place::Probation].for_each(visit);
        self.rings[Place::Main].for_each(visit);
    }

    pub(crate) fn renumber(&mut self, ids: &Renumbering) {
        self.rings[Place::Probation].renumber(ids);
        self.rings[Place::Main].renumber(ids);
        self.places.renumber(ids);
    }

    #[inline]
    fn forget(&mut self, place: Place, id: EntryId, entries: &Entries<'_>) {
        self.weights[place] -= entries.weight(id);
        if place == Place::Main {
            self.places.set(id, Place::default());
        }
    }
}
