//! The stock policies, by name.

#[cfg(feature = "adaptive")]
use tidecache::adaptive::{Budget, Curve, Window, WindowSettings};
use tidecache::{Builder, Eviction, Sizing};
use tidecache_models::{Key, Steer, Subject, Value};

type MakeSizing = fn(u64) -> Option<(Box<dyn Sizing>, Steer)>;

#[derive(Clone)]
pub(crate) struct Stock {
    eviction: String,
    sizing: MakeSizing,
}

impl Stock {
    pub(crate) fn named(eviction: &str, admission: &str, sizing: &str) -> Result<Self, String> {
        let not_built = |name| Err(format!("no policy `{name}` in this build"));
        match (make_eviction(eviction), admission, find_sizing(sizing)) {
            (Some(_), "always", Some(sizing)) => Ok(Self { eviction: eviction.into(), sizing }),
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

    fn sizing(&self, capacity: u64) -> Option<(Box<dyn Sizing>, Steer)> {
        (self.sizing)(capacity)
    }
}

fn find_sizing(name: &str) -> Option<MakeSizing> {
    Some(match name {
        "fixed" => |_| None,
        #[cfg(feature = "adaptive")]
        "window" => |capacity| {
            let at = |n| WindowSettings::new(n).up_to(n + 1).targeting(0.9);
            let window = Window::new(at(capacity)).unwrap();
            let handle = window.handle();
            Some((Box::new(window), Box::new(move |n| handle.set(at(n)).unwrap())))
        },
        #[cfg(feature = "adaptive")]
        "curve" => |capacity| {
            let at = |n| Curve::targeting(0.9).down_to(n).up_to(n + 1);
            let sizer = at(capacity).build().unwrap();
            Some((Box::new(sizer.clone()), Box::new(move |n| sizer.set(at(n)).unwrap())))
        },
        #[cfg(feature = "adaptive")]
        "budget" => |capacity| {
            let budget = Budget::new(capacity);
            let share = budget.share(1).unwrap();
            Some((Box::new(share), Box::new(move |n| budget.set_bytes(n).unwrap())))
        },
        _ => return None,
    })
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
