//! A small number for each thread, so that threads need not share counters.

/// A thread's index into per-thread arrays of [`Lane::COUNT`] elements.
#[derive(Clone, Copy)]
pub(crate) struct Lane(usize);

/// Lanes that belong to one live thread each. Further threads share as many again.
const PRIVATE: usize = if cfg!(loom) { 0 } else { 32 };

impl Lane {
    pub(crate) const COUNT: usize = if cfg!(loom) { 1 } else { 2 * PRIVATE };

    #[inline]
    #[cfg_attr(loom, expect(clippy::modulo_one, reason = "loom has one lane"))]
    pub(crate) fn index(self) -> usize {
        self.0 % Self::COUNT
    }

    /// This thread's lane, if it has been given one that no other live thread has.
    #[inline]
    pub(crate) fn private() -> Option<Self> {
        Some(Self::guess()).filter(|lane| (0..PRIVATE).contains(&lane.0))
    }

    #[cfg(loom)]
    pub(crate) fn guess() -> Self {
        Self(0)
    }

    #[cfg(loom)]
    pub(crate) fn current() -> Self {
        Self(0)
    }
}

#[cfg(not(loom))]
mod lease {
    use std::cell::Cell;

    use super::{Lane, PRIVATE};
    use crate::sync::{AtomicU32, AtomicUsize, Ordering};

    const UNASSIGNED: usize = usize::MAX;

    /// One bit per private lane. Acquire and release hand a lane's counters to its next thread.
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    static NEXT_SHARED: AtomicUsize = AtomicUsize::new(0);

    thread_local! {
        static LANE: Cell<usize> = const { Cell::new(UNASSIGNED) };
        static LEASE: Lease = const { Lease };
    }

    /// Gives the thread's private lane back when the thread ends.
    struct Lease;

    impl Drop for Lease {
        fn drop(&mut self) {
            // Other thread-local destructors may still use a cache.
            let lane = LANE.replace(shared());
            if lane < PRIVATE {
                TAKEN.fetch_and(!(1 << lane), Ordering::Release);
            }
        }
    }

    impl Lane {
        /// This thread's lane, or a shared one if it has yet to be given its own.
        #[inline]
        pub(crate) fn guess() -> Self {
            Self(LANE.get())
        }

        #[inline]
        pub(crate) fn current() -> Self {
            match LANE.get() {
                UNASSIGNED => Self(assign()),
                lane => Self(lane),
            }
        }
    }

    #[cold]
    fn assign() -> usize {
        let lane = LEASE.try_with(|_| private()).ok().flatten().unwrap_or_else(shared);
        LANE.set(lane);
        lane
    }

    fn private() -> Option<usize> {
        let take_lowest = |taken: u32| Some(taken | taken.checked_add(1)?);
        let before = TAKEN.fetch_update(Ordering::Acquire, Ordering::Relaxed, take_lowest);
        Some(before.ok()?.trailing_ones() as usize)
    }

    fn shared() -> usize {
        PRIVATE + NEXT_SHARED.fetch_add(1, Ordering::Relaxed) % PRIVATE
    }
}
