//! loom models of the real engine and policies. Empty unless built with `--cfg loom`.
//!
//! An `Explorer` plays each of the `MODELS` on a `Subject`, in every interleaving.
#![cfg(loom)]

#[cfg(feature = "adaptive")]
mod budget;
mod checks;
mod clock;
mod explorer;
mod history;
mod keys;
mod ledger;
mod models;
mod order;
mod racy;

pub use explorer::{Explorer, Steer, Subject};
pub use history::Value;
pub use keys::Key;
pub use ledger::Scanner;
pub use models::{MODELS, Model};
