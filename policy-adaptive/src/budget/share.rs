//! One cache's part in a budget.

use std::fmt;

use tidecache_core::sizing::{Observation, Plan, Reviewer, Sample, SampleRate};
use tidecache_core::{Figures, Sizing};

use super::Budget;
use super::ledger::{MemberId, POLL_PERIOD};
use crate::mrc::Estimator;

const REVIEW_GETS: u64 = 1024;
/// In gets. A large cache needs a view of several times its entries.
const LEAST_HALF_LIFE: u64 = 65_536;
const HALF_LIFE_PER_ENTRY: u64 = 8;

/// The sizing policy of a cache in a [`Budget`]. It replaces the builder's capacity.
#[must_use = "a share holds its part of the budget until it is dropped"]
pub struct Share {
    budget: Budget,
    id: MemberId,
    estimator: Estimator,
    /// Kept from the ledger until the first review. If another thread could make that review,
    /// `build` might return before it had replaced the builder's capacity.
    reviewer: Option<Reviewer>,
    /// The cache's counters at the last review.
    gets: u64,
    hits: u64,
    capacity: u64,
}

impl Share {
    pub(super) fn new(budget: Budget, id: MemberId) -> Self {
        let estimator = Estimator::new(LEAST_HALF_LIFE);
        Self { budget, id, estimator, reviewer: None, gets: 0, hits: 0, capacity: 0 }
    }
}

impl Sizing for Share {
    fn review(&mut self, seen: &Observation) -> Plan {
        let stats = seen.stats;
        let gets = stats.gets().saturating_sub(self.gets);
        let hits = stats.hit.saturating_sub(self.hits);
        (self.gets, self.hits) = (stats.gets(), stats.hit);
        self.estimator.set_half_life(LEAST_HALF_LIFE.max(HALF_LIFE_PER_ENTRY * stats.size));
        self.estimator.observe(seen);
        let curve = self.estimator.snapshot();

        let mut ledger = self.budget.ledger.lock();
        let member = ledger.member(self.id);
        if let Some(reviewer) = self.reviewer.take() {
            member.reviewer = Some(reviewer);
        }
        member.weight = stats.weight;
        member.demand.record(curve, gets, hits);
        ledger.count_gets(gets);
        let grant = ledger.grant(self.id, stats.capacity);
        let cgroup = if grant.was_summoned { None } else { ledger.cgroup_if_due() };
        self.estimator.set_reach(ledger.bytes());
        drop(ledger);

        self.capacity = grant.capacity;
        let (budget, id) = (self.budget.clone(), self.id);
        let plan = Plan::new().limit(grant.capacity).after_gets(REVIEW_GETS).after(POLL_PERIOD);
        plan.then(move |_| {
            budget.ledger.lock().release(id, grant);
            if let Some(cgroup) = cgroup {
                budget.poll(&cgroup);
            }
            if !grant.was_summoned {
                budget.settle();
            }
        })
    }

    fn attach(&mut self, reviewer: Reviewer) {
        self.reviewer = Some(reviewer);
    }

    fn sample_rate(&self) -> SampleRate {
        self.estimator.sample_rate()
    }

    fn sample(&mut self, sample: Sample) {
        self.estimator.sample(sample);
    }

    fn report(&self, figures: &mut Figures) {
        let help = "The budget that this cache shares with others.";
        figures.gauge("budget", help, self.budget.bytes() as f64);
        self.estimator.report(self.capacity, figures);
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.budget.ledger.lock().leave(self.id);
        self.budget.settle();
    }
}

impl fmt::Debug for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Share").field("capacity", &self.capacity).finish_non_exhaustive()
    }
}
