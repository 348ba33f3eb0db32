//! Eviction by lot.

use tidecache_core::eviction::{Column, Entries, EntryId, Needs, Renumbering};
use tidecache_core::{Eviction, Newcomer};

/// Evicts any entry, each as likely as the next whatever its weight. Hits cost nothing.
#[derive(Clone, Debug)]
pub struct Random {
    held: Vec<EntryId>,
    positions: Column<u32>,
    state: u64,
}

impl Random {
    /// The policy whose draws follow from `seed`.
    pub fn new(seed: u64) -> Self {
        Self { held: Vec::new(), positions: Column::new(), state: seed }
    }

    /// A position in `held`, from the well-mixed high bits of Knuth's MMIX generator.
    fn draw(&mut self) -> usize {
        self.state = self
            .state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        ((u128::from(self.state) * self.held.len() as u128) >> 64) as usize
    }

    fn take(&mut self, position: usize) -> EntryId {
        let id = self.held.swap_remove(position);
        if let Some(&moved) = self.held.get(position) {
            self.positions.set(moved, position as u32);
        }
        id
    }
}

impl Eviction for Random {
    fn needs(&self) -> Needs {
        Needs::new()
    }

    fn insert(&mut self, id: EntryId, _: &Newcomer<'_>, _: &mut Entries<'_>) {
        self.positions.set(id, self.held.len() as u32);
        self.held.push(id);
    }

    fn remove(&mut self, id: EntryId, _: &mut Entries<'_>) {
        self.take(self.positions.get(id) as usize);
    }

    fn evict(&mut self, _: Option<&Newcomer<'_>>, _: &mut Entries<'_>) -> Option<EntryId> {
        let position = self.draw();
        (!self.held.is_empty()).then(|| self.take(position))
    }

    fn for_each(&self, visit: &mut dyn FnMut(EntryId)) {
        self.held.iter().copied().for_each(visit);
    }

    fn renumber(&mut self, ids: &Renumbering) {
        self.held.iter_mut().for_each(|id| *id = ids.new_id(*id));
        self.held.shrink_to_fit();
        self.positions.renumber(ids);
    }
}
