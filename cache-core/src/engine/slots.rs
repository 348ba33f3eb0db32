//! A partition's ids, and the hash, weight and attributes behind each.

use std::time::Duration;

use crate::eviction::{Column, EntryId, Renumbering};
use crate::ids::grow;
use crate::{Attributes, Group, KeyHash, Newcomer, Queue, Timestamp};

#[derive(Default)]
pub(crate) struct Slots {
    hashes: Vec<KeyHash>,
    /// The id freed last. Eviction then insertion hands it on without touching `vacant`.
    spare: Option<EntryId>,
    len: usize,
    weight: u64,
    /// Absent until an entry has attributes.
    attributes: Option<Box<AttributeColumns>>,
    /// Weights less one, so that an unweighted cache stores none.
    extra_weights: Column<u64>,
    vacant: Vec<EntryId>,
}

impl Slots {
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
        self.len >= EntryId::LIMIT as usize - (1 << 20)
    }

    /// [`KeyHash::VACANT`] unless the id is in use.
    #[inline]
    pub(crate) fn hash(&self, id: EntryId) -> KeyHash {
        self.hashes
            .get(id.index())
            .copied()
            .unwrap_or(KeyHash::VACANT)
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
        self.attributes
            .as_ref()
            .map_or(Attributes::NONE, |columns| columns.get(id))
    }

    #[inline]
    pub(crate) fn occupy(&mut self, newcomer: &Newcomer<'_>) -> EntryId {
        let id = self
            .spare
            .take()
            .or_else(|| self.vacant.pop())
            .unwrap_or_else(|| {
                let id = EntryId::new(self.id_count());
                grow(&mut self.hashes, id.index() + 1, KeyHash::VACANT);
                id
            });
        self.hashes[id.index()] = newcomer.hash;
        self.extra_weights.set(id, newcomer.weight - 1);
        self.set_attributes(id, newcomer.attributes);
        self.len += 1;
        self.weight += newcomer.weight;
        id
    }

    /// Returns the weight freed.
    #[inline]
    pub(crate) fn vacate(&mut self, id: EntryId) -> u64 {
        self.hashes[id.index()] = KeyHash::VACANT;
        if let Some(older) = self.spare.replace(id) {
            self.vacant.push(older);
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

    #[inline]
    pub(crate) fn set_attributes(&mut self, id: EntryId, attributes: &Attributes) {
        if self.attributes.is_some() || *attributes != Attributes::NONE {
            self.attributes.get_or_insert_default().set(id, attributes);
        }
    }

    /// Whether so many ids are vacant that renumbering pays for itself.
    pub(crate) fn is_sparse(&self) -> bool {
        self.hashes.len() > self.len + self.len / 4
    }

    /// Moves the highest ids into the vacant ones.
    pub(crate) fn renumber(&mut self) -> Renumbering {
        let (len, ids) = (self.len as u32, self.id_count());
        let high = (len..ids).map(EntryId::new).filter(|&id| self.is_live(id));
        let holes = (0..len).map(EntryId::new).filter(|&id| !self.is_live(id));
        let ids = Renumbering::new(self.len, high.zip(holes).collect());

        for &(old, new) in ids.moves() {
            self.hashes[new.index()] = self.hashes[old.index()];
        }
        self.hashes.truncate(self.len);
        self.hashes.shrink_to_fit();
        (self.spare, self.vacant) = (None, Vec::new());
        self.extra_weights.renumber(&ids);
        if let Some(columns) = &mut self.attributes {
            columns.renumber(&ids);
        }
        ids
    }
}

/// One column per attribute, so that each costs memory only once it is used.
#[derive(Default)]
struct AttributeColumns {
    queue: Column<Queue>,
    retention: Column<Option<Duration>>,
    event_time: Column<Option<Timestamp>>,
    group: Column<Option<Group>>,
    is_metadata: Column<bool>,
    tag: Column<u64>,
}

impl AttributeColumns {
    fn get(&self, id: EntryId) -> Attributes {
        Attributes {
            queue: self.queue.get(id),
            retention: self.retention.get(id),
            event_time: self.event_time.get(id),
            group: self.group.get(id),
            is_metadata: self.is_metadata.get(id),
            tag: self.tag.get(id),
        }
    }

    fn set(&mut self, id: EntryId, attributes: &Attributes) {
        self.queue.set(id, attributes.queue);
        self.retention.set(id, attributes.retention);
        self.event_time.set(id, attributes.event_time);
        self.group.set(id, attributes.group);
        self.is_metadata.set(id, attributes.is_metadata);
        self.tag.set(id, attributes.tag);
    }

    fn renumber(&mut self, ids: &Renumbering) {
        self.queue.renumber(ids);
        self.retention.renumber(ids);
        self.event_time.renumber(ids);
        self.group.renumber(ids);
        self.is_metadata.renumber(ids);
        self.tag.renumber(ids);
    }
}
