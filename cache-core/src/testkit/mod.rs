//! Conformance checks for stores and policies, yours or ours.
//!
//! Each returns the first [`Violation`] that it finds, and gives the same answer on every run.

mod model;
mod operation;
mod store;

pub use model::{check_operations, check_policies};
pub use operation::Operation;
pub use store::check_store;

/// A broken invariant: a fault in a store, a policy or the engine.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Violation(pub(crate) String);

macro_rules! ensure {
    ($holds:expr, $($message:tt)+) => {
        let holds: bool = $holds;
        if !holds {
            return Err(Violation(format!($($message)+)));
        }
    };
}
pub(crate) use ensure;
