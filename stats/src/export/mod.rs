//! Readings as metrics.

mod families;
mod publish;
mod standard;
mod text;

pub(crate) use families::collect;
pub(crate) use publish::Published;
pub use publish::with_buckets;
pub(crate) use text::render;

const PREFIX: &str = "tidecache_";
