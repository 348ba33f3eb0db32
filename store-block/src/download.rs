//! Asking the origin for an object's version, and for its blocks.

use std::ops::Range;
use std::sync::Arc;

use object_store::path::Path;
use object_store::{Error, Extensions, GetOptions, ObjectMeta, Result};
use tidecache_core::{Attributes, LoadError};

use crate::block::{Scope, Source};
use crate::root::{Admit, Root};
use crate::source::{Description, SourceId};
use crate::store::{Inner, blocking, join};
use crate::{Block, BlockKey};

/// The most that one request fetches, and so that one read holds in memory, unless a block is more.
const BATCH_BYTES: u64 = 16 << 20;

/// What the origin said of an object, and where its blocks go.
pub(crate) struct Object {
    pub(crate) path: Path,
    pub(crate) meta: ObjectMeta,
    pub(crate) headers: object_store::Attributes,
    pub(crate) class: Attributes,
    pub(crate) root: Arc<Root>,
    pub(crate) source: Arc<Source>,
}

impl Object {
    pub(crate) fn description(&self) -> &Description {
        &self.source.description
    }

    /// Cuts a range at block boundaries into parts that are each fetched at once.
    pub(crate) fn batches(&self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> + use<> {
        let block_size = self.description().block_size;
        let step = block_size * (BATCH_BYTES / block_size).clamp(1, 16);
        let end = range.end.min(self.meta.size);
        let part = move |start: u64| {
            (start < end).then(|| start..end.min((start - start % block_size).saturating_add(step)))
        };
        std::iter::successors(part(range.start), move |last| part(last.end))
    }

    /// Brings in the files of blocks that the scan has yet to reach.
    pub(crate) async fn load_ahead(&self, keys: &[BlockKey]) {
        if self.root.is_scanning() && !keys.iter().all(|key| self.root.cache.contains_key(key)) {
            let (root, keys) = (Arc::clone(&self.root), keys.to_vec());
            blocking(move || keys.into_iter().for_each(|key| _ = root.adopt(key))).await;
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the object changed while it was being read")]
struct Changed;

pub(crate) fn is_change(error: &Error) -> bool {
    matches!(error, Error::Precondition { source, .. } if source.is::<Changed>())
}

pub(crate) fn load_error(error: LoadError<Error>) -> Error {
    match error {
        LoadError::Loader(error) => error,
        other => Error::Generic { store: "BlockStore", source: other.into() },
    }
}

impl Inner {
    pub(crate) async fn object(
        self: &Arc<Self>,
        path: &Path,
        extensions: &Extensions,
    ) -> Result<Arc<Object>> {
        if let Some(object) = self.objects.get(path) {
            return Ok(object);
        }
        // Others may wait for this load, so it must not depend on the caller polling it.
        let (store, path, extensions) = (Arc::clone(self), path.clone(), extensions.clone());
        join(tokio::spawn(async move {
            store
                .objects
                .get_or_load_async(&path, store.ask(&path, &extensions))
                .await
                .map_err(load_error)
        }))
        .await
    }

    /// Asks the origin again. If it cannot answer, the version that is known stays trusted.
    pub(crate) async fn has_changed(&self, object: &Object, extensions: &Extensions) -> bool {
        let has_changed = match self.ask(&object.path, extensions).await {
            Ok(present) => present.description().id != object.description().id,
            Err(error) => matches!(error, Error::NotFound { .. }),
        };
        if has_changed {
            self.objects.remove(&object.path);
        }
        has_changed
    }

    async fn ask(&self, path: &Path, extensions: &Extensions) -> Result<Arc<Object>> {
        let options =
            GetOptions { head: true, extensions: extensions.clone(), ..GetOptions::default() };
        let head = self.origin.get_opts(path, options).await.inspect_err(|error| {
            if matches!(error, Error::NotFound { .. }) {
                self.forget_versions(path, None);
            }
        })?;
        let block_size = self.rules.block_size;
        let id = SourceId::of(path, &head.meta, block_size);
        self.forget_versions(path, Some(id));

        let root = self.root_of(path);
        let description =
            Description { id, path: path.to_string(), size: head.meta.size, block_size };
        Ok(Arc::new(Object {
            path: path.clone(),
            meta: head.meta,
            headers: head.attributes,
            class: (self.rules.classify)(path),
            source: root.registry.source(description),
            root: Arc::clone(root),
        }))
    }

    pub(crate) fn root_of(&self, path: &Path) -> &Arc<Root> {
        let bids = self.roots.iter().map(|root| (root.bid(path.as_ref()), root));
        bids.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(&self.roots[0], |(_, root)| root)
    }

    /// Forgets an object that has been, or may have been, written or deleted.
    pub(crate) fn invalidate(&self, path: &Path) {
        self.objects.remove(path);
        self.forget_versions(path, None);
    }

    fn forget_versions(&self, path: &Path, except: Option<SourceId>) {
        let scope = Scope::File(path.to_string());
        for root in &self.roots {
            root.forget(&scope, |source| Some(source.description.id) != except);
        }
    }

    /// Fetches blocks, in rising order, with one request for each run of adjacent ones.
    pub(crate) async fn download(
        &self,
        object: &Object,
        keys: &[BlockKey],
        extensions: &Extensions,
    ) -> Result<Vec<Block>> {
        let description = object.description();
        let runs = keys.chunk_by(|a, b| description.span(*a).end == b.offset);
        let requests: Vec<_> = runs.map(|run| self.download_run(object, run, extensions)).collect();
        Ok(futures_util::future::try_join_all(requests).await?.concat())
    }

    async fn download_run(
        &self,
        object: &Object,
        run: &[BlockKey],
        extensions: &Extensions,
    ) -> Result<Vec<Block>> {
        let description = object.description();
        let range = run[0].offset..description.span(run[run.len() - 1]).end;
        let options = GetOptions {
            range: Some(range.clone().into()),
            extensions: extensions.clone(),
            ..GetOptions::default()
        };
        let _permit = self.downloads.acquire().await;
        let response = self.origin.get_opts(&object.path, options).await?;

        let is_same =
            SourceId::of(&object.path, &response.meta, description.block_size) == description.id;
        if !is_same || response.range != range {
            self.objects.remove(&object.path);
            return Err(Error::Precondition {
                path: object.path.to_string(),
                source: Changed.into(),
            });
        }
        let bytes = response.bytes().await?;
        if bytes.len() as u64 != range.end - range.start {
            self.objects.remove(&object.path);
            let cause =
                format!("the origin sent {} bytes for {range:?} of {}", bytes.len(), object.path);
            return Err(Error::Generic { store: "BlockStore", source: cause.into() });
        }
        object.root.traffic.lock().downloaded_bytes += bytes.len() as u64;
        let block = |&key: &BlockKey| {
            let span = description.span(key);
            let part = (span.start - range.start) as usize..(span.end - range.start) as usize;
            object.root.downloaded(key, &object.source, bytes.slice(part))
        };
        Ok(run.iter().map(block).collect())
    }

    /// Caches the missing blocks of a range, and returns the bytes fetched.
    pub(crate) async fn prefetch(
        &self,
        object: &Object,
        range: Range<u64>,
        attributes: Attributes,
        admit: Admit,
    ) -> Result<u64> {
        let (description, mut fetched) = (object.description(), 0);
        for batch in object.batches(range) {
            let mut keys: Vec<_> = description.keys(batch).collect();
            object.load_ahead(&keys).await;
            keys.retain(|key| !object.root.cache.contains_key(key));
            if keys.is_empty() {
                continue;
            }
            let blocks = self.download(object, &keys, &Extensions::new()).await?;
            fetched += keys.iter().map(|&key| description.span(key).end - key.offset).sum::<u64>();
            let root = Arc::clone(&object.root);
            blocking(move || root.add(&blocks, attributes, admit)).await;
        }
        Ok(fetched)
    }
}
