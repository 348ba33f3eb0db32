//! One disk: a cache of blocks, and the directory that holds their files.

mod directory;
mod dump;
#[cfg(fuzzing)]
pub(crate) mod fuzzing;
mod keeper;
mod marker;
mod scan;
mod traffic;

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use tidecache_core::sync::{Arc, AtomicBool, Mutex, Ordering};
use tidecache_core::{Attributes, Cache, Clock, Timestamp};
use tidecache_policy_adaptive::{DiskHandle, DiskLimits, DiskSpace};

use self::directory::Directory;
pub(crate) use self::keeper::Keeper;
use self::marker::Marker;
use self::scan::Scan;
use self::traffic::Traffic;
use crate::block::{Provenance, Registry, Scope, Source};
use crate::source::digest;
use crate::{Block, BlockKey, OpenError, PolicyBuilder, file};

/// A terabyte, at the default block size.
const MOST_KEYS_TRIED: u64 = 1 << 20;

pub(crate) type Classifier = Box<dyn Fn(&object_store::path::Path) -> Attributes + Send + Sync>;

/// What all of a store's roots share.
pub(crate) struct Rules {
    pub(crate) block_size: u64,
    pub(crate) classify: Classifier,
    pub(crate) clock: Arc<dyn Clock>,
}

/// Whether the admission policies have a say.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Admit {
    ByPolicy,
    ByForce,
}

/// Methods that do I/O say so, and belong on a blocking thread.
pub(crate) struct Root {
    pub(crate) cache: Cache<BlockKey, Block>,
    pub(crate) registry: Arc<Registry>,
    pub(crate) space: DiskHandle,
    pub(crate) traffic: Mutex<Traffic>,
    rules: Arc<Rules>,
    directory: Directory,
    /// The capacity at opening, which decides this root's share of the objects.
    share: u64,
    /// Present until the cache knows of every file.
    scan: Mutex<Option<Scan>>,
    is_scanning: AtomicBool,
    /// Held while deleting, so that a writer waits for the room that it was promised.
    deleting: Mutex<()>,
    /// Held while dumping. False until the last dump has been read, before which it must stand.
    may_dump: Mutex<bool>,
    /// Last, so that the lock is the last thing released.
    marker: Marker,
}

impl Root {
    /// Does I/O, but none that grows with the number of blocks.
    pub(crate) fn open(
        path: PathBuf,
        capacity: u64,
        limits: DiskLimits,
        policies: PolicyBuilder,
        rules: Arc<Rules>,
    ) -> Result<Self, OpenError> {
        let marker = Marker::lock(&path)?;
        let space = DiskSpace::new(&path, limits.max_size(capacity))?;
        let handle = space.handle();
        let cache = (policies.capacity(capacity).weigher(|_, block: &Block| block.weight()))
            .clock(Arc::clone(&rules.clock))
            .sizing(space)
            .build()
            .map_err(|error| OpenError::Policies(error.into()))?;
        let directory = Directory::new(path);
        let is_scanning = directory.may_hold_blocks();
        Ok(Self {
            cache,
            registry: Arc::default(),
            space: handle,
            traffic: Mutex::default(),
            rules,
            directory,
            share: capacity,
            scan: Mutex::new(is_scanning.then(Scan::default)),
            is_scanning: AtomicBool::new(is_scanning),
            deleting: Mutex::default(),
            may_dump: Mutex::new(!is_scanning),
            marker,
        })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.directory.path
    }

    pub(crate) fn is_scanning(&self) -> bool {
        self.is_scanning.load(Ordering::Acquire)
    }

    /// Weighted rendezvous hashing: the root with the highest bid holds the object. A root's bid
    /// does not depend on the others, so they keep their objects when one comes or goes.
    pub(crate) fn bid(&self, path: &str) -> f64 {
        let draw = digest(&[&self.marker.id.to_le_bytes(), path.as_bytes()]) >> 76;
        self.share as f64 / -((draw as f64 + 0.5) / (1_u64 << 52) as f64).ln()
    }

    pub(crate) fn downloaded(&self, key: BlockKey, source: &Arc<Source>, bytes: Bytes) -> Block {
        Block::new(key, source, self.now(), Provenance::Download(bytes))
    }

    /// Caches blocks that were downloaded or uploaded. Does I/O.
    pub(crate) fn add(&self, blocks: &[Block], attributes: Attributes, admit: Admit) {
        for block in blocks {
            match admit {
                Admit::ByPolicy => self.cache.insert_with(block.key(), block.clone(), attributes),
                Admit::ByForce => self.cache.force_insert(block.key(), block.clone(), attributes),
            };
        }
        self.write(blocks);
    }

    /// Writes those of `blocks` that the cache took, into the room made for them. Does I/O.
    pub(crate) fn write(&self, blocks: &[Block]) {
        for block in blocks {
            self.empty_trash();
            let Some(bytes) = block.unwritten().filter(|_| self.holds(block)) else { continue };
            if !self.may_grow_by(file::max_len(block.description(), block.key())) {
                self.discard(block);
                continue;
            }
            match self.directory.write(block, &bytes) {
                Ok(()) => block.note_written(),
                Err(error) => {
                    tracing::warn!(%error, root = %self.path().display(), "cannot write a block");
                    self.traffic.lock().write_failures += 1;
                    self.discard(block);
                }
            }
        }
    }

    /// Reads part of a block's file. A block that fails leaves the cache. Does I/O.
    pub(crate) fn read(&self, block: &Block, part: Range<u64>) -> io::Result<Bytes> {
        let path = self.directory.file_of(block.key());
        file::read(&path, block.description(), block.key(), part).inspect_err(|error| {
            tracing::warn!(%error, file = %path.display(), "cannot read a block");
            self.traffic.lock().read_failures += 1;
            self.discard(block);
        })
    }

    /// Drops the blocks of the objects in `scope` that `is_garbage` accepts.
    pub(crate) fn forget(&self, scope: &Scope, is_garbage: impl Fn(&Source) -> bool) {
        for source in self.registry.sources_in(scope).iter().filter(|source| is_garbage(source)) {
            let object = &source.description;
            // Removing by key also discards downloads under way, but an object may claim to have
            // more blocks than could ever be tried.
            if object.size / object.block_size > MOST_KEYS_TRIED {
                self.cache.retain(|key, _| key.source != object.id);
            } else {
                object.keys(0..u64::MAX).for_each(|key| _ = self.cache.remove(&key));
            }
        }
    }

    /// Deletes the files of blocks that have left the cache and have no reader. Does I/O.
    pub(crate) fn empty_trash(&self) {
        let _deleting = self.deleting.lock();
        self.registry.take_trash().into_iter().for_each(|key| self.delete_unless_cached(key));
    }

    fn delete_unless_cached(&self, key: BlockKey) {
        let freed = self.directory.delete_unless(key, || self.cache.contains_key(&key));
        self.note_freed(freed);
    }

    fn holds(&self, block: &Block) -> bool {
        self.cache.peek(&block.key()).is_some_and(|cached| cached.is(block))
    }

    fn discard(&self, block: &Block) {
        if self.holds(block) {
            self.cache.remove(&block.key());
        }
    }

    fn now(&self) -> Timestamp {
        self.rules.clock.now()
    }
}

impl Drop for Root {
    fn drop(&mut self) {
        self.empty_trash();
    }
}
