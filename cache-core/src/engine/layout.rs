//! How a partition's ids map to the store's shards and slots.

use crate::KeyHash;
use crate::eviction::EntryId;
use crate::store::Slot;

/// Shards are dealt out to partitions in turn. An id's low bits say which of its partition's
/// shards holds the entry, and the rest are the slot there, so no table is needed either way.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    partition: u16,
    partition_bits: u8,
    /// The partition has two to this power of shards. A shard's rank is its place among them.
    rank_bits: u8,
    rank_mask: u16,
}

impl Layout {
    pub(crate) fn new(partition: u16, partitions: usize, shards: usize) -> Self {
        let (partition_bits, rank_bits) =
            (partitions.ilog2() as u8, (shards / partitions).ilog2() as u8);
        Self { partition, partition_bits, rank_bits, rank_mask: (1 << rank_bits) - 1 }
    }

    #[inline]
    pub(super) fn ranks(self) -> usize {
        1 << self.rank_bits
    }

    #[inline]
    pub(super) fn rank_of_hash(self, hash: KeyHash) -> usize {
        hash.shard(usize::MAX) >> self.partition_bits & usize::from(self.rank_mask)
    }

    #[inline]
    pub(super) fn rank(self, id: EntryId) -> usize {
        id.index() & usize::from(self.rank_mask)
    }

    #[inline]
    pub(super) fn shard(self, rank: usize) -> usize {
        rank << self.partition_bits | usize::from(self.partition)
    }

    #[inline]
    pub(super) fn slot(self, id: EntryId) -> Slot {
        Slot(id.get() >> self.rank_bits)
    }

    #[inline]
    pub(super) fn id(self, rank: usize, slot: Slot) -> EntryId {
        EntryId::new(slot.0 << self.rank_bits | rank as u32)
    }
}
