//! Connections that only read.

use std::path::PathBuf;

use parking_lot::{Condvar, Mutex};
use rusqlite::Connection;

use crate::error::Result;

/// Opens connections as they are needed, up to a limit.
#[derive(Debug)]
pub(crate) struct Pool {
    path: PathBuf,
    /// The places not lent out. Those with a connection come last, and are lent first.
    idle: Mutex<Vec<Option<Connection>>>,
    returned: Condvar,
}

impl Pool {
    pub(crate) fn new(path: PathBuf, limit: usize) -> Self {
        let idle = Mutex::new((0..limit).map(|_| None).collect());
        Self { path, idle, returned: Condvar::new() }
    }

    pub(crate) fn with<T>(&self, read: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        let mut idle = self.idle.lock();
        self.returned.wait_while(&mut idle, |idle| idle.is_empty());
        let mut loan = Loan { pool: self, db: idle.pop().flatten() };
        drop(idle);
        let db = match loan.db.take() {
            Some(db) => db,
            None => self.connect()?,
        };
        read(loan.db.insert(db))
    }

    fn connect(&self) -> Result<Connection> {
        let db = super::connect(&self.path)?;
        db.execute_batch("PRAGMA query_only = ON")?;
        Ok(db)
    }

    pub(crate) fn close(&self) {
        self.idle.lock().fill_with(|| None);
    }
}

struct Loan<'a> {
    pool: &'a Pool,
    db: Option<Connection>,
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        self.pool.idle.lock().push(self.db.take());
        self.pool.returned.notify_one();
    }
}
