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

/// Hits in one lane, each with the turn in which it came.
type Hits = Mutex<Vec<(u64, Hit)>>;

pub(crate) struct HitBuffer {
    lanes: Box<[CachePadded<Hits>]>,
    /// One bit per lane that holds hits, changed under that lane's lock.
    waiting: CachePadded<AtomicU64>,
    /// Rises whenever a hit follows another lane's, to a number that names the new lane. It orders
    /// hits between threads, and a thread that is alone never writes it.
    turn: CachePadded<AtomicU64>,
    /// Where lanes are merged, kept for its allocation.
    merged: Hits,
}

impl HitBuffer {
    pub(crate) fn new() -> Self {
        Self {
            lanes: (0..Lane::COUNT).map(|_| CachePadded::default()).collect(),
            waiting: CachePadded::default(),
            turn: CachePadded::default(),
            merged: Mutex::default(),
        }
    }

    /// Says whether the lane is now full.
    pub(crate) fn push(&self, lane: Lane, hit: Hit) -> bool {
        let turn = self.take_turn(lane.index() as u64);
        let mut hits = self.lanes[lane.index()].lock();
        if hits.is_empty() {
            self.waiting.fetch_or(1 << lane.index(), Ordering::Release);
        }
        hits.push((turn, hit));
        hits.len() >= FULL
    }

    pub(crate) fn drain(&self, mut deliver: impl FnMut(Hit)) {
        let mut waiting = self.waiting.load(Ordering::Acquire);
        if waiting == 0 {
            return;
        }
        let mut merged = self.merged.lock();
        while waiting != 0 {
            let lane = waiting.trailing_zeros();
            waiting &= !(1 << lane);
            let mut hits = self.lanes[lane as usize].lock();
            self.waiting.fetch_and(!(1 << lane), Ordering::Release);
            merged.append(&mut hits);
        }
        merged.sort_by_key(|&(turn, _)| turn);
        merged.drain(..).for_each(|(_, hit)| deliver(hit));
    }

    fn take_turn(&self, lane: u64) -> u64 {
        const LANE_BITS: u32 = u64::BITS.ilog2();
        let turn = self.turn.load(Ordering::Relaxed);
        if turn % (1 << LANE_BITS) == lane {
            return turn;
        }
        let next = ((turn >> LANE_BITS) + 1) << LANE_BITS | lane;
        self.turn.fetch_max(next, Ordering::Relaxed);
        next
    }
}
