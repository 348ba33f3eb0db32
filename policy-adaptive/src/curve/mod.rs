//! Sizing by the live curve, corrected by the hit rate that is measured.

mod controller;
mod settings;
mod sizer;

pub use settings::{Curve, CurveError, CurveProblem};
pub use sizer::CurveSizer;
