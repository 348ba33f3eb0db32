//! The ledger's metrics.

use tidecache_core::{Figures, Timestamp};

use super::Ledger;

impl Ledger {
    /// Reports saved and pending usage, how fresh the scans are and how long they took.
    pub fn report(&self, now: Timestamp, figures: &mut Figures) {
        let summary = self.summary(now);
        let (saved, pending) = (summary.saved, summary.pending);
        figures.gauge("blobs", "Blobs found by the last scans.", saved.count as f64);
        figures.gauge("blob_bytes", "Bytes found by the last scans.", saved.bytes as f64);
        figures.gauge("pending_blobs", "Blobs gained since the scans.", pending.count as f64);
        figures.gauge("pending_blob_bytes", "Bytes gained since the scans.", pending.bytes as f64);
        figures.gauge("shard_stats_unscanned", "Shards never scanned.", summary.unscanned.into());
        figures.gauge(
            "shard_stats_oldest_age_seconds",
            "The age of the stalest scan, or 0 if there is none.",
            summary.oldest_age.unwrap_or_default().as_secs_f64(),
        );
        let durations = self.books.lock().durations.clone();
        figures.histogram("shard_scan_duration_seconds", "Time to scan one shard.", &durations);
    }
}
