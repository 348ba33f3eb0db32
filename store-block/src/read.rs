//! Serving a get from blocks.

use std::mem;
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::path::Path;
use object_store::{Extensions, GetOptions, GetResult, GetResultPayload, ObjectMeta, Result};
use tidecache_core::Loaded;
use tidecache_core::sync::Mutex;

use crate::download::{Object, is_change, load_error};
use crate::root::{Admit, Root};
use crate::store::{Inner, blocking, join};
use crate::{Block, BlockKey};

impl Inner {
    pub(crate) async fn get(
        self: &Arc<Self>,
        path: &Path,
        options: GetOptions,
    ) -> Result<GetResult> {
        if options.version.is_none() && !options.head {
            // What was known of the object may be out of date, so there is a second attempt.
            for attempt in 0..2 {
                let object = self.object(path, &options.extensions).await?;
                let size = object.meta.size;
                let range =
                    options.range.as_ref().map_or(Ok(0..size), |range| range.as_range(size));
                let Some(range) =
                    range.ok().filter(|_| options.check_preconditions(&object.meta).is_ok())
                else {
                    break;
                };
                if range.is_empty() {
                    break;
                }
                match self.respond(&object, range, &options.extensions).await {
                    Err(error) if is_change(&error) => {}
                    Err(_)
                        if attempt == 0 && self.has_changed(&object, &options.extensions).await => {
                    }
                    response => return response,
                }
            }
        }
        // The origin alone knows its own answer to a failed condition or a range that is not there.
        let response = self.origin.get_opts(path, options).await?;
        self.notice(path, &response);
        Ok(response)
    }

    /// Once a caller has heard of another version, it must not be served the old one.
    fn notice(&self, path: &Path, response: &GetResult) {
        let differs = |known: Arc<Object>| {
            let version =
                |meta: &ObjectMeta| (meta.e_tag.clone(), meta.size, meta.last_modified.timestamp());
            version(&known.meta) != version(&response.meta)
        };
        if self.objects.peek(path).is_some_and(differs) {
            self.objects.remove(path);
        }
    }

    /// Reads the first batch now, while a change can still be recovered from, and streams the rest.
    async fn respond(
        self: &Arc<Self>,
        object: &Arc<Object>,
        range: Range<u64>,
        extensions: &Extensions,
    ) -> Result<GetResult> {
        let mut batches = object.batches(range.clone());
        let first = self.read(object, batches.next().unwrap_or_default(), extensions).await?;
        let context = Arc::new((Arc::clone(self), Arc::clone(object), extensions.clone()));
        let rest = stream::try_unfold(batches, move |mut batches| {
            let context = Arc::clone(&context);
            async move {
                let Some(batch) = batches.next() else { return Ok(None) };
                let (store, object, extensions) = &*context;
                store.read(object, batch, extensions).await.map(|parts| Some((parts, batches)))
            }
        });
        let parts = stream::iter([Ok(first)])
            .chain(rest)
            .map_ok(|parts| stream::iter(parts).map(Ok))
            .try_flatten();
        Ok(GetResult {
            payload: GetResultPayload::Stream(parts.boxed()),
            meta: object.meta.clone(),
            range,
            attributes: object.headers.clone(),
            extensions: Extensions::new(),
        })
    }

    /// One batch, as a part of each of its blocks. A miss is a task of its own: it holds a
    /// download permit and others may wait for it, so it must go on if the caller stops polling.
    async fn read(
        self: &Arc<Self>,
        object: &Arc<Object>,
        range: Range<u64>,
        extensions: &Extensions,
    ) -> Result<Vec<Bytes>> {
        if object.description().keys(range.clone()).all(|key| object.root.cache.contains_key(&key))
        {
            return self.read_blocks(object, range, extensions).await;
        }
        let (store, object, extensions) =
            (Arc::clone(self), Arc::clone(object), extensions.clone());
        join(tokio::spawn(async move { store.read_blocks(&object, range, &extensions).await }))
            .await
    }

    async fn read_blocks(
        &self,
        object: &Object,
        range: Range<u64>,
        extensions: &Extensions,
    ) -> Result<Vec<Bytes>> {
        let keys: Vec<_> = object.description().keys(range.clone()).collect();
        object.load_ahead(&keys).await;
        let fresh = Fresh { root: Arc::clone(&object.root), blocks: Mutex::default() };
        let download = |mut missing: Vec<BlockKey>| {
            let fresh = &fresh;
            Box::pin(async move {
                missing.sort_unstable_by_key(|key| key.offset);
                let blocks = self.download(object, &missing, extensions).await?;
                fresh.blocks.lock().extend_from_slice(&blocks);
                let loaded =
                    blocks.into_iter().map(|block| (block.key(), Loaded::new(block, object.class)));
                Ok(loaded.collect::<Vec<_>>())
            })
        };
        let mut found = object
            .root
            .cache
            .get_or_load_all_async(keys.clone(), download)
            .await
            .map_err(load_error)?;
        let blocks: Vec<_> = keys.iter().map(|key| found.remove(key)).collect();

        let wanted = range.clone();
        let mut parts: Vec<_> = blocking(move || {
            let parts =
                blocks.iter().map(|block| part_of(&fresh.root, block.as_ref()?, &wanted)).collect();
            drop(blocks);
            fresh.write();
            parts
        })
        .await;

        // A fault in a file has made its block a miss.
        let lost: Vec<_> = keys
            .iter()
            .zip(&parts)
            .filter(|(_, part)| part.is_none())
            .map(|(key, _)| *key)
            .collect();
        if !lost.is_empty() {
            let blocks = Box::pin(self.download(object, &lost, extensions)).await?;
            for (part, block) in parts.iter_mut().filter(|part| part.is_none()).zip(&blocks) {
                *part = part_of(&object.root, block, &range);
            }
            let (root, class) = (Arc::clone(&object.root), object.class);
            blocking(move || root.add(&blocks, class, Admit::ByForce)).await;
        }
        Ok(parts.into_iter().flatten().collect())
    }
}

/// What `block` holds of `range`. It does I/O, unless the block is still in memory.
fn part_of(root: &Root, block: &Block, range: &Range<u64>) -> Option<Bytes> {
    let span = block.description().span(block.key());
    let part = range.start.max(span.start) - span.start..range.end.min(span.end) - span.start;
    match block.unwritten() {
        Some(bytes) => Some(bytes.slice(part.start as usize..part.end as usize)),
        None => root.read(block, part).ok(),
    }
}

/// Blocks that one read downloaded. They are written even if that read fails or is cancelled, or
/// they would stay in memory for as long as they are cached.
struct Fresh {
    root: Arc<Root>,
    blocks: Mutex<Vec<Block>>,
}

impl Fresh {
    /// Does I/O.
    fn write(self) {
        let blocks = mem::take(&mut *self.blocks.lock());
        self.root.write(&blocks);
    }
}

impl Drop for Fresh {
    fn drop(&mut self) {
        let blocks = mem::take(&mut *self.blocks.lock());
        if !blocks.is_empty() {
            let root = Arc::clone(&self.root);
            let write = move || root.write(&blocks);
            match tokio::runtime::Handle::try_current() {
                Ok(runtime) => drop(runtime.spawn_blocking(write)),
                Err(_) => write(),
            }
        }
    }
}
