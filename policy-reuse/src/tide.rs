//! Tide, the default policy.

use tidecache_core::eviction::{Entries, EntryId, Mark, Marking, Needs, Renumbering};
use tidecache_core::{Eviction, Figures, KeyHash, Newcomer};

use crate::ghosts::{EPOCHS_PER_TURNOVER, Ghost, Ghosts};
use crate::queues::{Place, Queues};

/// The bounds of probation's part of the weight held.
const MIN_SHARE: f64 = 0.03;
const MAX_SHARE: f64 = 0.30;
/// The entries by which one near miss moves that part.
const STEP: f64 = 3.0;
/// A ghost younger than this would have been a hit in a slightly longer queue.
const NEAR_MISS: u32 = EPOCHS_PER_TURNOVER / 10;
/// How many of main's entries a returning key may pass in search of a rival.
const SEARCH: usize = 64;

/// The default policy: it resists scans and loops, and follows a workload that changes.
///
/// New keys wait in a short probation queue, and move to the main queue if they are used again.
/// An evicted key that returns displaces an entry of the main queue only if it was used more
/// recently than that entry. The split between the queues tunes itself.
#[derive(Clone, Debug)]
pub struct Tide {
    queues: Queues,
    ghosts: Ghosts,
    /// Probation's target, as a part of the weight held. The nominal capacity plays no part,
    /// since a partition or a wrapped policy may hold much more or less.
    share: f64,
    /// The key that room is being made for, and where it will go.
    expected: Option<(KeyHash, Place)>,
    /// The weight inserted since the last eviction.
    unopposed: u64,
}

impl Tide {
    /// The policy, which has no settings.
    pub fn new() -> Self {
        Self {
            queues: Queues::default(),
            ghosts: Ghosts::default(),
            share: MIN_SHARE,
            expected: None,
            unopposed: 0,
        }
    }

    /// The weight that probation should have.
    #[inline]
    fn target(&self) -> u64 {
        ((self.queues.weight() as f64 * self.share) as u64).max(1)
    }

    #[inline]
    fn place_for(&mut self, hash: KeyHash, entries: &mut Entries<'_>) -> Place {
        match self.expected.take() {
            Some((expected, place)) if expected == hash => place,
            _ => match self.ghosts.take(hash, entries.tick()) {
                Some(ghost) => self.readmit(ghost, entries),
                None => Place::Probation,
            },
        }
    }

    fn readmit(&mut self, ghost: Ghost, entries: &mut Entries<'_>) -> Place {
        let life = match ghost.place {
            Place::Probation => EPOCHS_PER_TURNOVER,
            Place::Main => EPOCHS_PER_TURNOVER / 2,
        };
        if ghost.age > life {
            return Place::Probation;
        }
        if ghost.age <= NEAR_MISS {
            self.lengthen(ghost.place);
        }
        if self.queues.weight_of(Place::Probation) > self.target() {
            return Place::Main;
        }
        let Some(rival) = self.queues.sweep_main(SEARCH, entries) else {
            return Place::Main;
        };
        // In a loop every resident was used since the returning key was, so the residents stay.
        if ghost.idle < entries.tick().since(rival.last_use()) {
            return Place::Main;
        }
        if rival.uses() == 0 {
            self.queues.rotate_main();
        }
        Place::Probation
    }

    fn lengthen(&mut self, place: Place) {
        let step = STEP / self.queues.len().max(1) as f64;
        self.share = match place {
            Place::Probation => (self.share + step).min(MAX_SHARE),
            Place::Main => (self.share - step).max(MIN_SHARE),
        };
    }

    /// Takes probation's first unused entry, promoting the used, while it has `floor` of weight.
    #[inline]
    fn evict_probation(
        &mut self,
        floor: u64,
        entries: &mut Entries<'_>,
    ) -> Option<(EntryId, Mark)> {
        while self.queues.weight_of(Place::Probation) >= floor
            || self.queues.len_of(Place::Main) == 0
        {
            let id = self.queues.pop(Place::Probation, entries)?;
            let mark = entries.take_all_uses(id);
            if mark.uses() == 0 {
                return Some((id, mark));
            }
            self.queues.push(Place::Main, id, entries.weight(id));
        }
        None
    }

    /// While nothing is evicted, what overflows probation has main for free.
    fn spill(&mut self, entries: &mut Entries<'_>) {
        if self.queues.weight_of(Place::Probation) > self.target()
            && let Some(id) = self.queues.pop(Place::Probation, entries)
        {
            self.queues.push(Place::Main, id, entries.weight(id));
        }
    }
}

impl Default for Tide {
    fn default() -> Self {
        Self::new()
    }
}

impl Eviction for Tide {
    fn needs(&self) -> Needs {
        Needs::new().marks(Marking::OncePerTick)
    }

    fn prepare(&mut self, newcomer: &Newcomer<'_>, entries: &mut Entries<'_>) {
        self.expected = Some((newcomer.hash, self.place_for(newcomer.hash, entries)));
    }

    fn insert(&mut self, id: EntryId, newcomer: &Newcomer<'_>, entries: &mut Entries<'_>) {
        let place = self.place_for(newcomer.hash, entries);
        self.queues.push(place, id, newcomer.weight);
        self.unopposed = self.unopposed.saturating_add(newcomer.weight);
        if self.unopposed > self.queues.weight() / 2 {
            self.spill(entries);
        }
    }

    fn remove(&mut self, id: EntryId, entries: &mut Entries<'_>) {
        self.queues.remove(id, entries);
    }

    fn reweigh(&mut self, id: EntryId, old: u64, entries: &mut Entries<'_>) {
        self.queues.reweigh(id, old, entries);
    }

    fn evict(
        &mut self,
        writer: Option<&Newcomer<'_>>,
        entries: &mut Entries<'_>,
    ) -> Option<EntryId> {
        let is_for_main =
            writer.is_some_and(|writer| self.expected == Some((writer.hash, Place::Main)));
        let floor = self.target().saturating_add(u64::from(is_for_main));
        let (place, (id, mark)) = match self.evict_probation(floor, entries) {
            Some(victim) => (Place::Probation, victim),
            None => (Place::Main, self.queues.evict_main(entries)?),
        };
        let (hash, now) = (entries.hash(id), entries.tick());
        self.ghosts
            .add(hash, place, mark.last_use(), now, self.queues.len());
        self.unopposed = 0;
        Some(id)
    }

    fn for_each(&self, visit: &mut dyn FnMut(EntryId)) {
        self.queues.for_each(visit);
    }

    fn renumber(&mut self, ids: &Renumbering) {
        self.queues.renumber(ids);
        self.ghosts.shrink(self.queues.len());
    }

    fn report(&self, figures: &mut Figures) {
        figures.gauge(
            "tide_probation_weight",
            "The weight of the entries that have yet to be used again.",
            self.queues.weight_of(Place::Probation) as f64,
        );
    }
}
