//! An LRU stack of the sampled keys, which tells how deep a key lay.

use hashbrown::HashTable;
use tidecache_core::KeyHash;
use tidecache_core::sizing::SampleRate;

const SLOTS: usize = 1 << 15;
/// Leaves a quarter of the slots free after a compaction.
pub(super) const MAX_KEYS: usize = SLOTS / 4 * 3;
/// Keeps the sum of all slots within 64 bits.
const MAX_WEIGHT: u64 = u64::MAX / SLOTS as u64;

// A slot, its sum and its bucket in the index, leaving room in 1 MiB for the histograms.
const _: () = assert!(SLOTS * (size_of::<Slot>() + size_of::<u64>() + 3) <= 864 << 10);

#[derive(Clone, Copy)]
struct Slot {
    hash: KeyHash,
    /// Zero once the key has moved to a later slot.
    weight: u64,
}

/// Every use appends a slot, so a key's depth is the weight of the slots from its own onward.
#[derive(Default)]
pub(super) struct Stack {
    slots: Vec<Slot>,
    index: HashTable<u16>,
    sums: PrefixSums,
}

impl Stack {
    /// Whether it must be compacted before the next `touch`.
    pub(super) fn is_full(&self) -> bool {
        self.slots.len() == SLOTS || self.index.len() > MAX_KEYS
    }

    /// Moves a key to the top and returns its former depth, itself included. `weigh` is given its
    /// former weight.
    pub(super) fn touch(
        &mut self,
        hash: KeyHash,
        weigh: impl FnOnce(Option<u64>) -> u64,
    ) -> Option<u64> {
        let top = self.slots.len() as u16;
        let found = self.index.find_mut(hash.get(), |&at| self.slots[usize::from(at)].hash == hash);
        let former = found.map(|at| usize::from(std::mem::replace(at, top)));
        let depth = former.map(|at| self.sums.total - self.sums.before(at));
        let former_weight = former.map(|at| {
            let weight = std::mem::take(&mut self.slots[at].weight);
            self.sums.subtract(at, weight);
            weight
        });
        let weight = weigh(former_weight).clamp(1, MAX_WEIGHT);
        self.slots.push(Slot { hash, weight });
        self.sums.push(weight);
        if former.is_none() {
            self.enter(top);
        }
        depth
    }

    /// Forgets the keys that lie deeper than `reach` in the whole key space, lowers `rate` until
    /// fewer than `keys` are left, and returns the new rate.
    pub(super) fn compact(&mut self, mut rate: SampleRate, reach: u64, keys: usize) -> SampleRate {
        let excess = self.sums.total.saturating_sub((reach as f64 * rate.fraction()).ceil() as u64);
        let mut passed = 0;
        self.slots.retain(|slot| {
            passed += slot.weight;
            slot.weight > 0 && passed > excess
        });
        while self.slots.len() > keys {
            rate = SampleRate::from_fraction(rate.fraction() * 0.9);
            self.slots.retain(|slot| rate.includes(slot.hash));
        }
        self.index.clear();
        self.sums.clear();
        for at in 0..self.slots.len() {
            self.sums.push(self.slots[at].weight);
            self.enter(at as u16);
        }
        rate
    }

    fn enter(&mut self, at: u16) {
        let hash = |at: &u16| self.slots[usize::from(*at)].hash.get();
        self.index.insert_unique(hash(&at), at, hash);
    }
}

/// A Fenwick tree that grows at its end.
#[derive(Default)]
struct PrefixSums {
    nodes: Vec<u64>,
    total: u64,
}

impl PrefixSums {
    fn push(&mut self, value: u64) {
        let at = self.nodes.len();
        let children: u64 = (0..at.trailing_ones()).map(|bit| self.nodes[at - (1 << bit)]).sum();
        self.nodes.push(value + children);
        self.total += value;
    }

    fn subtract(&mut self, mut at: usize, value: u64) {
        self.total -= value;
        while let Some(node) = self.nodes.get_mut(at) {
            *node -= value;
            at |= at + 1;
        }
    }

    fn before(&self, mut end: usize) -> u64 {
        let mut sum = 0;
        while end > 0 {
            sum += self.nodes[end - 1];
            end &= end - 1;
        }
        sum
    }

    fn clear(&mut self) {
        self.nodes.clear();
        self.total = 0;
    }
}
