//! A hash table from hashes to slots, at one cache line a lookup and with no tombstones.
//!
//! The layout follows the idea of Meta's F14 tables: a full chunk sends entries on to the next,
//! and counts them, so that a search knows when to stop and a removal leaves nothing behind.

use std::sync::atomic::{AtomicPtr, AtomicUsize, Ordering::Relaxed};

use wide::u8x16;

use crate::KeyHash;
use crate::prefetch::{prefetch, prefetch_at};
use crate::store::{Address, Slot};

const WIDTH: usize = 12;
/// Entries per chunk at which the table grows. Beyond it, misses often read a second line.
const MAX_LOAD: usize = 8;
const EMPTY: u8 = 0;

#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
struct Chunk {
    /// One tag per entry, then four counts of the entries that passed this chunk when it was full.
    header: [u8; 16],
    slots: [Slot; WIDTH],
}

impl Chunk {
    /// The positions that carry `tag`.
    #[inline]
    fn positions(&self, tag: u8) -> impl Iterator<Item = usize> + use<> {
        let equal = u8x16::from(self.header).cmp_eq(u8x16::splat(tag));
        let mut bits = equal.move_mask() as u32 & ((1 << WIDTH) - 1);
        std::iter::from_fn(move || {
            let position = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
            bits &= bits - 1;
            Some(position)
        })
    }

    #[inline]
    fn was_passed_by(&self, tag: u8) -> bool {
        self.header[passed_position(tag)] > 0
    }

    /// A count that has reached its limit is no longer exact, and stays there until a rebuild.
    fn count_passing(&mut self, tag: u8, change: i8) {
        let count = &mut self.header[passed_position(tag)];
        if *count < u8::MAX {
            *count = count.saturating_add_signed(change);
        }
    }
}

#[inline]
fn tag_of(hash: KeyHash) -> u8 {
    ((hash.get() >> 56) as u8).max(EMPTY + 1)
}

#[inline]
fn passed_position(tag: u8) -> usize {
    WIDTH + usize::from(tag % 4)
}

#[inline]
fn home_among(chunks: usize, hash: KeyHash) -> usize {
    ((u64::from(hash.get() as u32) * chunks as u64) >> 32) as usize
}

/// Where an index lies, so that a reader can ask for its chunk while it waits for the lock.
/// It is only a hint: a stale or torn one prefetches the wrong memory, and loom need not see it.
#[derive(Default)]
pub(super) struct Signpost {
    chunks: AtomicPtr<Chunk>,
    len: AtomicUsize,
}

impl Signpost {
    #[inline]
    pub(super) fn point_to(&self, index: &Index) {
        let (chunks, len) = (index.chunks.as_ptr().cast_mut(), index.chunks.len());
        if (chunks, len) != (self.chunks.load(Relaxed), self.len.load(Relaxed)) {
            self.chunks.store(chunks, Relaxed);
            self.len.store(len, Relaxed);
        }
    }

    #[inline]
    pub(super) fn prefetch(&self, hash: KeyHash) {
        let home = home_among(self.len.load(Relaxed), hash);
        prefetch_at(self.chunks.load(Relaxed).wrapping_add(home));
    }
}

#[derive(Default)]
pub(super) struct Index {
    chunks: Box<[Chunk]>,
    len: usize,
    /// The last address removed. Its chunk is fetched now and changed at the next removal, which
    /// saves waiting for memory. Until then searches may be offered its slot, and reject it.
    leaving: Option<Address>,
}

impl Index {
    pub(super) fn len(&self) -> usize {
        self.len - usize::from(self.leaving.is_some())
    }

    /// The first answer that `check` gives for a slot that may have `hash`.
    #[inline(always)]
    pub(super) fn find<R>(
        &self,
        hash: KeyHash,
        mut check: impl FnMut(Slot) -> Option<R>,
    ) -> Option<R> {
        let (tag, home) = (tag_of(hash), self.home(hash));
        let mut at = home;
        loop {
            let chunk = self.chunks.get(at)?;
            for position in chunk.positions(tag) {
                if let Some(found) = check(chunk.slots[position]) {
                    return Some(found);
                }
            }
            if !chunk.was_passed_by(tag) {
                return None;
            }
            at = Some(self.next(at)).filter(|&next| next != home)?;
        }
    }

    #[inline]
    pub(super) fn insert(&mut self, address: Address, rehash: impl Fn(Slot) -> KeyHash) {
        if self.len() >= self.chunks.len() * MAX_LOAD {
            self.rebuild(self.len + self.len / 2 + 1, &rehash);
        }
        self.place(address);
    }

    /// Takes out an address that the index holds.
    #[inline(always)]
    pub(super) fn remove(&mut self, address: Address) {
        prefetch(&self.chunks, self.home(address.hash));
        if let Some(earlier) = self.leaving.replace(address) {
            self.erase(earlier);
        }
    }

    /// Gives the slot of an address that the index holds to a new hash.
    #[inline(always)]
    pub(super) fn replace(&mut self, old: Address, hash: KeyHash) {
        self.remove(old);
        self.place(Address { hash, slot: old.slot });
    }

    #[inline(always)]
    fn erase(&mut self, Address { hash, slot }: Address) {
        let (tag, mut at) = (tag_of(hash), self.home(hash));
        for _ in 0..self.chunks.len() {
            let chunk = &mut self.chunks[at];
            if let Some(position) = chunk.positions(tag).find(|&p| chunk.slots[p] == slot) {
                chunk.header[position] = EMPTY;
                self.len -= 1;
                return;
            }
            chunk.count_passing(tag, -1);
            at = self.next(at);
        }
    }

    /// Makes room for `entries`, and no more.
    #[cold]
    pub(super) fn rebuild(&mut self, entries: usize, rehash: &dyn Fn(Slot) -> KeyHash) {
        if let Some(address) = self.leaving.take() {
            self.erase(address);
        }
        let chunks = vec![Chunk::default(); entries.div_ceil(MAX_LOAD)].into();
        let old = std::mem::replace(self, Self { chunks, ..Self::default() });
        for chunk in &old.chunks {
            for (_, slot) in
                chunk.header.into_iter().zip(chunk.slots).filter(|&(tag, _)| tag != EMPTY)
            {
                self.place(Address { hash: rehash(slot), slot });
            }
        }
    }

    #[inline(always)]
    fn place(&mut self, Address { hash, slot }: Address) {
        let (tag, mut at) = (tag_of(hash), self.home(hash));
        loop {
            let chunk = &mut self.chunks[at];
            if let Some(position) = chunk.positions(EMPTY).next() {
                (chunk.header[position], chunk.slots[position]) = (tag, slot);
                self.len += 1;
                return;
            }
            chunk.count_passing(tag, 1);
            at = self.next(at);
        }
    }

    #[inline]
    fn home(&self, hash: KeyHash) -> usize {
        home_among(self.chunks.len(), hash)
    }

    #[inline]
    fn next(&self, at: usize) -> usize {
        if at + 1 == self.chunks.len() { 0 } else { at + 1 }
    }
}
