//! tidecache with each of its policies.

use tidecache::{
    Builder, Cache, EventClock, Fifo, Hotlist, Lrlt, Lru, LruK, MultiQueue, NoEvict, Quotas,
    Random, S3Fifo, SeenFilter, Sieve, Tide,
};

use crate::contestant::{self, Contestant};

macro_rules! contestants {
    ($($name:literal => $compose:expr,)*) => {
        vec![$(Contestant {
            name: $name,
            build: |capacity| {
                let compose: fn(Builder<u64, u64>) -> Builder<u64, u64> = $compose;
                let builder = compose(Cache::builder().capacity(capacity as u64));
                Box::new(builder.build().expect("it has a capacity"))
            },
        }),*]
    };
}

/// With moka to compare them with.
pub(crate) fn each() -> Vec<Contestant<u64>> {
    let mut field: Vec<Contestant<u64>> = contestants! {
        "tide" => |cache| cache.eviction(Tide::new()),
        "s3fifo" => |cache| cache.eviction(S3Fifo::new()),
        "sieve" => |cache| cache.eviction(Sieve::new()),
        "lru" => |cache| cache.eviction(Lru::new()),
        "fifo" => |cache| cache.eviction(Fifo::new()),
        "lruk" => |cache| cache.eviction(LruK::default()),
        "clock" => |cache| cache.eviction(EventClock::new()),
        "lrlt" => |cache| cache.eviction(Lrlt::new()),
        "random" => |cache| cache.eviction(Random::new(1)),
        "noevict" => |cache| cache.eviction(NoEvict::new()),
        "tide+seen" => |cache| cache.admission(SeenFilter::when_full(2).expect("a valid level")),
        "hotlist(lru)" => |cache| cache.eviction(Hotlist::new(Lru::new())),
        "mq(lru)" => |cache| cache.eviction(MultiQueue::new(Quotas::default(), Lru::new)),
        "mq(hot(lru))" => |cache| cache.eviction(MultiQueue::new(Quotas::default(), || Hotlist::new(Lru::new()))),
    };
    field.extend(contestant::caches().into_iter().filter(|peer| peer.name == "moka"));
    field
}
