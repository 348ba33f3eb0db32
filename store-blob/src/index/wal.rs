//! Keeping the write-ahead log short.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rusqlite::Connection;

use crate::error::{Error, Result};

/// The log is checkpointed and written from its start again once it is longer than this.
const RESTART_AT: u64 = 16 << 20;
/// No transaction begins on a log longer than this. The largest adds less than 24 MiB.
const REFUSE_AT: u64 = 40 << 20;
/// How long writers wait for a reader to let go of an old snapshot.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Debug)]
pub(crate) struct Wal(PathBuf);

impl Wal {
    pub(crate) fn of(index: &Path) -> Self {
        Self(super::sibling(index, "-wal"))
    }

    /// SQLite's own checkpoints give way to readers, so under steady reads its log grows for ever.
    pub(super) fn configure(db: &Connection) -> Result<()> {
        db.execute_batch(&format!(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;
             PRAGMA wal_autocheckpoint = 0; PRAGMA journal_size_limit = {RESTART_AT};"
        ))?;
        Ok(())
    }

    pub(crate) fn len(&self) -> u64 {
        fs::metadata(&self.0).map_or(0, |wal| wal.len())
    }

    /// Called before each transaction, with writers held off.
    pub(crate) fn make_room(&self, db: &Connection) -> Result<()> {
        let len = self.len();
        if len <= RESTART_AT {
            return Ok(());
        }
        match Self::restart(db) {
            // The transaction may be the one that frees the disk.
            Err(Error::DiskFull) if len <= REFUSE_AT => Ok(()),
            result => result,
        }
    }

    /// Copies the log into the database, so that the next transaction reuses its space.
    pub(crate) fn restart(db: &Connection) -> Result<()> {
        // Short attempts: within one, SQLite keeps waiting for a reader's slot even after that has
        // passed to readers of the latest snapshot.
        db.busy_timeout(Duration::from_millis(20))?;
        let start = Instant::now();
        while db.query_row("PRAGMA wal_checkpoint(RESTART)", [], |busy| busy.get(0))? {
            if start.elapsed() > PATIENCE {
                return Err(Error::Index("a reader keeps the write-ahead log from ending".into()));
            }
        }
        Ok(())
    }
}
