//! Calling the sizing policies when they are due, and carrying out their plans.

use crossbeam_utils::CachePadded;

use super::Engine;
use super::counters::Count;
use super::lane::Lane;
use crate::sizing::{Observation, Plan, Resize, Review, Reviewer, Sample, SampleKind, SampleRate};
use crate::sync::{AtomicU64, Mutex, MutexGuard, Ordering::Relaxed, Weak};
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
}

struct Panel {
    seats: Vec<Seat>,
    /// The running footprint count at the last restart.
    footprint_base: i64,
}

/// A policy, its standing answer, and the totals at which it is due.
struct Seat {
    policy: Box<dyn Sizing>,
    answer: Option<u64>,
    is_limit: bool,
    gets: u64,
    evictions: u64,
    time: Timestamp,
}

impl Seat {
    fn is_due(&self, seen: &Observation) -> bool {
        seen.stats.gets() >= self.gets
            || seen.stats.eviction >= self.evictions
            || seen.now >= self.time
    }

    fn review(&mut self, seen: &Observation) -> Plan {
        let plan = self.policy.review(seen);
        let after =
            |now: u64, more: Option<u64>| more.map_or(u64::MAX, |n| now.saturating_add(n.max(1)));
        if plan.capacity.is_some() {
            (self.answer, self.is_limit) = (plan.capacity, plan.is_limit);
        }
        self.gets = after(seen.stats.gets(), plan.gets);
        self.evictions = after(seen.stats.eviction, plan.evictions);
        self.time = plan.time.map_or(Timestamp::NEVER, |time| seen.now.saturating_add(time));
        plan
    }
}

impl Sizer {
    pub(crate) fn new(policies: Vec<Box<dyn Sizing>>) -> Self {
        let seat = |policy| Seat {
            policy,
            answer: None,
            is_limit: false,
            gets: 0,
            evictions: 0,
            time: Timestamp::EPOCH,
        };
        let panel = Panel { seats: policies.into_iter().map(seat).collect(), footprint_base: 0 };
        Self {
            sample_rate: AtomicU64::new(0),
            due_at_gets: AtomicU64::new(0),
            due_at_time: AtomicU64::new(0),
            due_at_evictions: AtomicU64::new(0),
            hot: Hot { evictions: AtomicU64::new(0), panel: Mutex::new(panel) }.into(),
        }
    }

    pub(super) fn attach(&self, cache: &Weak<dyn Review>) {
        for (policy, seat) in self.hot.panel.lock().seats.iter_mut().enumerate() {
            seat.policy.attach(Reviewer { cache: cache.clone(), policy });
        }
    }

    pub(super) fn report(&self, figures: &mut Figures) {
        self.hot.panel.lock().seats.iter().for_each(|seat| seat.policy.report(figures));
    }

    /// Calls `apply` with the most that a manual resize may ask for, while no review can lower it.
    pub(super) fn with_limit<R>(&self, apply: impl FnOnce(u64) -> R) -> R {
        let panel = self.hot.panel.lock();
        let limits = panel.seats.iter().filter(|seat| seat.is_limit).filter_map(|seat| seat.answer);
        apply(limits.fold(u64::MAX, u64::min))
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
        for Seat { policy, .. } in &mut panel.seats {
            if policy.sample_rate().includes(sample.hash) {
                policy.sample(sample);
            }
        }
        self.publish_sample_rate(&panel);
    }

    fn publish_sample_rate(&self, panel: &Panel) {
        let rate = panel.seats.iter().map(|seat| seat.policy.sample_rate().0).max().unwrap_or(0);
        if rate != self.sample_rate.load(Relaxed) {
            self.sample_rate.store(rate, Relaxed);
        }
    }

    fn publish_limits(&self, panel: &Panel) {
        let earliest =
            |limit: fn(&Seat) -> u64| panel.seats.iter().map(limit).fold(u64::MAX, u64::min);
        self.due_at_gets.store(earliest(|seat| seat.gets), Relaxed);
        self.due_at_evictions.store(earliest(|seat| seat.evictions), Relaxed);
        self.due_at_time.store(earliest(|seat| seat.time.as_nanos()), Relaxed);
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
            self.review(sizer, sizer.hot.panel.lock(), None);
        }
    }

    /// Reviews the policies that are due, and `also`.
    fn review(&self, sizer: &Sizer, mut panel: MutexGuard<'_, Panel>, also: Option<usize>) {
        let (stats, footprint) = self.stats_and_footprint();
        let seen = Observation {
            stats,
            footprint: ((footprint - panel.footprint_base) * self.epochs.scale())
                .clamp(0, stats.size as i64) as u64,
            now: self.clock.now(),
        };
        let plans: Vec<Plan> = (panel.seats.iter_mut().enumerate())
            .filter(|(index, seat)| also == Some(*index) || seat.is_due(&seen))
            .map(|(_, seat)| seat.review(&seen))
            .collect();
        if let Some(change) = plans.iter().find_map(|plan| plan.footprint) {
            // A policy with an exact order gets an exact count.
            self.epochs.apply(change, if self.needs.ordered_hits { 0 } else { stats.size });
            panel.footprint_base = footprint;
        }
        sizer.publish_limits(&panel);
        self.counters.set_all_countdowns(sizer.countdown(stats.gets()));

        // Set under the lock, so that plans take effect in the order they were made.
        let is_answered = plans.iter().any(|plan| plan.capacity.is_some());
        let smallest = panel.seats.iter().filter_map(|seat| seat.answer).min();
        let new = smallest.filter(|_| is_answered).unwrap_or(stats.capacity);
        let old = if new == stats.capacity { new } else { self.set_capacity(new) };
        drop(panel);

        let resize = Resize { old, new, evicted: if is_answered { self.trim() } else { 0 } };
        if new < old {
            self.compact();
        }
        plans.into_iter().filter_map(|plan| plan.then).for_each(|then| then(resize));
    }
}

impl<K, V, S> Review for Engine<K, V, S>
where
    S: Store<K, V>,
    Self: Send + Sync,
{
    fn review_now(&self, policy: usize) {
        if let Some(sizer) = &self.sizer {
            self.review(sizer, sizer.hot.panel.lock(), Some(policy));
        }
    }
}
