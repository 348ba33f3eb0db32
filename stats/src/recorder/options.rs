//! The settings of one recording.

use std::fmt;
use std::sync::Arc;

use tidecache_core::sizing::SampleRate;
use tidecache_core::{Clock, SystemClock};

use super::{RecordError, format};

/// The settings of one recording. The default is every key, up to 1 GiB.
#[derive(Clone)]
#[must_use]
pub struct Options {
    pub(super) share: f64,
    pub(super) max_bytes: u64,
    pub(super) clock: Arc<dyn Clock>,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self { share: 1.0, max_bytes: 1 << 30, clock: Arc::new(SystemClock::new()) }
    }

    /// Records every request for this share of the keys, above 0 and at most 1, and none for the
    /// rest. Replay such a trace at capacities multiplied by the same share.
    pub fn sample(mut self, share: f64) -> Self {
        self.share = share;
        self
    }

    /// Stops the recording before its output exceeds this size, which is at least 4,096.
    pub fn max_bytes(mut self, bytes: u64) -> Self {
        self.max_bytes = bytes;
        self
    }

    /// Replaces the system clock as the source of the requests' times.
    pub fn clock(mut self, clock: impl Clock) -> Self {
        self.clock = Arc::new(clock);
        self
    }

    pub(super) fn rate(&self) -> SampleRate {
        SampleRate::from_fraction(self.share)
    }

    pub(super) fn check(&self) -> Result<(), RecordError> {
        if self.rate() == SampleRate::NONE || self.share > 1.0 {
            Err(RecordError::Share(self.share))
        } else if self.max_bytes < format::PAGE {
            Err(RecordError::MaxBytes(self.max_bytes))
        } else {
            Ok(())
        }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("share", &self.share)
            .field("max_bytes", &self.max_bytes)
            .finish_non_exhaustive()
    }
}
