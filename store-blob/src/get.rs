//! Finding values, and dropping those that turn out to be lost.

use std::io::{self, ErrorKind, Read};
use std::sync::Arc;

use tidecache_core::sizing::SampleKind;

use crate::blob::Key;
use crate::index::entries::{self, Entry};
use crate::reader::{BlobReader, Source};
use crate::shared::Shared;

impl Shared {
    /// The key's entry, unless it is over age.
    pub(crate) fn find(&self, key: Key<'_>) -> Option<Entry> {
        let found = self.readers.with(|db| entries::find(db, key));
        let entry = found.inspect_err(|error| self.note_fault(error)).ok()??;
        (!self.has_expired(entry.used, self.clock.now())).then_some(entry)
    }

    pub(crate) fn reader(self: &Arc<Self>, key: Key<'_>) -> Option<BlobReader> {
        let reader = self.open(key);
        self.count_get(key, reader.as_ref());
        reader
    }

    pub(crate) fn get(self: &Arc<Self>, key: Key<'_>) -> Option<Vec<u8>> {
        let read = self.open(key).and_then(|mut reader| {
            let mut value = Vec::new();
            value.try_reserve_exact(usize::try_from(reader.len()).ok()?).ok()?;
            reader.read_to_end(&mut value).ok().map(|_| (reader, value))
        });
        self.count_get(key, read.as_ref().map(|(reader, _)| reader));
        read.map(|(_, value)| value)
    }

    fn open(self: &Arc<Self>, key: Key<'_>) -> Option<BlobReader> {
        let mut entry = self.find(key)?;
        loop {
            match Source::open(&self.dir, key, &entry) {
                Ok(source) => return Some(BlobReader::new(self, key.bytes, entry, source)),
                Err(error)
                    if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::InvalidData) =>
                {
                    // A writer may have replaced the value since it was looked up.
                    let latest = self.find(key)?;
                    if latest == entry {
                        self.discard(key, &entry, &error);
                        return None;
                    }
                    entry = latest;
                }
                // Such as too many open files, which says nothing about the blob.
                Err(error) => {
                    self.note_fault(&error);
                    return None;
                }
            }
        }
    }

    /// Removes a key whose blob proved lost, unless it has another by now.
    pub(crate) fn discard(&self, key: Key<'_>, lost: &Entry, fault: &io::Error) {
        self.note_fault(fault);
        let removed = self.lock_writer().and_then(|db| {
            self.transact_to_free(&db, |transaction| match entries::find(&db, key)? {
                Some(entry) if entry.blob_id == lost.blob_id => transaction.remove(key, &entry),
                _ => Ok(()),
            })
        });
        if let Err(error) = removed {
            tracing::warn!(%error, "cannot remove the key of a lost blob");
        }
    }

    fn note_fault(&self, error: &dyn std::error::Error) {
        self.counters.get_errors.add(1);
        tracing::warn!(%error, "cannot read from the blob store");
    }

    fn count_get(&self, key: Key<'_>, found: Option<&BlobReader>) {
        let counters = &self.counters;
        let kind = if let Some(entry) = found.map(BlobReader::entry) {
            self.touch(entry.used, self.clock.now());
            counters.hits.add(1);
            counters.get_bytes.add(entry.blob.len);
            counters.inline_hits.add(entry.blob.file().is_none().into());
            SampleKind::Hit
        } else {
            counters.misses.add(1);
            SampleKind::Miss
        };
        self.sample(key.digest.key_hash(), kind);
        self.review();
    }
}
