//! The generated workload that stands in for a trace.

use crate::trace::{Key, Request};

pub(crate) const DESCRIPTION: &str =
    "built-in workload (popular keys that drift, scans and a loop)";

const REQUESTS: u64 = 200_000;
const POPULAR_KEYS: u64 = 20_000;
const LOOP_KEYS: u64 = 1_500;
/// Requests until other keys become the popular ones.
const ERA: u64 = 50_000;
/// A scan takes up the end of each period.
const SCAN_PERIOD: u64 = 20_000;
const SCAN_LENGTH: u64 = 2_000;

pub(crate) fn requests() -> impl Iterator<Item = Request> {
    (0..REQUESTS).map(|index| {
        let (family, member) = if index % SCAN_PERIOD >= SCAN_PERIOD - SCAN_LENGTH {
            (0, index)
        } else if index % 5 == 0 {
            (1, index / 5 % LOOP_KEYS)
        } else {
            (2 + index / ERA, popular_rank(index))
        };
        Key::from(family << 32 | member).into()
    })
}

/// Each doubling of the rank is equally likely, which is Zipf's law in steps. Integers only, so
/// that every platform makes the same workload.
fn popular_rank(index: u64) -> u64 {
    let random = xxhash_rust::xxh3::xxh3_64(&index.to_le_bytes());
    let first_of_step = 1 << ((random >> 32) % u64::from(POPULAR_KEYS.ilog2() + 1));
    (first_of_step + random % first_of_step) % POPULAR_KEYS
}
