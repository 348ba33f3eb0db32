//! What gets and overwrites count, on one cache line per thread.

use super::lane::Lane;
use crate::sync::{AtomicU64, Ordering::Relaxed};

#[derive(Clone, Copy)]
pub(crate) enum Count {
    Hit,
    Miss,
    /// Entries that a hit brought into the footprint.
    Footprint,
    /// Kept here, since an overwrite would otherwise dirty one more line of its partition.
    Replacement,
}

#[derive(Default)]
#[repr(align(64))]
struct Line {
    counts: [AtomicU64; 4],
    /// Operations until this thread looks whether a sizing review is due.
    countdown: AtomicU64,
}

pub(crate) struct Counters([Line; Lane::COUNT]);

impl Counters {
    pub(crate) fn new() -> Self {
        Self(std::array::from_fn(|_| Line::default()))
    }

    #[inline]
    pub(crate) fn add(&self, count: Count) {
        match Lane::private() {
            Some(lane) => {
                let counter = &self.0[lane.index()].counts[count as usize];
                counter.store(counter.load(Relaxed) + 1, Relaxed);
            }
            None => self.add_shared(count),
        }
    }

    #[cold]
    fn add_shared(&self, count: Count) {
        self.0[Lane::current().index()].counts[count as usize].fetch_add(1, Relaxed);
    }

    pub(crate) fn sum(&self, count: Count) -> u64 {
        self.0.iter().map(|line| line.counts[count as usize].load(Relaxed)).sum()
    }

    /// Says whether the countdown has run out. A race only moves the next look.
    #[inline]
    pub(crate) fn count_down(&self, lane: Lane) -> bool {
        let countdown = &self.0[lane.index()].countdown;
        let left = countdown.load(Relaxed).saturating_sub(1);
        countdown.store(left, Relaxed);
        left == 0
    }

    pub(crate) fn set_countdown(&self, lane: Lane, operations: u64) {
        self.0[lane.index()].countdown.store(operations, Relaxed);
    }

    pub(crate) fn set_all_countdowns(&self, operations: u64) {
        self.0.iter().for_each(|line| line.countdown.store(operations, Relaxed));
    }
}
