//! Values that have left the cache and wait for the locks to be released.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::Engine;
use crate::{Cause, Store};

pub(crate) type Listener<K, V> = Box<dyn Fn(K, V, Cause) + Send + Sync>;

/// Declared before the locks are taken, so it drops after they are released, also in a panic.
pub(crate) struct Departures<K, H> {
    /// Most writes displace one value, which then needs no allocation.
    first: Option<(K, H, Cause)>,
    rest: Vec<(K, H, Cause)>,
}

impl<K, H> Departures<K, H> {
    #[inline]
    pub(super) fn new() -> Self {
        Self { first: None, rest: Vec::new() }
    }

    #[inline]
    pub(super) fn push(&mut self, key: K, handle: H, cause: Cause) {
        match self.first {
            None => self.first = Some((key, handle, cause)),
            Some(_) => self.rest.push((key, handle, cause)),
        }
    }

    pub(super) fn count(&self, cause: Cause) -> usize {
        self.first.iter().chain(&self.rest).filter(|departure| departure.2 == cause).count()
    }

    /// Takes back the handle of the only departure.
    pub(super) fn take_handle(&mut self) -> Option<(K, H)> {
        self.first.take().map(|(key, handle, _)| (key, handle))
    }
}

impl<K, V, S: Store<K, V>> Engine<K, V, S> {
    /// Runs `work`, which takes and releases locks, then reports and drops the values that left.
    #[inline(always)]
    pub(super) fn dismissing<R>(&self, work: impl FnOnce(&mut Departures<K, S::Handle>) -> R) -> R {
        let mut departures = Departures::new();
        let result = work(&mut departures);
        self.dismiss(departures);
        result
    }

    #[inline(always)]
    pub(super) fn dismiss(&self, departures: Departures<K, S::Handle>) {
        if let Some(listener) = &self.listener {
            self.report(listener, departures);
        }
    }

    /// A listener's panic stops here: the caller's operation has succeeded, and other values are
    /// still to be reported.
    #[inline(never)]
    fn report(&self, listener: &Listener<K, V>, departures: Departures<K, S::Handle>) {
        for (key, handle, cause) in departures.first.into_iter().chain(departures.rest) {
            match self.store.fetch(handle) {
                Ok(value) => {
                    if catch_unwind(AssertUnwindSafe(|| listener(key, value, cause))).is_err() {
                        tracing::error!(?cause, "the removal listener panicked");
                    }
                }
                Err(error) => tracing::warn!(%error, "the store lost a value that was leaving"),
            }
        }
    }
}
