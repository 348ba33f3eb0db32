//! The store, and the calls that operate it.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::{fmt, io, panic};

use object_store::path::Path;
use object_store::{Extensions, ObjectStore};
use tidecache_core::{Attributes, Cache, Figures, Stats};
use tokio::sync::{RwLock, Semaphore};
use tokio::task::JoinHandle;

use crate::block::Scope;
use crate::download::Object;
use crate::root::{Admit, Keeper, Root, Rules};
use crate::warm::JobWatch;
use crate::{BlockStoreBuilder, CapacityError, Fill};

/// An [`ObjectStore`] that caches another's objects in blocks on local disks.
///
/// Clones share one cache. Call [`save`](Self::save) before exiting, to keep the blocks' order.
#[derive(Clone)]
pub struct BlockStore(pub(crate) Arc<Inner>);

pub(crate) struct Inner {
    pub(crate) _keepers: Vec<Keeper>,
    pub(crate) origin: Arc<dyn ObjectStore>,
    /// What the origin last said of each object.
    pub(crate) objects: Cache<Path, Arc<Object>>,
    /// Never empty.
    pub(crate) roots: Vec<Arc<Root>>,
    pub(crate) rules: Arc<Rules>,
    pub(crate) fill: Fill,
    pub(crate) downloads: Arc<Semaphore>,
    pub(crate) uploads: Arc<Semaphore>,
    /// Bounds the payloads that wait in memory to be cached.
    pub(crate) fill_slots: Arc<Semaphore>,
    /// Background work holds these for reading, so that locking one for writing waits for it.
    pub(crate) fills: Arc<RwLock<()>>,
    pub(crate) scans: Arc<RwLock<()>>,
    pub(crate) jobs: JobWatch,
}

/// The state of one root.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RootStatus {
    /// The directory, as it was given.
    pub path: PathBuf,
    /// Its counters, as in [`BlockStore::stats`].
    pub stats: Stats,
    /// Whether the files of an earlier run are still being found.
    pub is_scanning: bool,
}

/// A cached block, by what it holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HotBlock {
    /// The object.
    pub path: Path,
    /// The bytes of it.
    pub range: Range<u64>,
    /// What the block is cached with.
    pub attributes: Attributes,
}

impl BlockStore {
    /// Starts to configure a cache in front of `origin`.
    pub fn builder(origin: Arc<dyn ObjectStore>) -> BlockStoreBuilder {
        BlockStoreBuilder::new(origin)
    }

    /// The store that is wrapped.
    pub fn origin(&self) -> &Arc<dyn ObjectStore> {
        &self.0.origin
    }

    /// The size of a block in bytes.
    pub fn block_size(&self) -> u64 {
        self.0.rules.block_size
    }

    /// The roots' counters, summed. They count blocks; weight and capacity are bytes of disk.
    pub fn stats(&self) -> Stats {
        self.0.roots.iter().map(|root| root.cache.stats()).sum()
    }

    /// What each root's policies report.
    pub fn figures(&self) -> Vec<(PathBuf, Figures)> {
        self.0.roots.iter().map(|root| (root.path().to_owned(), root.cache.figures())).collect()
    }

    /// The state of each root.
    pub fn roots(&self) -> Vec<RootStatus> {
        let status = |root: &Arc<Root>| RootStatus {
            path: root.path().to_owned(),
            stats: root.cache.stats(),
            is_scanning: root.is_scanning(),
        };
        self.0.roots.iter().map(status).collect()
    }

    /// Sets the capacity of one root, or of each, and evicts to fit. Objects keep their roots.
    pub async fn resize(
        &self,
        root: Option<&std::path::Path>,
        bytes: u64,
    ) -> Result<(), CapacityError> {
        let mut roots = self.0.roots.clone();
        if let Some(path) = root {
            roots.retain(|root| root.path() == path);
            if roots.is_empty() {
                return Err(CapacityError::UnknownRoot(path.to_owned()));
            }
        }
        blocking(move || {
            for root in roots {
                root.space.set(root.space.limits().max_size(bytes))?;
                root.empty_trash();
            }
            Ok(())
        })
        .await
    }

    /// Drops an object's blocks. The origin is not touched.
    pub async fn forget(&self, path: &Path) {
        self.0.objects.remove(path);
        self.collect_garbage(Scope::File(path.to_string())).await;
    }

    /// Drops the blocks of every object under a prefix of whole segments.
    pub async fn forget_prefix(&self, prefix: &Path) {
        self.0.objects.retain(|path, _| !path.prefix_matches(prefix));
        self.collect_garbage(Scope::Prefix(prefix.to_string())).await;
    }

