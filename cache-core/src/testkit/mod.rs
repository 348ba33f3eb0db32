//! Conformance checks for stores and policies.

pub use crate::engine::Violation;
