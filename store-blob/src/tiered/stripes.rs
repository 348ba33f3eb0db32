//! The locks under which a key changes in both tiers as one.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use parking_lot::Mutex;

const STRIPES: usize = 256;

pub(super) struct Stripes {
    hasher: RandomState,
    stripes: Box<[Mutex<Loads>]>,
}

impl Stripes {
    pub(super) fn new() -> Self {
        let stripes = (0..STRIPES).map(|_| Mutex::default()).collect();
        Self { hasher: RandomState::new(), stripes }
    }

    pub(super) fn of(&self, key: &[u8]) -> &Mutex<Loads> {
        &self.stripes[self.hasher.hash_one(key) as usize % STRIPES]
    }
}

/// The keys of a stripe that are being loaded. Each load holds the other reference to its key.
#[derive(Default)]
pub(super) struct Loads(Vec<Arc<[u8]>>);

/// A load's right to write its value, until another write of its key takes that away.
pub(super) struct Ticket(Arc<[u8]>);

impl Loads {
    pub(super) fn begin(&mut self, key: &[u8]) -> Ticket {
        // Loads that failed or panicked have dropped their tickets.
        self.0.retain(|key| Arc::strong_count(key) > 1);
        let key = Arc::from(key);
        self.0.push(Arc::clone(&key));
        Ticket(key)
    }

    pub(super) fn honours(&self, ticket: &Ticket) -> bool {
        self.0.iter().any(|key| Arc::ptr_eq(key, &ticket.0))
    }

    pub(super) fn overtake(&mut self, key: &[u8]) {
        self.0.retain(|loading| **loading != *key);
    }
}
