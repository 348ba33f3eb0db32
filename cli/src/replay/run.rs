//! One cache, fed the requests of a trace.

use tidecache::{Cache, ManualClock, Stats};

use super::optimal::Optimal;
use super::recording::{Future, Position};
use super::sizing::SizingArgs;
use super::timeline::Timeline;
use crate::capacity::Capacity;
use crate::error::Error;
use crate::policy::Composition;
use crate::trace::{Key, Request};

/// Any value would do; fixing one makes results repeat.
const SEED: u64 = 0;

pub(super) struct Run {
    /// Each value is its own size.
    cache: Cache<Key, u64>,
    clock: ManualClock,
    capacity: Capacity,
    policy: Composition,
    bytes: Bytes,
    timeline: Timeline,
}

/// Sums of the requests' sizes.
#[derive(Default)]
pub(super) struct Bytes {
    pub(super) requested: u128,
    pub(super) hit: u128,
}

/// What a finished run measured.
pub(super) struct Outcome {
    pub(super) capacity: Capacity,
    pub(super) policy: Composition,
    pub(super) stats: Stats,
    pub(super) bytes: Bytes,
    pub(super) timeline: Timeline,
}

impl Run {
    /// An offline policy needs the `future`.
    pub(super) fn new(
        capacity: Capacity,
        policy: &Composition,
        sizing: &SizingArgs,
        future: Option<Future>,
    ) -> Result<Self, Error> {
        let clock = ManualClock::new();
        let builder = Cache::builder().clock(clock.clone()).seed(SEED);
        let mut builder = policy.config(capacity)?.apply_weighted(builder, |_, &size| size);
        if let Some(sizing) = sizing.build(capacity)? {
            builder = builder.sizing(sizing);
        }
        if let Some(future) = future {
            builder = builder.eviction(Optimal::new(future));
        }
        Ok(Self {
            cache: builder.build()?,
            clock,
            capacity,
            policy: policy.clone(),
            bytes: Bytes::default(),
            timeline: Timeline::new(capacity.amount()),
        })
    }

    /// An offline policy needs the request's `position`.
    pub(super) fn serve(&mut self, Request { key, details }: &Request, position: Option<Position>) {
        if let Some(time) = details.time {
            self.clock.advance_to(time);
        }
        let size = details.size.unwrap_or(0);
        self.bytes.requested += u128::from(size);
        let is_hit = self.cache.get(key).is_some();
        self.timeline.observe(&self.cache);
        if is_hit {
            self.bytes.hit += u128::from(size);
        } else {
            let attributes = details.attributes.as_deref().copied().unwrap_or_default();
            let tag = position.map_or(0, u64::from);
            // The cache counts a refusal itself.
            let _ = self.cache.insert_with(*key, size, attributes.tag(tag));
            self.timeline.observe(&self.cache);
        }
        self.timeline.end_request(is_hit);
    }

    pub(super) fn finish(self) -> Outcome {
        Outcome {
            capacity: self.capacity,
            policy: self.policy,
            stats: self.cache.stats(),
            bytes: self.bytes,
            timeline: self.timeline,
        }
    }
}

impl Outcome {
    pub(super) fn requests(&self) -> u64 {
        self.stats.gets()
    }

    pub(super) fn hit_ratio(&self) -> f64 {
        self.stats.hit_rate()
    }

    /// Absent if the trace has no sizes.
    pub(super) fn byte_hit_ratio(&self) -> Option<f64> {
        let Bytes { requested, hit } = self.bytes;
        (requested > 0).then(|| hit as f64 / requested as f64)
    }
}
