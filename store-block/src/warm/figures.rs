//! The warm-up jobs, as metrics see them.

use std::sync::{Arc, Weak};

use tidecache_core::Figures;
use tidecache_core::sync::Mutex;

use super::board::Board;
use super::{JobState, JobStatus};

/// A store's view of its warmer's jobs. It is weak, since the warmer holds the store.
#[derive(Default)]
pub(crate) struct JobWatch(Mutex<Weak<Board>>);

impl JobWatch {
    pub(super) fn attach(&self, board: &Arc<Board>) {
        *self.0.lock() = Arc::downgrade(board);
    }

    pub(crate) fn report(&self, figures: &mut Figures) {
        let board = self.0.lock().upgrade();
        let jobs = board.map(|board| board.statuses()).unwrap_or_default();
        for state in [JobState::Pending, JobState::Running, JobState::Finished, JobState::Cancelled]
        {
            let count = jobs.iter().filter(|job| job.state == state).count();
            figures.labelled("state", &state.to_string(), |figures| {
                figures.gauge("warmup_jobs", "Warm-up jobs that are remembered.", count as f64);
            });
        }
        let left = |job: &JobStatus| job.total_bytes.saturating_sub(job.done_bytes);
        let remaining =
            jobs.iter().filter(|job| !job.state.has_ended()).map(left).fold(0, u64::saturating_add);
        let help = "Bytes that warm-up jobs have yet to deal with.";
        figures.gauge("warmup_remaining_bytes", help, remaining as f64);
    }
}
