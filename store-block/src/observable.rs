//! The store as metrics and pages see it.

use std::sync::Arc;

use tidecache_core::{Observable, Probe, Reading, WeightUnit};

use crate::BlockStore;
use crate::root::Root;

/// Gives a reading for each root, labelled `dir`.
impl Observable for BlockStore {
    fn probe(&self) -> Probe {
        let store = Arc::downgrade(&self.0);
        Probe::new(move || Some(store.upgrade()?.roots.iter().map(|root| read(root)).collect()))
    }
}

fn read(root: &Root) -> Reading {
    // Asked first, so that a reading which says that the scan is over has counted all it found.
    let is_scanning = root.is_scanning();
    let mut reading = Reading::new(root.cache.stats(), WeightUnit::Bytes, root.cache.figures());
    reading.is_scanning = is_scanning;
    reading.labelled("dir", root.path().display().to_string())
}
