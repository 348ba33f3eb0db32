//! The store as metrics and pages see it.

use std::sync::Arc;

use tidecache_core::{Observable, Probe, Reading};

use crate::BlockStore;
use crate::root::Root;

/// Gives a reading for each root, labelled `dir`. The first root keeps the warm-up jobs, and so
/// reports them.
impl Observable for BlockStore {
    fn probe(&self) -> Probe {
        let store = Arc::downgrade(&self.0);
        Probe::new(move || {
            let store = store.upgrade()?;
            let mut readings: Vec<_> = store.roots.iter().filter_map(|root| read(root)).collect();
            store.jobs.report(&mut readings.first_mut()?.figures);
            Some(readings)
        })
    }
}

fn read(root: &Root) -> Option<Reading> {
    // Asked first, so that a reading which says that the scan is over has counted all it found.
    let is_scanning = root.is_scanning();
    let mut reading = root.cache.probe().in_bytes().read()?.pop()?;
    reading.is_scanning = is_scanning;
    root.traffic.lock().report(&mut reading.figures);
    Some(reading.labelled("dir", root.path().display().to_string()))
}
