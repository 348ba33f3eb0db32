//! Streaming a value in.

use std::{fmt, io};

use tidecache_core::{Outcome, Refusal};

use crate::BlobStore;
use crate::blob::Key;
use crate::error::{Error, Result};
use crate::put::{Existing, Put};
use crate::spool::Spool;

/// What [`BlobWriter::commit`] did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Commit {
    /// The key was new, and is now cached.
    Inserted,
    /// The value took the place of the key's previous one.
    Replaced,
    /// The key keeps its value, as [`BlobWriter::keep_existing`] asked.
    Kept,
    /// The value was not cached, and any previous value of the key is gone.
    Refused(Refusal),
}

impl Commit {
    /// Whether the value that was written is now the key's.
    pub fn is_stored(self) -> bool {
        matches!(self, Self::Inserted | Self::Replaced)
    }

    pub(crate) fn into_outcome(self) -> Outcome {
        match self {
            Self::Inserted => Outcome::Inserted,
            Self::Replaced | Self::Kept => Outcome::Replaced,
            Self::Refused(refusal) => Outcome::Refused(refusal),
        }
    }
}

/// A value on its way in, from [`BlobStore::writer`]. Dropped without a commit, it leaves nothing
/// behind. It holds no lock, and keeps the store open.
///
/// Once the value outgrows the capacity, the rest is discarded and the commit is refused. Once a
/// write fails, so do later writes and the commit.
#[must_use = "nothing is stored without `commit`"]
pub struct BlobWriter {
    spool: Result<Spool>,
    key: Vec<u8>,
    tag: Option<Vec<u8>>,
    existing: Existing,
    store: BlobStore,
}

impl BlobWriter {
    pub(crate) fn new(store: BlobStore, key: &[u8]) -> Self {
        let spool = Ok(Spool::default());
        Self { spool, key: key.to_vec(), tag: None, existing: Existing::Replace, store }
    }

    /// Keeps up to [`BlobStore::MAX_TAG_LEN`] bytes with the key. A tag that equals the value's
    /// SHA-256 takes no space.
    pub fn tag(mut self, tag: impl AsRef<[u8]>) -> Self {
        let tag = tag.as_ref();
        match tag.len() {
            0..=BlobStore::MAX_TAG_LEN => self.tag = Some(tag.to_vec()),
            len => self.spool = Err(Error::TagTooLong(len)),
        }
        self
    }

    /// Lets the first write of a key win: if it has a value, that stays, as does its last use.
    pub fn keep_existing(mut self) -> Self {
        self.existing = Existing::Keep;
        self
    }

    /// Stores what was written. Once this returns, the value survives the death of the process.
    ///
    /// # Errors
    /// If the tag is too long, or the disk or the index failed. Nothing has changed.
    pub fn commit(self) -> Result<Commit, Error> {
        let shared = self.store.shared();
        let (key, tag, existing) = (Key::new(&self.key), self.tag.as_deref(), self.existing);
        let value = self.spool.and_then(|spool| spool.finish(&shared.dir));
        shared.put_one(value.map(|value| Put { key, value, tag, existing }))
    }
}

impl io::Write for BlobWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let shared = self.store.shared();
        if let Ok(spool) = &mut self.spool
            && let Err(error) = spool.write(&shared.dir, bytes, shared.capacity())
        {
            self.spool = Err(error);
        }
        self.flush().map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        match &self.spool {
            Ok(_) => Ok(()),
            Err(error) => Err(io::Error::new(error.kind(), error.to_string())),
        }
    }
}

impl fmt::Debug for BlobWriter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BlobWriter").field("store", &self.store).finish_non_exhaustive()
    }
}
