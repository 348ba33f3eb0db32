//! The parts of the API that the compiler infers, and `cargo xtask api` therefore cannot see.
//! This file only has to compile.

use tidecache::{Builder, Cache, Maintainer, Refresh, SnapshotError, WeakCache};
use tidecache::{adaptive, blob, block, config, stats};

struct NamedWithoutBounds<K, V> {
    _cache: Cache<K, V>,
    _weak: WeakCache<K, V>,
}

const fn is_sent<T: Send>() {}
const fn is_shared<T: Send + Sync + Unpin>() {}

const _: () = {
    is_shared::<NamedWithoutBounds<String, u32>>();
    is_shared::<(Maintainer, Refresh<String, u32>, SnapshotError)>();
    is_shared::<(adaptive::Budget, config::Config, config::ConfigError, stats::Registry)>();
    is_shared::<(blob::BlobStore, blob::Tiered<String, u32>, blob::Error)>();
    is_shared::<(block::BlockStore, block::Warmer, block::OpenError, block::WarmError)>();
    is_sent::<(Builder<String, u32>, blob::BlobReader, blob::BlobWriter)>();
};
