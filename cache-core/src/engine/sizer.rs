//! Calling the sizing policies when they are due, and carrying out their plans.

use crossbeam_utils::CachePadded;

use super::Engine;
use super::counters::Count;
use super::lane::Lane;
use crate::sizing::{Observation, Panel, Resize, Review, Sample, SampleKind, SampleRate};
use crate::sync::{AtomicU64, Mutex, Ordering::Relaxed, Weak};
use crate::{Figures, KeyHash, Newcomer, Sizing, Store, Timestamp};

/// A thread looks at the totals at least this often, since it cannot see other threads' gets.
const STRIDE: u64 = 4096;

pub(crate) struct Sizer {
    /// The highest rate that any policy asks for.
    sample_rate: AtomicU64,
    /// The earliest of the policies' limits, so that looking takes no lock.
    due_at_gets: AtomicU64,
    due_at_time: AtomicU64,
    due_at_evictions: AtomicU64,
    hot: CachePadded<Hot>,
}

/// What is written often, kept off the line that every get reads.
struct Hot {
    evictions: AtomicU64,
    panel: Mutex<Panel>,
    /// The running footprint count at the last restart. Used under the panel's lock.
    footprint_base: AtomicU64,
}

impl Sizer {
    pub(crate) fn new(policies: Vec<Box<dyn Sizing>>) -> Self {
        let hot = Hot {
            evictions: AtomicU64::new(0),
            panel: Mutex::new(Panel::new(policies)),
            footprint_base: AtomicU64::new(0),
        };
        Self {
            sample_rate: AtomicU64::new(0),
            due_at_gets: AtomicU64::new(0),
            due_at_time: AtomicU64::new(0),
            due_at_evictions: AtomicU64::new(0),
            hot: hot.into(),
        }
    }

    pub(super) fn attach(&self, cache: &Weak<dyn Review>) {
        self.hot.panel.lock().attach(cache);
    }

    pub(super) fn report(&self, figures: &mut Figures) {
        self.hot.panel.lock().report(figures);
    }

    /// Calls `apply` with the most that a manual resize may ask for, while no review can lower it.
    pub(super) fn with_limit<R>(&self, apply: impl FnOnce(u64) -> R) -> R {
        let panel = self.hot.panel.lock();
        apply(panel.limit())
    }

    pub(super) fn note_eviction(&self) {
        self.hot.evictions.fetch_add(1, Relaxed);
    }

    fn is_due_by_evictions(&self) -> bool {
        self.hot.evictions.load(Relaxed) >= self.due_at_evictions.load(Relaxed)
    }

    #[inline]
    fn offer(&self, hash: KeyHash, kind: SampleKind) {
        if SampleRate(self.sample_rate.load(Relaxed)).includes(hash) {
            self.deliver(Sample { hash, kind });
        }
    }

    #[inline(never)]
    fn deliver(&self, sample: Sample) {
        let mut panel = self.hot.panel.lock();
        panel.sample(sample);
        self.publish_sample_rate(&panel);
    }

    fn publish_sample_rate(&self, panel: &Panel) {
        let rate = panel.sample_rate().0;
        if rate != self.sample_rate.load(Relaxed) {
            self.sample_rate.store(rate, Relaxed);
        }
    }

    fn publish_limits(&self, panel: &Panel) {
        let due = panel.next_due();
        self.due_at_gets.store(due.gets, Relaxed);
        self.due_at_evictions.store(due.evictions, Relaxed);
        self.due_at_time.store(due.time.as_nanos(), Relaxed);
        self.publish_sample_rate(panel);
    }

    fn countdown(&self, gets: u64) -> u64 {
        self.due_at_gets.load(Relaxed).saturating_sub(gets).min(STRIDE)
    }
}

impl<K, V, S: Store<K, V>> Engine<K, V, S> {
    #[inline(always)]
    pub(super) fn size_after_get(&self, lane: Lane, hash: KeyHash, kind: SampleKind) {
        if let Some(sizer) = &self.sizer {
            sizer.offer(hash, kind);
            if self.counters.count_down(lane) {
                self.review_if_due(sizer);
            }
        }
    }

    #[inline(never)]
    pub(super) fn size_after_write(&self, sizer: &Sizer, newcomer: &Newcomer<'_>) {
        sizer.offer(newcomer.hash, SampleKind::Write { weight: newcomer.weight });
        // Writes count down too, so that a cache that is only written still notices the time.
        if self.counters.count_down(Lane::current()) || sizer.is_due_by_evictions() {
            self.review_if_due(sizer);
        }
    }

    #[inline(never)]
    pub(super) fn review_if_due(&self, sizer: &Sizer) {
        let countdown =
            sizer.countdown(self.counters.sum(Count::Hit) + self.counters.sum(Count::Miss));
        self.counters.set_countdown(Lane::current(), countdown);
        let time = Timestamp::from_nanos(sizer.due_at_time.load(Relaxed));
        let is_due = countdown == 0
            || sizer.is_due_by_evictions()
            || (time != Timestamp::NEVER && self.clock.now() >= time);
        if is_due {
            self.review(sizer, None);
        }
    }

    /// Reviews the policies that are due, and `also`.
    fn review(&self, sizer: &Sizer, also: Option<usize>) {
        let mut panel = sizer.hot.panel.lock();
        let (stats, footprint) = self.stats_and_footprint();
        let counted = footprint - sizer.hot.footprint_base.load(Relaxed) as i64;
        let seen = Observation {
            stats,
            footprint: (counted * self.epochs.scale()).clamp(0, stats.size as i64) as u64,
            now: self.clock.now(),
        };
        let decision = panel.review(&seen, also);
        if let Some(change) = decision.footprint() {
            // A policy with an exact order gets an exact count.
            self.epochs.apply(change, if self.needs.ordered_hits { 0 } else { stats.size });
            sizer.hot.footprint_base.store(footprint as u64, Relaxed);
        }
        sizer.publish_limits(&panel);
        self.counters.set_all_countdowns(sizer.countdown(stats.gets()));

        // Set under the lock, so that plans take effect in the order they were made.
        let new = decision.capacity.unwrap_or(stats.capacity);
        let old = if new == stats.capacity { new } else { self.set_capacity(new) };
        drop(panel);

        let resize = Resize { old, new, evicted: decision.capacity.map_or(0, |_| self.trim()) };
        if new < old {
            self.compact();
        }
        decision.conclude(resize);
    }
}

impl<K, V, S> Review for Engine<K, V, S>
where
    S: Store<K, V>,
    Self: Send + Sync,
{
    fn review_now(&self, policy: usize) {
        if let Some(sizer) = &self.sizer {
            self.review(sizer, Some(policy));
        }
    }
}
