//! The `blobs` table and its slots.

use std::ops::RangeInclusive;

use rusqlite::types::{Assign, FromSql, FromSqlResult, ToSql, ValueRef};
use rusqlite::{Connection, OptionalExtension, Row};

use super::execute;
use crate::blob::{Blob, Body, Digest, Encoding};
use crate::error::Result;
use crate::stamp::Stamp;

pub(super) const FIND: &str = "
    SELECT b.id, b.digest, b.len, b.stored, b.body
    FROM blob_slots s CROSS JOIN blobs b ON b.id = s.blob WHERE s.slot = ? AND b.digest = ?";
pub(super) const GET: &str = "SELECT digest, len, stored, body FROM blobs WHERE id = ?";
pub(super) const DELETE: &str = "DELETE FROM blobs WHERE id = ?";
pub(super) const SCAN: &str =
    "SELECT used, stored FROM blob_slots WHERE slot >= ? AND slot < ? AND used > ?";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BlobId(pub(crate) i64);

/// Reads the columns `digest, len, stored, body`, starting at `first`.
pub(super) fn from_row(row: &Row<'_>, first: usize) -> rusqlite::Result<Blob> {
    Ok(Blob {
        digest: Digest(row.get(first)?),
        len: row.get(first + 1)?,
        stored: row.get(first + 2)?,
        body: row.get(first + 3)?,
    })
}

pub(crate) fn find(db: &Connection, digest: Digest) -> Result<Option<(BlobId, Blob)>> {
    let read = |row: &Row<'_>| Ok((BlobId(row.get(0)?), from_row(row, 1)?));
    Ok(db.prepare_cached(FIND)?.query_row((digest.slot(), digest.0), read).optional()?)
}

/// Adds a blob, or replaces the one with this id.
pub(crate) fn write(db: &Connection, id: BlobId, blob: &Blob, used: Stamp) -> Result<()> {
    let Blob { digest, len, stored, body } = blob;
    execute(db, "REPLACE INTO blobs VALUES (?, ?, ?, ?, ?)", (id.0, digest.0, len, stored, body))?;
    let slot = (digest.slot(), id.0, used, stored);
    execute(db, "REPLACE INTO blob_slots VALUES (?, ?, ?, ?)", slot).map(drop)
}

/// Deletes the row, but not its slot.
pub(crate) fn take(db: &Connection, id: BlobId) -> Result<Blob> {
    let blob = db.prepare_cached(GET)?.query_row([id.0], |row| from_row(row, 0))?;
    execute(db, DELETE, [id.0])?;
    Ok(blob)
}

pub(crate) fn delete_slot(db: &Connection, id: BlobId, digest: Digest) -> Result<()> {
    let sql = "DELETE FROM blob_slots WHERE slot = ? AND blob = ?";
    execute(db, sql, (digest.slot(), id.0)).map(drop)
}

pub(crate) fn set_last_use(db: &Connection, id: BlobId, digest: Digest, used: Stamp) -> Result<()> {
    let sql = "UPDATE blob_slots SET used = ? WHERE slot = ? AND blob = ?";
    execute(db, sql, (used, digest.slot(), id.0)).map(drop)
}

/// Visits the last use and stored size of each blob whose digest begins within `prefixes`.
pub(crate) fn scan(
    db: &Connection,
    prefixes: RangeInclusive<u16>,
    horizon: Stamp,
    mut visit: impl FnMut(Stamp, u64),
) -> Result<()> {
    let (from, to) = (i64::from(*prefixes.start()) << 32, (i64::from(*prefixes.end()) + 1) << 32);
    let mut statement = db.prepare_cached(SCAN)?;
    let mut rows = statement.query((from, to, horizon))?;
    while let Some(row) = rows.next()? {
        visit(row.get(0)?, row.get(1)?);
    }
    Ok(())
}

impl ToSql for Body {
    fn to_sql(&self, to: Assign<'_>) -> rusqlite::Result<()> {
        match self {
            Self::Inline(bytes) => bytes.to_sql(to),
            Self::File(Encoding::Plain) => 0.to_sql(to),
            Self::File(Encoding::Lz4) => 1.to_sql(to),
        }
    }
}

impl FromSql for Body {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        match value {
            ValueRef::Integer(0) => Ok(Self::File(Encoding::Plain)),
            ValueRef::Integer(1) => Ok(Self::File(Encoding::Lz4)),
            _ => Ok(Self::Inline(value.as_blob()?.to_vec())),
        }
    }
}
