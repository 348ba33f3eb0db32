//! Values that have left the cache and wait for the locks to be released.

/// Why a value left the cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub(crate) enum Cause {
    /// It made room for a write.
    Evicted,
    /// The capacity fell.
    Shrunk,
    /// Its key was written again.
    Replaced,
    /// A caller removed it.
    Removed,
}

pub(crate) struct Departure<K, H> {
    _key: K,
    pub(super) handle: H,
}

/// Declared before the locks are taken, so it drops after they are released, also in a panic.
pub(crate) struct Departures<K, H> {
    /// Most writes displace one value, which then needs no allocation.
    first: Option<Departure<K, H>>,
    rest: Vec<Departure<K, H>>,
}

impl<K, H> Departures<K, H> {
    #[inline]
    pub(crate) fn new() -> Self {
        Self { first: None, rest: Vec::new() }
    }

    #[inline]
    pub(crate) fn push(&mut self, key: K, handle: H) {
        let departure = Departure { _key: key, handle };
        match self.first {
            None => self.first = Some(departure),
            Some(_) => self.rest.push(departure),
        }
    }

    pub(crate) fn take_first(&mut self) -> Option<Departure<K, H>> {
        self.first.take()
    }
}
