//! The stock policies, by name.

use tidecache::{Builder, Eviction};
use tidecache_models::{Key, Subject, Value};

#[derive(Clone)]
pub(crate) struct Stock {
    eviction: String,
}

impl Stock {
    pub(crate) fn named(eviction: &str, admission: &str, sizing: &str) -> Result<Self, String> {
        let not_built = |name| Err(format!("no policy `{name}` in this build"));
        match (make_eviction(eviction), admission, sizing) {
            (Some(_), "always", "fixed") => Ok(Self { eviction: eviction.into() }),
            (Some(_), "always", _) => not_built(sizing),
            (Some(_), _, _) => not_built(admission),
            (None, _, _) => not_built(eviction),
        }
    }
}

impl Subject for Stock {
    fn compose(&self, builder: Builder<Key, Value>) -> Builder<Key, Value> {
        let name = self.eviction.clone();
        builder.eviction_with(move || make_eviction(&name).expect("`named` checked it"))
    }
}

fn make_eviction(name: &str) -> Option<Box<dyn Eviction>> {
    match name {
        #[cfg(feature = "reuse")]
        "tide" => Some(Box::new(tidecache::Tide::new())),
        #[cfg(feature = "reuse")]
        "sieve" => Some(Box::new(tidecache::Sieve::new())),
        #[cfg(feature = "reuse")]
        "s3fifo" => Some(Box::new(tidecache::S3Fifo::new())),
        #[cfg(feature = "recency")]
        "lru" => Some(Box::new(tidecache::Lru::new())),
        #[cfg(feature = "recency")]
        "fifo" => Some(Box::new(tidecache::Fifo::new())),
        _ => None,
    }
}
