//! The format of a block file: data, a checksum for each chunk of it, and a footer.
//!
//! Each checksum also covers the block's key and the chunk's position, so a file under the wrong
//! name fails as surely as a damaged one. That is why no write needs an `fsync`.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

use bytes::Bytes;
use crc_fast::CrcAlgorithm::Crc32Iscsi;

use crate::BlockKey;
use crate::source::Description;

/// A read verifies only the chunks that it touches.
const CHUNK: u64 = 16 << 10;
const SUM: u64 = 4;
/// Ends the file, after the description's length and checksum. The last byte is the version.
const MAGIC: [u8; 8] = *b"tideblk\x01";
const TAIL: u64 = 4 + SUM + MAGIC.len() as u64;
/// What a description takes besides its path, at most.
const DESCRIPTION_OVERHEAD: u64 = 48;
const MAX_DESCRIPTION: u64 = 1 << 16;

pub(crate) fn max_len(description: &Description, key: BlockKey) -> u64 {
    body_len(description, key) + description.path.len() as u64 + DESCRIPTION_OVERHEAD + TAIL
}

pub(crate) fn write(
    mut file: File,
    description: &Description,
    key: BlockKey,
    data: &[u8],
) -> io::Result<()> {
    let sums = (0..).zip(data.chunks(CHUNK as usize)).map(|(index, chunk)| sum(key, index, chunk));
    let mut trailer: Vec<u8> = sums.flatten().collect();
    let footer = rmp_serde::to_vec(description).map_err(io::Error::other)?;
    trailer.extend(&footer);
    trailer.extend((footer.len() as u32).to_le_bytes());
    trailer.extend(sum(key, u64::MAX, &footer));
    trailer.extend(MAGIC);
    file.write_all(data)?;
    file.write_all(&trailer)
}

/// Reads and verifies `part`, which is counted from the start of the block.
pub(crate) fn read(
    path: &Path,
    description: &Description,
    key: BlockKey,
    part: Range<u64>,
) -> io::Result<Bytes> {
    let mut file = File::open(path)?;
    let len = data_len(description, key);
    let chunks = part.start / CHUNK..part.end.div_ceil(CHUNK);
    let start = chunks.start * CHUNK;
    let data = read_at(&mut file, start..len.min(chunks.end * CHUNK))?;
    let sums = read_at(&mut file, len + chunks.start * SUM..len + chunks.end * SUM)?;

    let actual =
        chunks.zip(data.chunks(CHUNK as usize)).map(|(index, chunk)| sum(key, index, chunk));
    if !actual.flatten().eq(sums) {
        return Err(damaged("a checksum is wrong"));
    }
    Ok(Bytes::from(data).slice((part.start - start) as usize..(part.end - start) as usize))
}

/// Reads the footer, and checks that it is that of a whole file for `key`.
pub(crate) fn describe(path: &Path, key: BlockKey) -> io::Result<Description> {
    let mut file = File::open(path)?;
    let len = file.metadata()?.len();
    let end = len.checked_sub(TAIL).ok_or_else(|| damaged("it is too short"))?;
    let tail = read_at(&mut file, end..len)?;
    let footer_len = u64::from(u32::from_le_bytes([tail[0], tail[1], tail[2], tail[3]]));
    if !tail.ends_with(&MAGIC) || footer_len > end.min(MAX_DESCRIPTION) {
        return Err(damaged("it has no footer"));
    }
    let footer = read_at(&mut file, end - footer_len..end)?;
    if tail[4..8] != sum(key, u64::MAX, &footer) {
        return Err(damaged("its footer's checksum is wrong"));
    }
    let description: Description =
        rmp_serde::from_slice(&footer).map_err(|_| damaged("its footer is unreadable"))?;
    if !description.has_block(key) || body_len(&description, key) != end - footer_len {
        return Err(damaged("its length is wrong"));
    }
    Ok(description)
}

fn data_len(description: &Description, key: BlockKey) -> u64 {
    description.span(key).end - key.offset
}

fn body_len(description: &Description, key: BlockKey) -> u64 {
    let data = data_len(description, key);
    data.saturating_add(data.div_ceil(CHUNK) * SUM)
}

fn sum(key: BlockKey, index: u64, bytes: &[u8]) -> [u8; SUM as usize] {
    let mut place = [0; 32];
    place[..16].copy_from_slice(&key.source.get().to_le_bytes());
    place[16..24].copy_from_slice(&key.offset.to_le_bytes());
    place[24..].copy_from_slice(&index.to_le_bytes());
    ((crc_fast::checksum(Crc32Iscsi, bytes) ^ crc_fast::checksum(Crc32Iscsi, &place)) as u32)
        .to_le_bytes()
}

#[cfg(unix)]
fn read_at(file: &mut File, range: Range<u64>) -> io::Result<Vec<u8>> {
    // One call for a small read. For a large one, not zeroing the buffer saves more.
    if range.end - range.start > 2 * CHUNK {
        return seek_and_read(file, range);
    }
    let mut bytes = vec![0; (range.end - range.start) as usize];
    std::os::unix::fs::FileExt::read_exact_at(file, &mut bytes, range.start)?;
    Ok(bytes)
}

#[cfg(not(unix))]
use seek_and_read as read_at;

fn seek_and_read(file: &mut File, range: Range<u64>) -> io::Result<Vec<u8>> {
    let len = range.end - range.start;
    let mut bytes = Vec::with_capacity(len as usize);
    file.seek(SeekFrom::Start(range.start))?;
    if file.take(len).read_to_end(&mut bytes)? as u64 != len {
        return Err(damaged("it is too short"));
    }
    Ok(bytes)
}

fn damaged(how: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("a block file is damaged: {how}"))
}
