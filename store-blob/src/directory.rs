//! The store's files, and the lock that makes them its own.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use fs4::{FileExt, TryLockError};

use crate::blob::BlobFile;
use crate::error::{Error, Result};
use crate::index;

const INDEX: &str = "index.sqlite";
/// Enough for the log of one batch of evictions.
const RESERVE: u64 = 1 << 20;

/// Whether files may have been left without an entry in the index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shutdown {
    Clean,
    Unclean,
}

#[derive(Debug)]
pub(crate) struct Directory {
    root: PathBuf,
    /// Not empty from opening until a clean shutdown: a length needs no room on the disk. Where
    /// there is room, it also holds the reserve.
    lock: File,
    next_temp: AtomicU64,
}

impl Directory {
    /// Takes the directory, unless it is in use or not a blob store's. It only adds a lock file.
    pub(crate) fn lock(root: &Path) -> Result<Self> {
        let root = std::path::absolute(root).map_err(Error::io(root))?;
        let path = root.join("lock");
        // Not while a store may be open: closing its index here would drop SQLite's own locks.
        if !path.exists() {
            check_unclaimed(&root)?;
        }
        fs::create_dir_all(&root).map_err(Error::io(&root))?;
        let lock = File::options().create(true).truncate(false).write(true).open(&path);
        let lock = lock.map_err(Error::io(&path))?;
        match FileExt::try_lock(&lock) {
            Ok(()) => {
                let dir = Self { root, lock, next_temp: AtomicU64::new(0) };
                check_unclaimed(&dir.root).inspect_err(|_| dir.release(Shutdown::Unclean))?;
                Ok(dir)
            }
            Err(TryLockError::WouldBlock) => Err(Error::InUse { dir: root }),
            Err(TryLockError::Error(error)) => Err(Error::io(&path)(error)),
        }
    }

    /// Marks the directory as open and empties `tmp/`. Says how it was last left.
    pub(crate) fn start(&self) -> Result<Shutdown> {
        let mark = || {
            let was_clean = self.lock.metadata()?.len() == 0;
            self.lock.set_len(1)?;
            Ok(if was_clean { Shutdown::Clean } else { Shutdown::Unclean })
        };
        let shutdown = mark().map_err(Error::io(&self.root.join("lock")))?;
        let (blobs, tmp) = (self.root.join("blobs"), self.root.join("tmp"));
        fs::create_dir_all(&blobs).map_err(Error::io(&blobs))?;
        let empty_tmp = || {
            fs::create_dir_all(&tmp)?;
            fs::read_dir(&tmp)?.try_for_each(|entry| match entry? {
                dir if dir.file_type()?.is_dir() => fs::remove_dir_all(dir.path()),
                file => fs::remove_file(file.path()),
            })
        };
        empty_tmp().map_err(Error::io(&tmp))?;
        self.keep_reserve();
        Ok(shutdown)
    }

    /// Sets space aside if there is any, since even evicting writes to the log.
    pub(crate) fn keep_reserve(&self) {
        if !self.has_reserve() && FileExt::allocate(&self.lock, RESERVE).is_err() {
            // Gives back any part that was allocated.
            let _best_effort = self.lock.set_len(1);
        }
    }

    /// Frees the reserve. Says whether there was one.
    pub(crate) fn spend_reserve(&self) -> bool {
        self.has_reserve() && self.lock.set_len(1).is_ok()
    }

    fn has_reserve(&self) -> bool {
        self.lock.metadata().is_ok_and(|lock| lock.len() >= RESERVE)
    }

    pub(crate) fn release(&self, shutdown: Shutdown) {
        let marked = if shutdown == Shutdown::Clean { self.lock.set_len(0) } else { Ok(()) };
        if let Err(error) = marked.and(FileExt::unlock(&self.lock)) {
            tracing::warn!(%error, "cannot release the blob store's directory");
        }
    }

