//! Why a [`Tiered`](super::Tiered) did not write.

use crate::Error;

type Cause = Box<dyn std::error::Error + Send + Sync>;

/// Why a write or a remove failed. Neither tier has changed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TieredError {
    /// The key's `Serialize` failed.
    #[error("the key cannot be encoded: {0}")]
    Key(Cause),
    /// The value's `Serialize` failed.
    #[error("the value cannot be encoded: {0}")]
    Value(Cause),
    /// The blob store failed.
    #[error(transparent)]
    Disk(#[from] Error),
}

/// Why [`Tiered::get_or_load`](super::Tiered::get_or_load) failed. Nothing was cached.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TieredLoadError<V, E> {
    /// This caller's own loader failed.
    #[error(transparent)]
    Loader(E),
    /// A loader asked for the key that it is loading, and would have waited for itself.
    #[error("a loader asked for the key that it is loading")]
    Recursive,
    /// The loader gave a value, but writing it failed.
    #[error("the loaded value was not stored: {error}")]
    NotStored {
        /// What the loader gave, which is still good to use.
        value: V,
        /// Why it was not stored.
        error: TieredError,
    },
}
