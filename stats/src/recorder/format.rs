//! The trace file: a title, a CSV header, and a row for each request.

use std::fs::File;
use std::io::{self, Write};
use std::iter;
use std::path::Path;

use tidecache_core::{KeyHash, Timestamp};

const VERSION: u32 = 1;
/// A crash cuts a write between pages, so no row spans two.
pub(super) const PAGE: u64 = 4096;

pub(super) struct Row {
    pub(super) key: KeyHash,
    pub(super) time: Timestamp,
    pub(super) size: u64,
    pub(super) is_estimated: bool,
}

pub(super) fn header(share: f64) -> Vec<u8> {
    format!("# tidecache recording version={VERSION} sample={share}\ntime,key,size\n").into()
}

/// Appends `row` to `text`, which starts at `offset` in the file.
pub(super) fn append(row: &Row, text: &mut Vec<u8>, offset: u64) {
    let start = text.len();
    let micros = row.time.as_nanos() / 1000;
    let (seconds, micros) = (micros / 1_000_000, micros % 1_000_000);
    writeln!(text, "{seconds}.{micros:06},{:016x},{}", row.key.get(), row.size)
        .expect("a vector takes any write");
    let left_in_page = (PAGE - (offset + start as u64) % PAGE) as usize;
    if text.len() - start > left_in_page {
        let blank_line = iter::repeat_n(b' ', left_in_page - 1).chain([b'\n']);
        text.splice(start..start, blank_line);
    }
}

/// A new file that takes each write whole or not at all, so that a full disk tears no row.
pub(super) struct TraceFile {
    file: File,
    length: u64,
}

impl TraceFile {
    pub(super) fn create(path: &Path) -> io::Result<Self> {
        File::create_new(path).map(|file| Self { file, length: 0 })
    }
}

impl Write for TraceFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Err(error) = self.file.write_all(bytes) {
            // The write's error says more than this one's would.
            let _ = self.file.set_len(self.length);
            return Err(error);
        }
        self.length += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