    pub(crate) fn root(&self) -> &Path {
        &self.root
    }

    pub(crate) fn index(&self) -> PathBuf {
        self.root.join(INDEX)
    }

    pub(crate) fn path_of(&self, file: BlobFile) -> PathBuf {
        self.folder(file.digest.0[0]).join(file.name())
    }

    fn folder(&self, first_byte: u8) -> PathBuf {
        self.root.join(format!("blobs/{first_byte:02x}"))
    }

    pub(crate) fn create_temp(&self) -> Result<(TempPath, File)> {
        let number = self.next_temp.fetch_add(1, Ordering::Relaxed);
        let path = self.root.join(format!("tmp/{number}"));
        let file = with_parent(&path, || File::create(&path))?;
        Ok((TempPath(path), file))
    }

    /// Gives a finished file its name, in place of any that has it.
    pub(crate) fn place(&self, mut temp: TempPath, file: BlobFile) -> Result<()> {
        let path = self.path_of(file);
        with_parent(&path, || fs::rename(&temp.0, &path))?;
        temp.0.clear();
        Ok(())
    }

    /// A file that cannot be removed now is left to its shard's next scan.
    pub(crate) fn unlink(&self, file: BlobFile) {
        remove_or_warn(&self.path_of(file));
    }

    /// Visits the files of each folder whose first possible digest begins with one of `prefixes`.
    /// So a folder that holds many shards is listed once a pass, for the first of them.
    pub(crate) fn for_each_file(
        &self,
        prefixes: RangeInclusive<u16>,
        mut visit: impl FnMut(BlobFile) -> Result<()>,
    ) -> Result<()> {
        for first_byte in (0..=u8::MAX).filter(|&byte| prefixes.contains(&(u16::from(byte) << 8))) {
            let folder = self.folder(first_byte);
            let entries = match fs::read_dir(&folder) {
                Err(error) if error.kind() == ErrorKind::NotFound => continue,
                entries => entries.map_err(Error::io(&folder))?,
            };
            for entry in entries {
                let name = entry.map_err(Error::io(&folder))?.file_name();
                let Some(file) = name.to_str().and_then(BlobFile::from_name) else { continue };
                if file.digest.0[0] == first_byte {
                    visit(file)?;
                }
            }
        }
        Ok(())
    }
}

/// The store deletes what it finds in `tmp/` and `blobs/`, so it must not adopt another's.
fn check_unclaimed(root: &Path) -> Result<()> {
    if index::exists(&root.join(INDEX))? {
        return Ok(());
    }
    let is_used = |path: &PathBuf| fs::read_dir(path).is_ok_and(|mut dir| dir.next().is_some());
    let used = [root.join("tmp"), root.join("blobs")].into_iter().find(is_used);
    used.map_or(Ok(()), |path| Err(Error::Foreign { path }))
}

/// Runs `create`, and again after making the folder of `path` if that is missing.
fn with_parent<T>(path: &Path, create: impl Fn() -> io::Result<T>) -> Result<T> {
    let result = create().or_else(|error| match path.parent() {
        Some(parent) if error.kind() == ErrorKind::NotFound => {
            fs::create_dir_all(parent).and_then(|()| create())
        }
        _ => Err(error),
    });
    result.map_err(Error::io(path))
}

pub(crate) fn remove_or_warn(path: &Path) {
    match fs::remove_file(path) {
        Err(error) if error.kind() != ErrorKind::NotFound => {
            tracing::warn!(%error, path = %path.display(), "cannot remove a file");
        }
        _ => {}
    }
}

/// A file in `tmp/`, which is removed unless it is placed.
#[derive(Debug)]
pub(crate) struct TempPath(PathBuf);

impl TempPath {
    pub(crate) fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for TempPath {
    fn drop(&mut self) {
        if !self.0.as_os_str().is_empty() {
            remove_or_warn(&self.0);
        }
    }
}