    /// Drops every block.
    pub async fn clear(&self) {
        self.forget_prefix(&Path::default()).await;
    }

    /// Caches the missing blocks of an object, or of a range of it, and returns the bytes fetched.
    ///
    /// The admission policies are not asked. `attributes` replace the classifier's. It waits for
    /// the startup scan, during which there may be no room to keep what it fetches.
    pub async fn prefetch(
        &self,
        path: &Path,
        range: Option<Range<u64>>,
        attributes: Option<Attributes>,
    ) -> object_store::Result<u64> {
        let fetched = self.fetch_missing(path, range, attributes).await;
        let mut traffic = self.0.root_of(path).traffic.lock();
        match &fetched {
            Ok(bytes) => traffic.warmed_bytes += bytes,
            Err(object_store::Error::NotFound { .. }) => {}
            Err(_) => traffic.warm_failures += 1,
        }
        fetched
    }

    async fn fetch_missing(
        &self,
        path: &Path,
        range: Option<Range<u64>>,
        attributes: Option<Attributes>,
    ) -> object_store::Result<u64> {
        if self.0.root_of(path).is_scanning() {
            drop(self.0.scans.write().await);
        }
        let mut may_retry = true;
        loop {
            let object = self.0.object(path, &Extensions::new()).await?;
            let (range, attributes) =
                (range.clone().unwrap_or(0..u64::MAX), attributes.unwrap_or(object.class));
            let fetched = self.0.prefetch(&object, range, attributes, Admit::ByForce).await;
            let is_worth_retrying = fetched.is_err()
                && std::mem::take(&mut may_retry)
                && self.0.has_changed(&object, &Extensions::new()).await;
            if !is_worth_retrying {
                return fetched;
            }
        }
    }

    /// Every cached block, from the last that would be evicted to the first. It takes time in
    /// proportion to their number, so call it on a blocking thread.
    pub fn hot_blocks(&self) -> Vec<HotBlock> {
        let mut ranked = Vec::new();
        for root in &self.0.roots {
            let order: Vec<_> = root.cache.eviction_order().collect();
            ranked.extend(order.iter().rev().enumerate().filter_map(
                |(rank, &(key, attributes))| {
                    let block = root.cache.peek(&key)?;
                    let (path, range) = (
                        Path::parse(&block.description().path).ok()?,
                        block.description().span(key),
                    );
                    Some((rank as f64 / order.len() as f64, HotBlock { path, range, attributes }))
                },
            ));
        }
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked.into_iter().map(|(_, block)| block).collect()
    }

    /// Waits for the scans, fills and deletions that are under way.
    pub async fn settle(&self) {
        drop(self.0.scans.write().await);
        drop(self.0.fills.write().await);
        self.on_each_root(Root::empty_trash).await;
    }

    /// Waits for the fills under way, and saves the blocks' order and attributes.
    pub async fn save(&self) -> io::Result<()> {
        drop(self.0.fills.write().await);
        self.on_each_root(Root::empty_trash).await;
        self.on_each_root(Root::dump).await.into_iter().collect()
    }

    pub(crate) fn state_dir(&self) -> &std::path::Path {
        self.0.roots[0].path()
    }

    async fn collect_garbage(&self, scope: Scope) {
        self.on_each_root(move |root| {
            root.note_garbage(&scope);
            root.forget(&scope, |_| true);
            root.empty_trash();
        })
        .await;
    }

    async fn on_each_root<R: Send + 'static>(
        &self,
        work: impl Fn(&Root) -> R + Send + 'static,
    ) -> Vec<R> {
        let roots = self.0.roots.clone();
        blocking(move || roots.iter().map(|root| work(root)).collect()).await
    }
}

impl fmt::Debug for BlockStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BlockStore").field("origin", &self.0.origin).finish_non_exhaustive()
    }
}

impl fmt::Display for BlockStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "BlockStore({})", self.0.origin)
    }
}

/// Runs I/O off the async threads. It carries on if the caller is cancelled.
pub(crate) async fn blocking<R: Send + 'static>(work: impl FnOnce() -> R + Send + 'static) -> R {
    join(tokio::task::spawn_blocking(work)).await
}

pub(crate) async fn join<R>(task: JoinHandle<R>) -> R {
    match task.await.map_err(|error| error.try_into_panic()) {
        Ok(result) => result,
        Err(Ok(panic)) => panic::resume_unwind(panic),
        // The runtime is shutting down, and is about to drop this task.
        Err(Err(_)) => std::future::pending().await,
    }
}
