//! How the keyspace is cut.

use std::ops::RangeInclusive;

/// A number of shards that [`ShardCount::new`] does not accept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the number of shards must be a power of two from 16 to 65536, not {0}")]
pub struct ShardCountError(u32);

/// Into how many shards the keyspace is cut: 256 by default.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ShardCount(u32);

/// One shard of a [`ShardCount`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ShardId(u16);

impl ShardId {
    /// Its place among the shards, from 0, in the order of their hashes.
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

impl ShardCount {
    /// Fails unless `count` is a power of two from 16 to 65,536.
    pub fn new(count: u32) -> Result<Self, ShardCountError> {
        let is_valid = count.is_power_of_two() && (16..=65_536).contains(&count);
        is_valid.then_some(Self(count)).ok_or(ShardCountError(count))
    }

    /// The number of shards.
    pub const fn get(self) -> u32 {
        self.0
    }

    /// The shard that the leading bits of `hash` name. A short hash is padded with zeros.
    pub fn shard_of(self, hash: &[u8]) -> ShardId {
        let byte = |at: usize| hash.get(at).copied().unwrap_or(0);
        ShardId(u16::from_be_bytes([byte(0), byte(1)]) >> self.spare_bits())
    }

    /// The shard with this [`ShardId::index`], if there is one.
    pub fn shard(self, index: usize) -> Option<ShardId> {
        (index < self.0 as usize).then_some(ShardId(index as u16))
    }

    /// The first two bytes, big-endian, of the hashes in `shard`.
    pub fn prefix_range(self, shard: ShardId) -> RangeInclusive<u16> {
        let first = shard.0 << self.spare_bits();
        first..=first | ((1 << self.spare_bits()) - 1)
    }

    /// Every shard, in order.
    pub fn iter(self) -> impl ExactSizeIterator<Item = ShardId> {
        (0..self.0).map(|index| ShardId(index as u16))
    }

    /// The bits of a two-byte prefix that do not name the shard.
    fn spare_bits(self) -> u32 {
        u16::BITS - self.0.ilog2()
    }
}

impl Default for ShardCount {
    fn default() -> Self {
        Self(256)
    }
}
