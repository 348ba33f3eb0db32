//! A partition's ids, and the hash, weight and attributes behind each.

use std::ops::Range;

use super::Layout;
use super::attribute_columns::AttributeColumns;
use crate::eviction::{Column, EntryId, Renumbering};
use crate::ids::grow;
use crate::prefetch::prefetch;
use crate::store::{Address, Slot};
use crate::{Attributes, KeyHash, Newcomer};

/// The fields that every insert writes come first.
#[repr(C)]
pub(crate) struct Slots {
    /// The id freed last. Eviction then insertion can hand it on without touching `pools`.
    spare: Option<EntryId>,
    len: usize,
    weight: u64,
    pub(super) layout: Layout,
    hashes: Vec<KeyHash>,
    /// Absent until an entry has attributes.
    attributes: Option<Box<AttributeColumns>>,
    /// Weights less one, so that an unweighted cache stores none.
    extra_weights: Column<u64>,
    /// By rank.
    pools: Box<[Pool]>,
}

/// The ids of one shard.
#[derive(Clone, Default)]
struct Pool {
    vacant: Vec<EntryId>,
    /// The slots handed out so far, vacant or not.
    slots: u32,
}

impl Slots {
    pub(crate) fn new(layout: Layout) -> Self {
        Self {
            hashes: Vec::new(),
            spare: None,
            layout,
            len: 0,
            weight: 0,
            attributes: None,
            extra_weights: Column::new(),
            pools: vec![Pool::default(); layout.ranks()].into(),
        }
    }

    #[inline]
    pub(crate) fn address(&self, id: EntryId) -> Address {
        Address { hash: self.hash(id), slot: self.layout.slot(id) }
    }

    #[inline]
    pub(crate) fn prefetch(&self, id: EntryId) {
        prefetch(&self.hashes, id.index());
    }

    /// Gives the hash in each slot of one shard.
    #[inline]
    pub(crate) fn rehash(&self, rank: usize) -> impl Fn(Slot) -> KeyHash {
        move |slot| self.hash(self.layout.id(rank, slot))
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(crate) fn total_weight(&self) -> u64 {
        self.weight
    }

    /// One more than the highest id, in use or not.
    pub(crate) fn id_count(&self) -> u32 {
        self.hashes.len() as u32
    }

    /// Leaves a margin for writers that were admitted and are waiting to roam.
    #[inline]
    pub(crate) fn is_out_of_ids(&self) -> bool {
        self.id_count() >= EntryId::LIMIT - (1 << 24)
    }

    /// [`KeyHash::VACANT`] unless the id is in use.
    #[inline]
    pub(crate) fn hash(&self, id: EntryId) -> KeyHash {
        self.hashes.get(id.index()).copied().unwrap_or(KeyHash::VACANT)
    }

    #[inline]
    pub(crate) fn is_live(&self, id: EntryId) -> bool {
        self.hash(id) != KeyHash::VACANT
    }

    #[inline]
    pub(crate) fn weight(&self, id: EntryId) -> u64 {
        self.extra_weights.get(id) + 1
    }

    pub(crate) fn attributes(&self, id: EntryId) -> Attributes {
        self.attributes.as_ref().map_or(Attributes::NONE, |columns| columns.get(id))
    }

    #[inline]
    pub(crate) fn is_pinned(&self, id: EntryId) -> bool {
        self.attributes.as_ref().is_some_and(|columns| columns.is_pinned.get(id))
    }

    /// The slots handed out in one shard.
    pub(crate) fn slot_count(&self, rank: usize) -> usize {
        self.pools[rank].slots as usize
    }

    #[inline(always)]
    pub(crate) fn occupy(&mut self, newcomer: &Newcomer<'_>) -> EntryId {
        let (layout, rank) = (self.layout, self.layout.rank_of_hash(newcomer.hash));
        let spare = self.spare.take_if(|id| layout.rank(*id) == rank);
        let id = spare.unwrap_or_else(|| self.draw(rank));
        self.hashes[id.index()] = newcomer.hash;
        self.extra_weights.set(id, newcomer.weight - 1);
        self.set_attributes(id, newcomer.attributes);
        self.len += 1;
        self.weight += newcomer.weight;
        id
    }

    /// Whether every entry weighs 1 and has no attributes.
    #[inline]
    pub(crate) fn are_plain(&self) -> bool {
        self.weight == self.len as u64 && self.attributes.is_none()
    }

    /// Gives a plain entry's id to another.
    #[inline]
    pub(crate) fn hand_over(&mut self, id: EntryId, hash: KeyHash) {
        self.hashes[id.index()] = hash;
    }

    fn draw(&mut self, rank: usize) -> EntryId {
        let pool = &mut self.pools[rank];
        pool.vacant.pop().unwrap_or_else(|| {
            let id = self.layout.id(rank, Slot(pool.slots));
            pool.slots += 1;
            if id.index() >= self.hashes.len() {
                grow(&mut self.hashes, id.index() + 1, KeyHash::VACANT);
            }
            id
        })
    }

    /// Returns the weight freed.
    #[inline]
    pub(crate) fn vacate(&mut self, id: EntryId) -> u64 {
        self.hashes[id.index()] = KeyHash::VACANT;
        if let Some(older) = self.spare.replace(id) {
            self.pools[self.layout.rank(older)].vacant.push(older);
        }
        let weight = self.weight(id);
        self.len -= 1;
        self.weight -= weight;
        weight
    }

    pub(crate) fn set_weight(&mut self, id: EntryId, weight: u64) {
        self.weight = self.weight - self.weight(id) + weight;
        self.extra_weights.set(id, weight - 1);
    }

    #[inline(always)]
    pub(crate) fn set_attributes(&mut self, id: EntryId, attributes: &Attributes) {
        if self.attributes.is_some() || *attributes != Attributes::NONE {
            self.attributes.get_or_insert_default().set(id, attributes);
        }
    }

    /// Whether so many ids are vacant that renumbering pays for itself.
    pub(crate) fn is_sparse(&self) -> bool {
        let drawn: usize = self.pools.iter().map(|pool| pool.slots as usize).sum();
        drawn > self.len + self.len / 2
    }

    /// Moves the highest ids of each shard into its vacant ones.
    pub(crate) fn renumber(&mut self) -> Renumbering {
        let mut moves = Vec::new();
        for rank in 0..self.pools.len() {
            let ids = |slots: Range<u32>| slots.map(|slot| self.layout.id(rank, Slot(slot)));
            let drawn = self.pools[rank].slots;
            let live = ids(0..drawn).filter(|&id| self.is_live(id)).count() as u32;
            let high = ids(live..drawn).filter(|&id| self.is_live(id));
            moves.extend(high.zip(ids(0..live).filter(|&id| !self.is_live(id))));
            self.pools[rank] = Pool { vacant: Vec::new(), slots: live };
        }
        moves.sort_unstable();
        for &(old, new) in &moves {
            self.hashes.swap(old.index(), new.index());
        }
        let last = self.hashes.iter().rposition(|&hash| hash != KeyHash::VACANT);
        self.hashes.truncate(last.map_or(0, |last| last + 1));
        self.hashes.shrink_to_fit();
        self.spare = None;

        let ids = Renumbering::new(self.hashes.len(), moves);
        self.extra_weights.renumber(&ids);
        if let Some(columns) = &mut self.attributes {
            columns.renumber(&ids);
        }
        ids
    }
}
