//! The rules for a disk, and the capacity that they allow.

use std::io;

use super::DiskUsage;

/// How much of a disk a cache may take. Sizes are in bytes, and the strictest rule wins.
///
/// With no maximum, the cache may have whatever the partition has free.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct DiskLimits {
    max_size: Option<u64>,
    counts_partition: bool,
    min_free: Option<Reserve>,
    padding: u64,
    min_free_inodes: u64,
    high: u8,
    low: u8,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Reserve {
    Bytes(u64),
    Percent(f64),
}

/// A reading of the partition, with what the cache held at the time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reading {
    pub(super) usage: DiskUsage,
    pub(super) weight: u64,
    pub(super) entries: u64,
}

impl Default for DiskLimits {
    fn default() -> Self {
        Self::new()
    }
}

impl DiskLimits {
    /// No maximum and no reserve, with watermarks at 88% and 85%.
    pub fn new() -> Self {
        Self {
            max_size: None,
            counts_partition: false,
            min_free: None,
            padding: 0,
            min_free_inodes: 0,
            high: 88,
            low: 85,
        }
    }

    /// Sets the most that the cache may hold.
    pub fn max_size(mut self, bytes: u64) -> Self {
        self.max_size = Some(bytes);
        self
    }

    /// Counts everything on the partition against the maximum, and not only the cache.
    pub fn count_partition(mut self, counts: bool) -> Self {
        self.counts_partition = counts;
        self
    }

    /// Keeps this much of the partition free, in place of any percentage.
    pub fn min_free(mut self, bytes: u64) -> Self {
        self.min_free = Some(Reserve::Bytes(bytes));
        self
    }

    /// Keeps this share of the partition free, from 0 to 100, in place of any number of bytes.
    pub fn min_free_percent(mut self, percent: f64) -> Self {
        self.min_free = Some(Reserve::Percent(percent));
        self
    }

    /// Keeps this much free on top of the minimum, so that eviction acts before that is reached.
    pub fn padding(mut self, bytes: u64) -> Self {
        self.padding = bytes;
        self
    }

    /// Keeps this many inodes free, reckoning one to an entry.
    pub fn min_free_inodes(mut self, inodes: u64) -> Self {
        self.min_free_inodes = inodes;
        self
    }

    /// Evicts in the background from `high` down to `low`, in percent of what the other rules
    /// allow. `(100, 100)` turns this off.
    pub fn watermarks(mut self, high: u8, low: u8) -> Self {
        (self.high, self.low) = (high, low);
        self
    }

    pub(super) fn validate(&self) -> Result<(), DiskError> {
        let Self { high, low, .. } = *self;
        if self.max_size == Some(0) {
            return Err(DiskError::ZeroSize);
        }
        if let Some(Reserve::Percent(percent)) = self.min_free
            && !(0.0..=100.0).contains(&percent)
        {
            return Err(DiskError::Percent(percent));
        }
        if low == 0 || low > high || high > 100 {
            return Err(DiskError::Watermarks { high, low });
        }
        Ok(())
    }

    pub(super) fn needs_probe(&self) -> bool {
        self.max_size.is_none()
            || self.counts_partition
            || self.min_free.is_some()
            || self.padding > 0
            || self.min_free_inodes > 0
    }

    /// The most that the cache may weigh.
    pub(super) fn allowance(&self, reading: Option<Reading>) -> u64 {
        let max_size = self.max_size.unwrap_or(u64::MAX);
        let Some(Reading { usage, weight, entries }) = reading.filter(|_| self.needs_probe())
        else {
            return max_size;
        };
        // Each rule says how much the cache may grow, or if negative how much it must shed.
        let spare = |has: u64, needs: u64| i128::from(has) - i128::from(needs);
        let mut growth = spare(usage.free, self.reserve(usage.total));
        if self.counts_partition {
            growth = growth.min(spare(max_size, usage.total.saturating_sub(usage.free)));
        }
        if let Some(free) = usage.free_inodes.filter(|_| self.min_free_inodes > 0) {
            let files = spare(free, self.min_free_inodes);
            if entries > 0 {
                growth = growth.min(files.saturating_mul(weight.div_ceil(entries).into()));
            } else if files <= 0 {
                growth = growth.min(0);
            }
        }
        growth.saturating_add(weight.into()).clamp(0, max_size.into()) as u64
    }

    /// The weight to evict down to, if `weight` has reached the high mark.
    pub(super) fn drain_target(&self, allowance: u64, weight: u64) -> Option<u64> {
        let mark = |percent: u8| (u128::from(allowance) * u128::from(percent) / 100) as u64;
        (weight >= mark(self.high) && weight > mark(self.low)).then(|| mark(self.low))
    }

    fn reserve(&self, total: u64) -> u64 {
        let minimum = match self.min_free {
            None => 0,
            Some(Reserve::Bytes(bytes)) => bytes,
            Some(Reserve::Percent(percent)) => (total as f64 * percent / 100.0).ceil() as u64,
        };
        minimum.saturating_add(self.padding)
    }
}

/// Why limits for a disk were refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DiskError {
    /// The maximum size is 0.
    #[error("the maximum size must be more than 0 bytes")]
    ZeroSize,
    /// The share to keep free is not a percentage.
    #[error("the minimum free space must be from 0% to 100%, not {0}%")]
    Percent(f64),
    /// The watermarks are out of range or out of order.
    #[error("watermarks need 0 < low <= high <= 100, but high is {high} and low is {low}")]
    Watermarks {
        /// Where eviction was to start.
        high: u8,
        /// Where it was to stop.
        low: u8,
    },
    /// The rules need a reading of the partition, and there has been none.
    #[error("cannot read the disk's free space: {0}")]
    Probe(#[source] io::Error),
}
