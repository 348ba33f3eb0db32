//! Reading how much memory a cgroup v2 has left.

use std::path::{Component, Path, PathBuf};
use std::{fs, io};

/// One part in this many of a limit is kept free, for what is allocated between two readings.
const RESERVE_PARTS: u64 = 10;

/// A control group (v2) whose memory limits, and its ancestors', a budget can follow.
#[derive(Clone, Debug)]
pub struct Cgroup {
    root: PathBuf,
    membership: PathBuf,
}

/// Why a cgroup cannot be followed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CgroupError {
    /// The process is in no v2 group, or in one outside the mounted hierarchy.
    #[error("the process is in no visible cgroup v2")]
    NoGroup,
    /// Neither the group nor an ancestor limits memory.
    #[error("the process's cgroup has no memory limit")]
    NoLimit,
    /// A file could not be read or understood.
    #[error("cannot read {}: {source}", path.display())]
    Unreadable {
        /// The file.
        path: PathBuf,
        /// What was wrong with it.
        source: io::Error,
    },
}

/// The bytes that may still be allocated. Negative once the reserve is in use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Room(pub(super) i128);

impl Cgroup {
    /// The group of this process.
    pub fn current() -> Self {
        Self::at("/sys/fs/cgroup", "/proc/self/cgroup")
    }

    /// The group that the file `membership` names, in the format of `/proc/self/cgroup`, within
    /// the hierarchy mounted at `root`.
    pub fn at(root: impl Into<PathBuf>, membership: impl Into<PathBuf>) -> Self {
        Self { root: root.into(), membership: membership.into() }
    }

    /// The least room in the group and its ancestors.
    pub(super) fn room(&self) -> Result<Room, CgroupError> {
        let membership = read(&self.membership)?.unwrap_or_default();
        let group = membership.lines().find_map(|line| line.strip_prefix("0::/")).map(Path::new);
        let is_inside =
            |group: &&Path| group.components().all(|c| matches!(c, Component::Normal(_)));
        let mut rooms = Vec::new();
        for group in group.filter(is_inside).ok_or(CgroupError::NoGroup)?.ancestors() {
            rooms.extend(room_in(&self.root.join(group))?);
        }
        rooms.into_iter().min().ok_or(CgroupError::NoLimit)
    }
}

fn room_in(group: &Path) -> Result<Option<Room>, CgroupError> {
    let limits = [limit(&group.join("memory.max"))?, limit(&group.join("memory.high"))?];
    let Some(limit) = limits.into_iter().flatten().min() else { return Ok(None) };

    let path = group.join("memory.current");
    let current = read(&path)?.ok_or_else(|| unreadable(&path, io::ErrorKind::NotFound.into()))?;
    // Cold page cache fills any group that does I/O, and the kernel drops it before it kills.
    let used = number(&path, &current)?.saturating_sub(cold_page_cache(group)?);
    Ok(Some(Room(i128::from(limit - limit / RESERVE_PARTS) - i128::from(used))))
}

fn limit(path: &Path) -> Result<Option<u64>, CgroupError> {
    read(path)?.filter(|text| text.trim() != "max").map(|text| number(path, &text)).transpose()
}

fn cold_page_cache(group: &Path) -> Result<u64, CgroupError> {
    let path = group.join("memory.stat");
    let stat = read(&path)?.unwrap_or_default();
    let bytes = stat.lines().find_map(|line| line.strip_prefix("inactive_file "));
    bytes.map_or(Ok(0), |bytes| number(&path, bytes))
}

fn read(path: &Path) -> Result<Option<String>, CgroupError> {
    match fs::read_to_string(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        result => result.map(Some).map_err(|error| unreadable(path, error)),
    }
}

fn number(path: &Path, text: &str) -> Result<u64, CgroupError> {
    let invalid = |error| unreadable(path, io::Error::new(io::ErrorKind::InvalidData, error));
    text.trim().parse().map_err(invalid)
}

fn unreadable(path: &Path, source: io::Error) -> CgroupError {
    CgroupError::Unreadable { path: path.into(), source }
}
