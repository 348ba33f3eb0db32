//! Asking a partition how full it is.

use std::io;
use std::path::Path;

/// One reading of a partition, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DiskUsage {
    /// The partition's size.
    pub total: u64,
    /// What this process could still write. The rest counts as used.
    pub free: u64,
    /// How many more files fit, if the file system limits that.
    pub free_inodes: Option<u64>,
}

impl DiskUsage {
    /// A partition with no limit on files.
    pub fn new(total: u64, free: u64) -> Self {
        Self { total, free, free_inodes: None }
    }

    /// Sets how many more files fit.
    #[must_use]
    pub fn free_inodes(mut self, inodes: u64) -> Self {
        self.free_inodes = Some(inodes);
        self
    }

    /// Reads the partition that holds `dir`.
    ///
    /// # Errors
    /// If the system refuses, or is not Unix.
    pub fn of(dir: &Path) -> io::Result<Self> {
        #[cfg(unix)]
        {
            let stat = rustix::fs::statvfs(dir)?;
            Ok(Self {
                total: stat.f_blocks.saturating_mul(stat.f_frsize),
                free: stat.f_bavail.saturating_mul(stat.f_frsize),
                // File systems that make inodes on demand report none at all.
                free_inodes: (stat.f_files > 0).then_some(stat.f_favail),
            })
        }
        #[cfg(not(unix))]
        {
            let message = format!("the free space of {} can be read only on Unix", dir.display());
            Err(io::Error::new(io::ErrorKind::Unsupported, message))
        }
    }
}
