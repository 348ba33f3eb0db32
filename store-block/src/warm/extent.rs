//! The unit of warming: a range of one file.

use std::ops::Range;

use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::path::Path;
use object_store::{ObjectMeta, ObjectStoreExt};
use tidecache_core::Attributes;

use crate::BlockStore;

/// Half of the store's default downloads, so that readers still get theirs.
const FILES_AT_ONCE: usize = 4;
/// Progress is reported this often.
const BLOCKS_PER_STEP: u64 = 16;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Extent {
    pub(super) path: Path,
    pub(super) range: Range<u64>,
    /// If absent, this node classifies the path.
    pub(super) attributes: Option<Attributes>,
}

/// Bytes dealt with since the last report.
pub(super) struct Progress {
    pub(super) done: u64,
    pub(super) fetched: u64,
}

impl Extent {
    pub(super) fn whole(file: ObjectMeta) -> Self {
        Self { path: file.location, range: 0..file.size, attributes: None }
    }

    pub(super) fn bytes(&self) -> u64 {
        self.range.end.saturating_sub(self.range.start)
    }

    async fn fetch(
        self,
        store: &BlockStore,
        report: &(impl Fn(Progress) + Sync),
    ) -> object_store::Result<()> {
        let Range { mut start, end } = self.range;
        let step = store.block_size().saturating_mul(BLOCKS_PER_STEP);
        while start < end {
            let stop = start.saturating_add(step).min(end);
            match store.prefetch(&self.path, Some(start..stop), self.attributes).await {
                Ok(fetched) => report(Progress { done: stop - start, fetched }),
                Err(_) if self.is_gone(store, start).await => {
                    report(Progress { done: end - start, fetched: 0 });
                    break;
                }
                Err(error) => return Err(error),
            }
            start = stop;
        }
        Ok(())
    }

    /// Files are compacted away or replaced all the time, which is no reason to stop.
    async fn is_gone(&self, store: &BlockStore, offset: u64) -> bool {
        match store.origin().head(&self.path).await {
            Ok(file) => file.size <= offset,
            Err(error) => matches!(error, object_store::Error::NotFound { .. }),
        }
    }
}

pub(super) fn total_bytes(extents: &[Extent]) -> u64 {
    extents.iter().map(Extent::bytes).fold(0, u64::saturating_add)
}

/// Fetches the blocks of `extents` that the store lacks.
pub(super) async fn fetch(
    store: &BlockStore,
    extents: Vec<Extent>,
    report: impl Fn(Progress) + Sync,
) -> object_store::Result<()> {
    let fetches = stream::iter(extents).map(Ok);
    fetches.try_for_each_concurrent(FILES_AT_ONCE, |extent| extent.fetch(store, &report)).await
}
