//! A root's own thread: the scan at the start, then eviction, deletion and dumps.

use std::io;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, TryRecvError, channel};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use tidecache_core::sync::Arc;

use super::Root;

const TICK: Duration = Duration::from_secs(1);

/// Dropping it stops the thread and waits for it, so that the root can be opened again at once.
pub(crate) struct Keeper(Option<(Sender<()>, JoinHandle<()>)>);

impl Keeper {
    /// `until_scanned` is dropped when the scan ends.
    pub(crate) fn start(
        root: Arc<Root>,
        dump_every: Duration,
        until_scanned: impl Send + 'static,
    ) -> io::Result<Self> {
        let (alive, store) = channel();
        let thread = thread::Builder::new().name("tidecache-disk".into()).spawn(move || {
            root.reconcile(|| store.try_recv() == Err(TryRecvError::Disconnected));
            drop(until_scanned);
            keep(&root, dump_every, &store);
        })?;
        Ok(Self(Some((alive, thread))))
    }
}

fn keep(root: &Root, dump_every: Duration, store: &Receiver<()>) {
    let (mut dumped_at, mut dumped) = (root.now(), root.cache.stats());
    let tick = TICK.min(dump_every).max(Duration::from_millis(10));
    while store.recv_timeout(tick) == Err(RecvTimeoutError::Timeout) {
        root.cache.maintain();
        root.empty_trash();
        let stats = root.cache.stats();
        if stats != dumped && root.now().saturating_since(dumped_at) >= dump_every {
            (dumped_at, dumped) = (root.now(), stats);
            if let Err(error) = root.dump() {
                tracing::warn!(%error, root = %root.path().display(), "cannot write the dump");
            }
        }
    }
}

impl Drop for Keeper {
    fn drop(&mut self) {
        if let Some((alive, thread)) = self.0.take() {
            drop(alive);
            let _already_reported = thread.join();
        }
    }
}
