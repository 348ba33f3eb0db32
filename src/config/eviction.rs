//! Eviction policies by name.

use std::fmt;
use std::num::NonZeroU8;
use std::str::FromStr;

use super::ConfigError;
use super::hotlist::HotlistSettings;
use super::multiqueue::MultiQueueSettings;
use super::names::{self, Feature};
use super::section::Section;
use super::value::Checked;
use crate::Eviction;

const DEFAULT_K: NonZeroU8 = NonZeroU8::new(3).unwrap();

const POLICIES: [(&str, (Kind, Feature)); 12] = [
    ("tide", (Kind::Tide, Feature::REUSE)),
    ("s3fifo", (Kind::S3Fifo, Feature::REUSE)),
    ("sieve", (Kind::Sieve, Feature::REUSE)),
    ("lru", (Kind::Lru, Feature::RECENCY)),
    ("fifo", (Kind::Fifo, Feature::RECENCY)),
    ("lruk", (Kind::LruK, Feature::RECENCY)),
    ("clock", (Kind::Clock, Feature::RECENCY)),
    ("lrlt", (Kind::Lrlt, Feature::RECENCY)),
    ("random", (Kind::Random, Feature::RECENCY)),
    ("noevict", (Kind::NoEvict, Feature::RECENCY)),
    ("hotlist", (Kind::Hotlist, Feature::RECENCY)),
    ("multiqueue", (Kind::MultiQueue, Feature::MULTIQUEUE)),
];

/// An eviction policy, parsed from a name such as `lru` or `multiqueue(hotlist(lru))`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EvictionSpec {
    name: &'static str,
    kind: Kind,
    argument: Option<Argument>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Tide,
    S3Fifo,
    Sieve,
    Lru,
    Fifo,
    LruK,
    Clock,
    Lrlt,
    Random,
    NoEvict,
    Hotlist,
    MultiQueue,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Argument {
    Uses(NonZeroU8),
    Seed(u64),
    Inner(Box<EvictionSpec>),
}

/// The settings of the policies that wrap others.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Wrappers {
    hotlist: HotlistSettings,
    multiqueue: MultiQueueSettings,
}

impl Wrappers {
    pub(super) fn read(root: &mut Section<'_>) -> Self {
        Self {
            hotlist: root.section("hotlist", HotlistSettings::read),
            multiqueue: root.section("multiqueue", MultiQueueSettings::read),
        }
    }
}

impl EvictionSpec {
    /// The most policies that one name can nest, the innermost included.
    pub const MAX_DEPTH: usize = 4;

    pub(super) fn parse(text: &str) -> Checked<Self> {
        Self::parse_at(text, 1)
    }

    fn parse_at(text: &str, depth: usize) -> Checked<Self> {
        if depth > Self::MAX_DEPTH {
            return Err(format!("policies nest at most {} deep", Self::MAX_DEPTH));
        }
        let (name, argument) = names::split(text)?;
        let (name, (kind, feature)) = names::find("eviction policy", name, &POLICIES)?;
        feature.require(name)?;
        let argument = match (kind, argument) {
            (Kind::Hotlist | Kind::MultiQueue, None | Some("")) => {
                return Err(format!("`{name}` wraps another policy, as in `{name}(lru)`"));
            }
            (Kind::Hotlist | Kind::MultiQueue, Some(inner)) => {
                Some(Argument::Inner(Box::new(Self::parse_at(inner, depth + 1)?)))
            }
            (_, None) => None,
            (Kind::LruK, Some(k)) => Some(Argument::Uses(
                k.parse().map_err(|_| format!("`lruk` takes a K from 1 to 255, not {k:?}"))?,
            )),
            (Kind::Random, Some(seed)) => Some(Argument::Seed(
                seed.parse().map_err(|_| format!("`random` takes a whole number, not {seed:?}"))?,
            )),
            (_, Some(_)) => return Err(format!("`{name}` takes no argument")),
        };
        Ok(Self { name, kind, argument })
    }

    pub(super) fn has_queues(&self) -> bool {
        self.kind == Kind::MultiQueue
            || matches!(&self.argument, Some(Argument::Inner(inner)) if inner.has_queues())
    }

    pub(super) fn build(&self, wrappers: &Wrappers) -> Box<dyn Eviction> {
        match (self.kind, &self.argument) {
            #[cfg(feature = "reuse")]
            (Kind::Tide, _) => Box::new(crate::Tide::new()),
            #[cfg(feature = "reuse")]
            (Kind::S3Fifo, _) => Box::new(crate::S3Fifo::new()),
            #[cfg(feature = "reuse")]
            (Kind::Sieve, _) => Box::new(crate::Sieve::new()),
            #[cfg(feature = "recency")]
            (Kind::Lru, _) => Box::new(crate::Lru::new()),
            #[cfg(feature = "recency")]
            (Kind::Fifo, _) => Box::new(crate::Fifo::new()),
            #[cfg(feature = "recency")]
            (Kind::LruK, Some(Argument::Uses(k))) => Box::new(crate::LruK::new(*k)),
            #[cfg(feature = "recency")]
            (Kind::LruK, _) => Box::new(crate::LruK::new(DEFAULT_K)),
            #[cfg(feature = "recency")]
            (Kind::Clock, _) => Box::new(crate::EventClock::new()),
            #[cfg(feature = "recency")]
            (Kind::Lrlt, _) => Box::new(crate::Lrlt::new()),
            #[cfg(feature = "recency")]
            (Kind::Random, Some(Argument::Seed(seed))) => Box::new(crate::Random::new(*seed)),
            #[cfg(feature = "recency")]
            (Kind::Random, _) => Box::new(crate::Random::new(0)),
            #[cfg(feature = "recency")]
            (Kind::NoEvict, _) => Box::new(crate::NoEvict::new()),
            #[cfg(feature = "recency")]
            (Kind::Hotlist, Some(Argument::Inner(inner))) => {
                let (inner, owned) = (inner.clone(), wrappers.clone());
                wrappers.hotlist.build(move || inner.build(&owned))
            }
            #[cfg(feature = "multiqueue")]
            (Kind::MultiQueue, Some(Argument::Inner(inner))) => {
                wrappers.multiqueue.build(|own| own.unwrap_or(inner).build(wrappers))
            }
            _ => unreachable!("parsing checks the feature and the argument of `{self}`"),
        }
    }
}

impl FromStr for EvictionSpec {
    type Err = ConfigError;

    fn from_str(text: &str) -> Result<Self, ConfigError> {
        Self::parse(text).map_err(ConfigError::unkeyed)
    }
}

impl fmt::Display for EvictionSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)?;
        match &self.argument {
            None => Ok(()),
            Some(Argument::Uses(k)) => write!(f, "({k})"),
            Some(Argument::Seed(seed)) => write!(f, "({seed})"),
            Some(Argument::Inner(inner)) => write!(f, "({inner})"),
        }
    }
}
