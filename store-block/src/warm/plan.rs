//! Turning a source into batches of extents.

use std::collections::HashSet;

use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::ObjectStoreExt;
use object_store::path::Path;

use super::extent::{Extent, total_bytes};
use super::{WarmError, WarmSource, manifest};
use crate::BlockStore;

const HEADS_AT_ONCE: usize = 8;

/// What `source` holds now, in the order to warm it.
pub(super) async fn resolve(
    store: &BlockStore,
    source: &WarmSource,
) -> Result<Vec<Extent>, WarmError> {
    match source {
        WarmSource::Prefix(prefix) => {
            let listing = store.origin().list(Some(prefix)).map_ok(Extent::whole);
            let mut extents: Vec<_> = listing.try_collect().await?;
            extents.sort_unstable_by(|a, b| a.path.cmp(&b.path));
            Ok(extents)
        }
        WarmSource::Files(files) => measure(store, files).await,
        WarmSource::Manifest(path) => manifest::read(store, path).await,
    }
}

/// The extent of each of `files`, once.
pub(super) async fn measure(store: &BlockStore, files: &[Path]) -> Result<Vec<Extent>, WarmError> {
    let mut seen = HashSet::new();
    let files: Vec<Path> = files.iter().filter(|file| seen.insert(*file)).cloned().collect();
    let heads = stream::iter(files).map(|file| async move { store.origin().head(&file).await });
    Ok(heads.buffered(HEADS_AT_ONCE).map_ok(Extent::whole).try_collect().await?)
}

pub(super) fn check_fits(store: &BlockStore, extents: &[Extent]) -> Result<(), WarmError> {
    let (bytes, capacity) = (total_bytes(extents), store.stats().capacity);
    if bytes > capacity { Err(WarmError::TooLarge { bytes, capacity }) } else { Ok(()) }
}

/// Packs whole extents, in order, into batches of up to `limit` bytes.
pub(super) fn pack(extents: Vec<Extent>, limit: u64) -> Vec<Vec<Extent>> {
    let mut batches: Vec<Vec<Extent>> = Vec::new();
    let mut filled = 0_u64;
    for extent in extents.into_iter().filter(|extent| extent.bytes() > 0) {
        filled = filled.saturating_add(extent.bytes());
        match batches.last_mut() {
            Some(batch) if filled <= limit => batch.push(extent),
            _ => {
                filled = extent.bytes();
                batches.push(vec![extent]);
            }
        }
    }
    batches
}
