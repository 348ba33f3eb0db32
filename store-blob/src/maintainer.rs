//! The work between requests, and the thread that does it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use crate::error::{Error, Result};
use crate::shared::Shared;

const TICK: Duration = Duration::from_secs(1);
/// How long the thread scans before it sees to cleanup again, and how long it then rests.
const SCAN_SLICE: Duration = Duration::from_millis(100);

/// Ends the thread's rest.
#[derive(Debug, Default)]
pub(crate) struct Signal {
    is_woken: Mutex<bool>,
    woken: Condvar,
    is_stopping: AtomicBool,
}

impl Signal {
    pub(crate) fn wake(&self) {
        *self.is_woken.lock() = true;
        self.woken.notify_one();
    }

    fn rest(&self, time: Duration) {
        let mut is_woken = self.is_woken.lock();
        self.woken.wait_while_for(&mut is_woken, |is_woken| !*is_woken, time);
        *is_woken = false;
    }
}

impl Shared {
    pub(crate) fn is_stopping(&self) -> bool {
        self.signal.as_ref().is_some_and(|signal| signal.is_stopping.load(Ordering::Relaxed))
    }

    /// Does all that is due, but scans only while `may_scan`. Gives how many keys were evicted.
    /// A step that fails does not keep the others from running, since they may free the disk.
    pub(crate) fn maintain(&self, may_scan: impl FnMut() -> bool) -> Result<u64> {
        let touched = (0..self.touch_batches())
            .try_for_each(|_| self.take_turn(|db| self.write_some_touches(db)));
        self.review();
        let evicted = self.clean_up();
        let reclaimed = self.reclaim_slots();
        let scanned = self.scan_what_is_due(may_scan);
        self.dir.keep_reserve();
        touched.and(reclaimed).and(scanned).and(evicted)
    }

    fn scan_what_is_due(&self, mut may_scan: impl FnMut() -> bool) -> Result<()> {
        while may_scan() && self.sweep_next_in_doubt()? {}
        for _ in self.ledger.shards().iter() {
            match self.ledger.next_due(self.clock.now()) {
                Some(shard) if may_scan() => self.scan(shard)?,
                _ => break,
            }
        }
        Ok(())
    }

    fn maintain_until_stopped(&self, signal: &Signal) {
        // The first requests after opening go ahead of any scan.
        signal.rest(SCAN_SLICE);
        while !self.is_stopping() {
            let (mut scanning_since, mut is_behind) = (None, false);
            let result = self.maintain(|| {
                is_behind = scanning_since.get_or_insert_with(Instant::now).elapsed() > SCAN_SLICE;
                !is_behind && !self.is_stopping()
            });
            if let Err(error) = &result {
                tracing::warn!(%error, "cannot maintain the blob store");
            }
            signal.rest(if is_behind && result.is_ok() { SCAN_SLICE } else { TICK });
        }
    }
}

/// Starts the thread, unless maintenance is manual.
pub(crate) fn start(store: &Arc<Shared>) -> Result<Option<JoinHandle<()>>> {
    let Some(signal) = store.signal.clone() else { return Ok(None) };
    let thread = thread::Builder::new().name("tidecache-blob".into());
    let maintained = store.clone();
    let thread = thread.spawn(move || maintained.maintain_until_stopped(&signal));
    thread.map(Some).map_err(Error::io(store.dir.root()))
}

pub(crate) fn stop(store: &Shared, thread: JoinHandle<()>) {
    if let Some(signal) = &store.signal {
        signal.is_stopping.store(true, Ordering::Relaxed);
        signal.wake();
    }
    // A sizing policy's callback can drop the last handle on the thread itself.
    if thread.thread().id() != thread::current().id() && thread.join().is_err() {
        tracing::warn!("the blob store's thread panicked");
    }
}
