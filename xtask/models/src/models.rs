//! The scenarios. Each is small, and built so that its operations collide.

use self::Op::{
    Cancel, Clear, Compute, Elapse, Get, Insert, InsertBrief, Iterate, Load, Remove, Resize,
};
use crate::keys::Name::{self, A, B, C, X, Y};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Op {
    Get(Name),
    /// Writes a value of this weight, unlike any other value.
    Insert(Name, u64),
    /// Writes a value that expires at the next `Elapse`.
    InsertBrief(Name),
    /// Moves the clock on. A model that does so must need no more room than expires.
    Elapse,
    Load(Name),
    /// Polls an async load whose loader never finishes, and drops it.
    Cancel(Name),
    /// Puts a new value in place of whatever it finds.
    Compute(Name),
    Remove(Name),
    Clear,
    Iterate,
    Resize(u64),
}

/// A starting state, and the operations that race on it.
#[derive(Debug)]
pub struct Model {
    name: &'static str,
    /// A policy that ranks the whole cache gets one partition anyway.
    pub(crate) partitions: usize,
    pub(crate) capacity: u64,
    pub(crate) setup: &'static [Op],
    pub(crate) threads: &'static [&'static [Op]],
}

impl Model {
    /// The name that `cargo xtask verify --model` takes.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Whether it is small enough to play with a sizing policy.
    pub fn suits_sizing(&self) -> bool {
        self.name.starts_with("sizing-")
    }
}

/// Every model.
pub static MODELS: &[Model] = &[
    Model {
        name: "get-remove",
        partitions: 1,
        capacity: 2,
        setup: &[Insert(A, 1), Insert(B, 1)],
        threads: &[&[Get(A), Get(B), Get(C)], &[Remove(A), Insert(C, 1)]],
    },
    Model {
        name: "same-key",
        partitions: 1,
        capacity: 1,
        setup: &[Insert(A, 1)],
        threads: &[&[Insert(A, 1), Get(A)], &[Insert(A, 1)], &[Remove(A)]],
    },
    Model {
        name: "evict",
        partitions: 1,
        capacity: 2,
        setup: &[Insert(A, 1), Insert(B, 1)],
        threads: &[&[Insert(C, 1)], &[Get(A), Insert(A, 1)], &[Get(B)]],
    },
    Model {
        name: "reweigh",
        partitions: 1,
        capacity: 3,
        setup: &[Insert(A, 1), Insert(B, 2)],
        threads: &[&[Insert(A, 3), Get(B)], &[Insert(B, 1), Insert(A, 4), Get(A)]],
    },
    Model {
        name: "resize",
        partitions: 1,
        capacity: 3,
        setup: &[Insert(A, 2), Insert(B, 1)],
        threads: &[&[Resize(1), Resize(2)], &[Get(A), Insert(C, 1), Get(B)]],
    },
    Model {
        name: "clear",
        partitions: 1,
        capacity: 2,
        setup: &[Insert(A, 1), Insert(B, 1)],
        threads: &[&[Clear, Get(A)], &[Get(B), Insert(C, 1), Insert(B, 1)]],
    },
    // The shrink renumbers C, unless the walk is under way.
    Model {
        name: "iterate",
        partitions: 1,
        capacity: 3,
        setup: &[Insert(A, 1), Insert(B, 1), Insert(C, 1)],
        threads: &[&[Resize(2)], &[Iterate, Get(C)]],
    },
    Model {
        name: "split-last-slot",
        partitions: 2,
        capacity: 1,
        setup: &[],
        threads: &[&[Insert(A, 1), Get(X)], &[Insert(X, 1), Get(A)]],
    },
    // Each writer needs the other's partition.
    Model {
        name: "split-borrow",
        partitions: 2,
        capacity: 4,
        setup: &[Insert(A, 2), Insert(X, 2)],
        threads: &[&[Insert(B, 3), Get(X)], &[Insert(Y, 3), Get(A)]],
    },
    Model {
        name: "split-remove",
        partitions: 2,
        capacity: 2,
        setup: &[Insert(A, 1), Insert(B, 1)],
        threads: &[&[Insert(X, 2)], &[Remove(A)], &[Get(B)]],
    },
    Model {
        name: "split-resize",
        partitions: 2,
        capacity: 4,
        setup: &[Insert(A, 2), Insert(X, 1)],
        threads: &[&[Resize(2)], &[Insert(Y, 2), Get(A)]],
    },
    Model {
        name: "split-clear",
        partitions: 2,
        capacity: 2,
        setup: &[Insert(A, 1), Insert(X, 1)],
        threads: &[&[Clear], &[Insert(A, 2), Get(X)]],
    },
    // Y must take the expired A's room, though the live X is in its own partition.
    Model {
        name: "split-expire",
        partitions: 2,
        capacity: 2,
        setup: &[InsertBrief(A), Insert(X, 1)],
        threads: &[&[Elapse, Insert(Y, 1)], &[Get(A), Get(X), Get(A)]],
    },
    Model {
        name: "load-load",
        partitions: 1,
        capacity: 1,
        setup: &[],
        threads: &[&[Load(A)], &[Load(A)]],
    },
    // A load that starts after the remove must not join one that started before.
    Model {
        name: "load-remove",
        partitions: 1,
        capacity: 1,
        setup: &[],
        threads: &[&[Load(A)], &[Remove(A), Load(A)]],
    },
    Model {
        name: "load-insert",
        partitions: 1,
        capacity: 1,
        setup: &[],
        threads: &[&[Load(A), Get(A)], &[Insert(A, 1), Get(A)]],
    },
    Model {
        name: "load-cancel",
        partitions: 1,
        capacity: 1,
        setup: &[],
        threads: &[&[Cancel(A)], &[Load(A), Get(A)]],
    },
    // The insert wins over the load of A even if B has evicted it by then.
    Model {
        name: "load-evict",
        partitions: 1,
        capacity: 1,
        setup: &[],
        threads: &[&[Load(A)], &[Insert(A, 1), Load(B)]],
    },
    Model {
        name: "compute-compute",
        partitions: 1,
        capacity: 1,
        setup: &[],
        threads: &[&[Compute(A), Compute(A)], &[Compute(A)]],
    },
    // One operation a thread, since a tiny cache can be reviewed after each.
    Model {
        name: "sizing-get",
        partitions: 1,
        capacity: 3,
        setup: &[Insert(A, 2), Insert(B, 1), Get(B)],
        threads: &[&[Resize(1)], &[Get(A)]],
    },
    Model {
        name: "sizing-insert",
        partitions: 2,
        capacity: 4,
        setup: &[Insert(A, 2), Insert(X, 1)],
        threads: &[&[Resize(1)], &[Insert(Y, 1)]],
    },
    // After these misses, the second eviction makes `window` grow by itself.
    Model {
        name: "sizing-grow",
        partitions: 1,
        capacity: 2,
        setup: &[Insert(A, 1), Insert(B, 1), Insert(X, 1), Get(C), Get(C)],
        threads: &[&[Insert(C, 1)], &[Get(B)]],
    },
];
