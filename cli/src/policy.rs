//! From the names of policies to a cache builder.

use std::fmt;

use clap::ValueEnum;
use tidecache::{Builder, Fifo, Lru, S3Fifo, Sieve, Tide};

/// The policies of one cache.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Composition {
    pub(crate) eviction: EvictionName,
    pub(crate) admission: AdmissionName,
    pub(crate) sizing: SizingName,
}

impl Composition {
    /// Whether its eviction policy must see the whole trace first.
    pub(crate) fn is_offline(&self) -> bool {
        self.eviction == EvictionName::Optimal
    }

    /// Adds the policies to `builder`. Sizing and an offline eviction policy are left to the caller.
    pub(crate) fn apply<K, V>(&self, builder: Builder<K, V>) -> Builder<K, V> {
        // This is what a builder does when told nothing.
        let AdmissionName::Always = self.admission;
        match self.eviction {
            EvictionName::Tide => builder.eviction(Tide::new()),
            EvictionName::S3fifo => builder.eviction(S3Fifo::new()),
            EvictionName::Sieve => builder.eviction(Sieve::new()),
            EvictionName::Lru => builder.eviction(Lru::new()),
            EvictionName::Fifo => builder.eviction(Fifo::new()),
            EvictionName::Optimal => builder,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub(crate) enum EvictionName {
    Tide,
    #[value(alias = "s3-fifo")]
    S3fifo,
    Sieve,
    Lru,
    Fifo,
    #[value(alias = "belady")]
    Optimal,
}

impl EvictionName {
    pub(crate) const COMPARED_BY_DEFAULT: [Self; 5] =
        [Self::Tide, Self::S3fifo, Self::Sieve, Self::Lru, Self::Fifo];
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub(crate) enum AdmissionName {
    Always,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub(crate) enum SizingName {
    Fixed,
    Window,
    Curve,
}

macro_rules! display_as_typed {
    ($($name:ty),*) => {$(
        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(self.to_possible_value().ok_or(fmt::Error)?.get_name())
            }
        }
    )*};
}

display_as_typed!(EvictionName, AdmissionName, SizingName);
