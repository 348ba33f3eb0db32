//! Sizing policies: caches that choose their own capacity.
//!
//! The `tidecache` crate re-exports this one under its `adaptive` feature.

#![forbid(unsafe_code)]

mod budget;
mod curve;
mod mrc;

pub use budget::{Budget, BudgetError, Cgroup, CgroupError, Share};
pub use curve::{Curve, CurveError, CurveProblem, CurveSizer};
pub use mrc::{HitCurve, LiveCurve};

mod window;

pub use window::{Window, WindowError, WindowHandle, WindowProblem, WindowSettings};

#[cfg(feature = "disk")]
mod disk;

#[cfg(feature = "disk")]
pub use disk::{DiskError, DiskHandle, DiskLimits, DiskSpace, DiskUsage};
