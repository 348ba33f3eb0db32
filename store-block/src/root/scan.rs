//! Reconciling the cache with the files that an earlier run left.

use tidecache_core::sync::Ordering;

use super::Root;
use crate::block::{Provenance, Scope};
use crate::source::Description;
use crate::{Block, BlockKey, file};

#[derive(Default)]
pub(super) struct Scan {
    /// Nobody knows yet how full the directory is, so writes may use only what deletions free.
    freed: u64,
    /// Garbage that was declared before its files were found.
    garbage: Vec<Scope>,
}

impl Root {
    /// Runs until it is done or `should_stop`. Does I/O.
    pub(super) fn reconcile(&self, should_stop: impl Fn() -> bool) {
        if !self.is_scanning() {
            return;
        }
        self.restore_dump(&should_stop);
        let mut strangers = Vec::new();
        for prefix in (0..=u8::MAX).take_while(|_| !should_stop()) {
            for key in self.directory.survey(prefix) {
                match self.cache.peek(&key) {
                    Some(block) => block.confirm(),
                    None => strangers.push(key),
                }
            }
        }
        if should_stop() {
            return;
        }
        // Entries with no file go first, so that no real block is evicted in their place.
        self.cache.retain(|_, block| !block.is_hearsay());
        for key in strangers.into_iter().take_while(|_| !should_stop()) {
            if !self.adopt(key) {
                self.delete_unless_cached(key);
            }
            self.empty_trash();
        }
        *self.scan.lock() = None;
        self.is_scanning.store(false, Ordering::Release);
    }

    /// Brings a block's file into the cache, and says whether it is there now. Does I/O.
    pub(crate) fn adopt(&self, key: BlockKey) -> bool {
        if self.cache.contains_key(&key) {
            return true;
        }
        let description = file::describe(&self.directory.file_of(key), key).ok();
        let Some(description) = description.filter(|found| self.is_usable(found, key)) else {
            return false;
        };
        let Ok(path) = object_store::path::Path::parse(&description.path) else { return false };
        let block =
            Block::new(key, &self.registry.source(description), self.now(), Provenance::File);
        self.cache.force_insert(key, block, (self.rules.classify)(&path)).is_stored()
    }

    pub(super) fn is_usable(&self, description: &Description, key: BlockKey) -> bool {
        let is_garbage =
            |scan: &Scan| scan.garbage.iter().any(|scope| scope.contains(&description.path));
        description.block_size == self.rules.block_size
            && description.has_block(key)
            && !self.scan.lock().as_ref().is_some_and(is_garbage)
    }

    /// Keeps the scan from bringing in the files of `scope`.
    pub(crate) fn note_garbage(&self, scope: &Scope) {
        if let Some(scan) = &mut *self.scan.lock() {
            scan.garbage.push(scope.clone());
        }
    }

    pub(super) fn note_freed(&self, bytes: u64) {
        if let Some(scan) = &mut *self.scan.lock() {
            scan.freed += bytes;
        }
    }

    pub(super) fn may_grow_by(&self, bytes: u64) -> bool {
        let spend =
            |scan: &mut Scan| scan.freed.checked_sub(bytes).map(|left| scan.freed = left).is_some();
        self.scan.lock().as_mut().is_none_or(spend)
    }
}
