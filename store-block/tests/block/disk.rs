//! Looks at a root from the outside.

use std::fs;
use std::path::{Path, PathBuf};

/// Every file and directory below `dir`, parents first.
pub(crate) fn walk(dir: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in fs::read_dir(dir).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            found.extend(walk(&path));
        }
        found.push(path);
    }
    found.sort();
    found
}

/// The files at `<root>/<prefix>/<hash>/<offset>`.
pub(crate) fn block_files(root: &Path) -> Vec<PathBuf> {
    let is_block = |path: &PathBuf| path.is_file() && path.ancestors().nth(3) == Some(root);
    walk(root).into_iter().filter(is_block).collect()
}

pub(crate) fn assert_no_empty_directory(root: &Path) {
    for dir in walk(root).iter().filter(|path| path.is_dir()) {
        assert!(fs::read_dir(dir).unwrap().next().is_some(), "{dir:?} is empty");
    }
}

/// What `du` would count below `root`, less the marker and the dump, which no capacity covers.
pub(crate) fn usage(root: &Path) -> u64 {
    #[cfg(unix)]
    let size = |meta: fs::Metadata| std::os::unix::fs::MetadataExt::blocks(&meta) * 512;
    #[cfg(not(unix))]
    let size = |meta: fs::Metadata| meta.len();
    let is_charged = |path: &&PathBuf| path.is_dir() || path.parent() != Some(root);
    walk(root).iter().filter(is_charged).map(|path| size(path.metadata().unwrap())).sum()
}

pub(crate) fn copy_tree(from: &Path, to: &Path) {
    for file in walk(from).iter().filter(|path| path.is_file()) {
        let copy = to.join(file.strip_prefix(from).unwrap());
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::copy(file, copy).unwrap();
    }
}

/// What a crash, a bad disk or an operator may do to a file.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Damage {
    Flip(usize),
    FlipFromEnd(usize),
    Halve,
    DropLastByte,
    Empty,
    Zero,
    Delete,
}

impl Damage {
    pub(crate) fn inflict(self, file: &Path) {
        let mut bytes = fs::read(file).unwrap();
        let length = bytes.len();
        match self {
            Self::Flip(at) => bytes[at] ^= 0x40,
            Self::FlipFromEnd(back) => bytes[length - back] ^= 0x40,
            Self::Halve => bytes.truncate(length / 2),
            Self::DropLastByte => bytes.truncate(length - 1),
            Self::Empty => bytes.clear(),
            Self::Zero => bytes.fill(0),
            Self::Delete => return fs::remove_file(file).unwrap(),
        }
        fs::write(file, bytes).unwrap();
    }
}
