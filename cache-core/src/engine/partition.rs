//! The state behind one policy lock.

use super::Layout;
use super::flights::Flights;
use super::slots::Slots;
use super::wheel::Wheel;
use crate::eviction::Tick;
use crate::prefetch::prefetch_at;
use crate::{Admission, Events, Eviction, Refusal};

/// The cache lines that a policy's own fields are taken to span.
const POLICY_LINES: usize = 5;

/// The policies and bookkeeping for the keys of one or more store shards.
///
/// The fields that every insert writes come first, to share the lock's cache line.
#[repr(C)]
pub(crate) struct Partition<K, V> {
    weight_this_tick: u64,
    pub(super) evictions: u64,
    pub(super) slots: Slots,
    pub(super) eviction: Box<dyn Eviction>,
    pub(super) admissions: Box<[Box<dyn Admission>]>,
    /// This partition's part of the capacity. It guides who evicts, and bounds nothing.
    pub(super) share: u64,
    pub(super) tick: Tick,
    /// Absent until an entry has a deadline.
    pub(super) timers: Option<Box<Wheel>>,
    pub(super) flights: Flights<K, V>,
    /// The entries withheld from the eviction policy.
    pub(super) pinned: usize,
    pub(super) tally: Tally,
}

#[derive(Default)]
pub(crate) struct Tally {
    pub(super) shrink_eviction: u64,
    pub(super) expiration: u64,
    pub(super) load: u64,
    pub(super) load_failure: u64,
    pub(super) rejection: u64,
    /// Entries that inserts brought into the footprint, less those that left it.
    pub(super) footprint: i64,
    pub(super) removal: u64,
    /// Absent until the first of them.
    pub(super) events: Option<Box<Events>>,
}

impl Tally {
    pub(super) fn events(&mut self) -> &mut Events {
        self.events.get_or_insert_default()
    }

    #[inline(never)]
    pub(super) fn note_refusal(&mut self, refusal: Refusal) {
        self.rejection += 1;
        self.events().note_refusal(refusal);
    }
}

impl<K, V> Partition<K, V> {
    pub(crate) fn new(
        layout: Layout,
        eviction: Box<dyn Eviction>,
        admissions: Box<[Box<dyn Admission>]>,
    ) -> Self {
        Self {
            eviction,
            admissions,
            slots: Slots::new(layout),
            share: 0,
            tick: Tick::default(),
            weight_this_tick: 0,
            evictions: 0,
            tally: Tally::default(),
            pinned: 0,
            timers: None,
            flights: Flights::new(),
        }
    }

    /// The last writer may have been another core. Fetched together, the lines cost one wait.
    #[inline(always)]
    pub(super) fn prefetch_policy(&self) {
        let state = std::ptr::from_ref(&*self.eviction).cast::<[u8; 64]>();
        (0..POLICY_LINES).for_each(|line| prefetch_at(state.wrapping_add(line)));
    }

    pub(super) fn set_share(&mut self, share: u64) {
        self.share = share;
        self.eviction.resize(share);
    }

    /// Whether the eviction policy holds any entry.
    pub(super) fn holds_any(&self) -> bool {
        self.slots.len() > self.pinned
    }

    pub(super) fn is_over_share(&self) -> bool {
        self.slots.total_weight() > self.share
    }

    /// The margin keeps uneven weights from sending every other write to another partition.
    #[inline]
    pub(super) fn is_well_under_share(&self) -> bool {
        self.slots.total_weight() < self.share - self.share / 16
    }

    /// Counts an insertion, and says whether a tick passed.
    #[inline]
    pub(super) fn advance_tick(&mut self, weight: u64) -> bool {
        self.weight_this_tick = self.weight_this_tick.saturating_add(weight);
        let passed = self.weight_this_tick >= self.share / u64::from(Tick::PER_CAPACITY);
        if passed {
            (self.tick, self.weight_this_tick) = (self.tick.next(), 0);
        }
        passed
    }
}
