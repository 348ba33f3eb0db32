//! Bounding the work of sampling, which takes a lock each time.
//!
//! A young cache samples freely, so that its curve is soon right. An older one follows fewer keys,
//! and if it is busy too, samples in bursts with rests between them.

use std::time::Duration;

use tidecache_core::Timestamp;
use tidecache_core::sizing::Observation;

use super::stack::MAX_KEYS;

const YOUTH: u64 = 1 << 18;
const MATURE_KEYS: usize = 6144;
const FIRST_BURST: u64 = 1 << 20;
const BURST: u64 = 1 << 16;
/// A rest ends after this many gets or `REST`, whichever is first.
const REST_GETS: u64 = BURST * 256;
const REST: Duration = Duration::from_millis(500);

#[derive(Default)]
pub(super) struct Pace {
    samples: u64,
    /// The count of samples from which the latest burst runs, and the time at which it began.
    burst: Option<(u64, Timestamp)>,
    /// The gets at which the current rest ends.
    rest_until: Option<u64>,
}

impl Pace {
    pub(super) fn count_sample(&mut self) {
        self.samples += 1;
    }

    pub(super) fn keys(&self) -> usize {
        if self.samples < YOUTH { MAX_KEYS } else { MATURE_KEYS }
    }

    pub(super) fn is_resting(&self) -> bool {
        self.rest_until.is_some()
    }

    pub(super) fn advance(&mut self, seen: &Observation) {
        let (first_sample, start) = *self.burst.get_or_insert((FIRST_BURST - BURST, seen.now));
        if self.samples < first_sample + BURST {
            return;
        }
        let gets = seen.stats.gets();
        let rest_until = *self.rest_until.get_or_insert(gets.saturating_add(REST_GETS));
        // Timed from the burst's start, so that a quiet cache never rests.
        if gets >= rest_until || seen.now.saturating_since(start) >= REST {
            self.burst = Some((self.samples, seen.now));
            self.rest_until = None;
        }
    }
}
