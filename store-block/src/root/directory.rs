//! Block files and their directories: `<root>/<prefix>/<source>/<offset>`.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::{Path, PathBuf};

use tidecache_core::sync::{AtomicU64, Mutex, Ordering};

use crate::source::SourceId;
use crate::{Block, BlockKey, file};

pub(super) struct Directory {
    pub(super) path: PathBuf,
    /// By prefix. Held while names change, so that a deletion never takes a new file or its
    /// directory with it.
    locks: Box<[Mutex<()>]>,
    /// Tells this run's temporary files from those that a crash left.
    run: u64,
    serial: AtomicU64,
}

impl Directory {
    pub(super) fn new(path: PathBuf) -> Self {
        let locks = (0..=u8::MAX).map(|_| Mutex::new(())).collect();
        Self { path, locks, run: RandomState::new().hash_one(0), serial: AtomicU64::new(0) }
    }

    pub(super) fn file_of(&self, key: BlockKey) -> PathBuf {
        self.folder_of(key.source).join(key.offset.to_string())
    }

    /// Writes the file whole, or not at all.
    pub(super) fn write(&self, block: &Block, data: &[u8]) -> io::Result<()> {
        let (key, serial) = (block.key(), self.serial.fetch_add(1, Ordering::Relaxed));
        let folder = self.folder_of(key.source);
        let temporary = folder.join(format!("{}.{:016x}-{serial}.tmp", key.offset, self.run));
        let lock = &self.locks[usize::from(key.source.prefix())];
        let file = {
            let _names = lock.lock();
            fs::create_dir_all(&folder)?;
            File::create_new(&temporary)?
        };
        let written = file::write(file, block.description(), key, data).and_then(|()| {
            let _names = lock.lock();
            fs::rename(&temporary, self.file_of(key))
        });
        written.inspect_err(|_| _ = fs::remove_file(&temporary))
    }

    /// Deletes a block's file and the directories that this empties, and returns the bytes freed.
    pub(super) fn delete_unless(&self, key: BlockKey, is_wanted: impl FnOnce() -> bool) -> u64 {
        let _names = self.locks[usize::from(key.source.prefix())].lock();
        if is_wanted() {
            return 0;
        }
        let file = self.file_of(key);
        let freed =
            fs::metadata(&file).and_then(|meta| fs::remove_file(&file).map(|()| meta.len()));
        let _in_use = file.ancestors().skip(1).take(2).try_for_each(fs::remove_dir);
        freed.unwrap_or(0)
    }

    /// Whether any name at the top could hold blocks.
    pub(super) fn may_hold_blocks(&self) -> bool {
        children(&self.path).any(|(name, _)| hex(&name, 2).is_some())
    }

    /// The blocks under one prefix. It deletes leftover temporary files and empty directories on
    /// the way, and leaves alone every name that we would not have made.
    pub(super) fn survey(&self, prefix: u8) -> Vec<BlockKey> {
        let top = self.path.join(format!("{prefix:02x}"));
        let own_run = format!("{:016x}", self.run);
        let remove_if_empty = |folder: &Path| {
            let _names = self.locks[usize::from(prefix)].lock();
            let _in_use = fs::remove_dir(folder);
        };
        let mut keys = Vec::new();
        let folders = children(&top).filter(|(_, kind)| kind.is_dir());
        let sources = folders.filter_map(|(name, _)| hex(&name, 32).map(SourceId::from));
        for source in sources.filter(|source| source.prefix() == prefix) {
            let (folder, found_before) = (self.folder_of(source), keys.len());
            for (name, _) in children(&folder).filter(|(_, kind)| kind.is_file()) {
                if let Some(offset) = decimal(&name) {
                    keys.push(BlockKey { source, offset });
                } else if run_of_temporary(&name).is_some_and(|run| run != own_run) {
                    let _next_start_will_retry = fs::remove_file(folder.join(name));
                }
            }
            if keys.len() == found_before {
                remove_if_empty(&folder);
            }
        }
        remove_if_empty(&top);
        keys
    }

    fn folder_of(&self, source: SourceId) -> PathBuf {
        self.path.join(format!("{:02x}", source.prefix())).join(format!("{:032x}", source.get()))
    }
}

fn children(folder: &Path) -> impl Iterator<Item = (String, fs::FileType)> + use<> {
    let entries = fs::read_dir(folder).into_iter().flatten().map_while(Result::ok);
    entries
        .filter_map(|entry| Some((entry.file_name().into_string().ok()?, entry.file_type().ok()?)))
}

fn hex(name: &str, digits: usize) -> Option<u128> {
    u128::from_str_radix(name, 16).ok().filter(|number| format!("{number:0digits$x}") == name)
}

fn decimal(name: &str) -> Option<u64> {
    name.parse().ok().filter(|number: &u64| number.to_string() == name)
}

fn run_of_temporary(name: &str) -> Option<&str> {
    let (offset, rest) = name.strip_suffix(".tmp")?.split_once('.')?;
    let (run, serial) = rest.split_once('-')?;
    decimal(offset).and(decimal(serial)).and(hex(run, 16)).map(|_| run)
}
