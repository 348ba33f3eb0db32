//! Hits waiting for a policy that wants them in order.

use crossbeam_utils::CachePadded;

use super::lane::Lane;
use crate::KeyHash;
use crate::eviction::EntryId;
use crate::sync::{AtomicU64, Mutex, Ordering};

/// A reader that has buffered this many delivers them itself, so none is ever dropped.
const FULL: usize = if cfg!(loom) { 2 } else { 128 };

/// The hash tells whether the id still means the same entry at delivery.
pub(crate) type Hit = (EntryId, KeyHash);

pub(crate) struct HitBuffer {
    lanes: Box<[CachePadded<Mutex<Vec<Hit>>>]>,
    /// One bit per lane that holds hits, changed under that lane's lock.
    waiting: CachePadded<AtomicU64>,
}

impl HitBuffer {
    pub(crate) fn new() -> Self {
        Self {
            lanes: (0..Lane::COUNT).map(|_| CachePadded::default()).collect(),
            waiting: CachePadded::default(),
        }
    }

    /// Says whether the lane is now full.
    pub(crate) fn push(&self, lane: Lane, hit: Hit) -> bool {
        let mut hits = self.lanes[lane.index()].lock();
        if hits.is_empty() {
            self.waiting.fetch_or(1 << lane.index(), Ordering::Release);
        }
        hits.push(hit);
        hits.len() >= FULL
    }

    pub(crate) fn drain(&self, mut deliver: impl FnMut(Hit)) {
        let mut waiting = self.waiting.load(Ordering::Acquire);
        while waiting != 0 {
            let lane = waiting.trailing_zeros();
            waiting &= !(1 << lane);
            let mut hits = self.lanes[lane as usize].lock();
            self.waiting.fetch_and(!(1 << lane), Ordering::Release);
            hits.drain(..).for_each(&mut deliver);
        }
    }
}
