//! The scenarios. Each is small, and built so that its operations collide.

use self::Op::{Clear, Get, Insert, Iterate, Remove, Resize};
use crate::keys::Name::{self, A, B, C, X, Y};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Op {
    Get(Name),
    /// Writes a value of this weight, unlike any other value.
    Insert(Name, u64),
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
];
