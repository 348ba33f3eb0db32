//! A live miss-ratio curve, from the reuse distances of a sample of the keys (SHARDS: Waldspurger
//! et al., FAST 2015).

mod estimator;
mod histogram;
mod live;
mod pace;
mod snapshot;
mod stack;

pub(crate) use estimator::Estimator;
pub(crate) use histogram::Histogram;
pub use live::LiveCurve;
pub use snapshot::HitCurve;
