//! A priority queue of entries that can also lose one from the middle.

use std::num::NonZeroU32;

use tidecache_core::eviction::{Column, EntryId, Renumbering};

/// Four children lie side by side in memory, and halve the depth of a binary heap.
const ARITY: usize = 4;

/// A min-heap of ids by key, with logarithmic updates.
#[derive(Clone, Debug, Default)]
pub(crate) struct IdHeap<K> {
    nodes: Vec<(K, EntryId)>,
    positions: Column<Option<NonZeroU32>>,
}

impl<K: Copy + Ord> IdHeap<K> {
    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn contains(&self, id: EntryId) -> bool {
        self.position(id).is_some()
    }

    pub(crate) fn first(&self) -> Option<(K, EntryId)> {
        self.nodes.first().copied()
    }

    /// Adds `id`, or changes its key.
    pub(crate) fn set(&mut self, id: EntryId, key: K) {
        let position = self.position(id).unwrap_or_else(|| {
            self.nodes.push((key, id));
            self.nodes.len() - 1
        });
        self.settle(position, (key, id));
    }

    pub(crate) fn pop(&mut self) -> Option<EntryId> {
        let (_, id) = self.first()?;
        self.remove(id);
        Some(id)
    }

    /// Takes `id` out, and says whether the heap held it.
    pub(crate) fn remove(&mut self, id: EntryId) -> bool {
        let Some(position) = self.position(id) else { return false };
        self.positions.set(id, None);
        self.nodes.swap_remove(position);
        if let Some(&moved) = self.nodes.get(position) {
            self.settle(position, moved);
        }
        true
    }

    /// The ids from the least key to the greatest.
    pub(crate) fn sorted(&self) -> impl Iterator<Item = EntryId> {
        let mut nodes = self.nodes.clone();
        nodes.sort_unstable();
        nodes.into_iter().map(|(_, id)| id)
    }

    pub(crate) fn renumber(&mut self, ids: &Renumbering) {
        self.nodes.iter_mut().for_each(|(_, id)| *id = ids.new_id(*id));
        self.nodes.shrink_to_fit();
        self.positions.renumber(ids);
    }

    fn position(&self, id: EntryId) -> Option<usize> {
        self.positions.get(id).map(|from_one| from_one.get() as usize - 1)
    }

    /// Moves the hole up or down to where `node` belongs, and fills it.
    fn settle(&mut self, mut hole: usize, node: (K, EntryId)) {
        while let Some(parent) = hole.checked_sub(1).map(|before| before / ARITY)
            && node.0 < self.nodes[parent].0
        {
            self.put(hole, self.nodes[parent]);
            hole = parent;
        }
        while let Some(child) = self.least_child(hole)
            && self.nodes[child].0 < node.0
        {
            self.put(hole, self.nodes[child]);
            hole = child;
        }
        self.put(hole, node);
    }

    fn least_child(&self, parent: usize) -> Option<usize> {
        let first = parent * ARITY + 1;
        (first..self.nodes.len().min(first + ARITY)).min_by_key(|&child| self.nodes[child].0)
    }

    fn put(&mut self, position: usize, node: (K, EntryId)) {
        self.nodes[position] = node;
        self.positions.set(node.1, NonZeroU32::new(position as u32 + 1));
    }
}
