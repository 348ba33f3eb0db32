//! Checks of a store that trust neither its ledger nor its index's counters.

use std::collections::BTreeMap;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use tidecache_stats::usage::{ShardCount, Usage};
use tidecache_store_blob::{BlobStore, BlobStoreBuilder};

/// How a store differs from a recount.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Discrepancy {
    LeakedFile(PathBuf),
    Keys { claimed: u64, found: u64 },
    Usage { claimed: Usage, found: Usage },
    Ledger { claimed: Usage, found: Usage },
}

/// Reads each of `keys`, which must include all that the store holds, and compares what it found
/// with the files on the disk and with the store's own figures.
pub(crate) fn audit(
    store: &BlobStore,
    dir: &Path,
    keys: impl IntoIterator<Item = impl AsRef<[u8]>>,
) -> Result<(), Discrepancy> {
    // Taken first, since a read drops an entry whose file is missing.
    let (claimed, claimed_keys) = (store.usage(), store.stats().size);
    let ledger = store.summary().total;
    let mut files = files(dir);

    let mut lengths = BTreeMap::new();
    let mut found_keys = 0;
    for mut reader in keys.into_iter().filter_map(|key| store.reader(key.as_ref())) {
        let length = reader.read_to_end(&mut Vec::new()).unwrap();
        lengths.insert(hex(&reader.digest()), length as u64);
        found_keys += 1;
    }
    let mut bytes = 0;
    for (name, length) in &lengths {
        let plain = dir.join("blobs").join(&name[..2]).join(name);
        let file = files.remove(&plain.with_extension("lz4")).or_else(|| files.remove(&plain));
        bytes += file.unwrap_or(*length);
    }
    let found = Usage::new(lengths.len() as u64, bytes);

    if let Some((path, _)) = files.pop_first() {
        Err(Discrepancy::LeakedFile(path))
    } else if claimed != found {
        Err(Discrepancy::Usage { claimed, found })
    } else if ledger != found {
        Err(Discrepancy::Ledger { claimed: ledger, found })
    } else if claimed_keys != found_keys {
        Err(Discrepancy::Keys { claimed: claimed_keys, found: found_keys })
    } else {
        Ok(())
    }
}

/// The size of every blob file and unfinished upload.
pub(crate) fn files(dir: &Path) -> BTreeMap<PathBuf, u64> {
    let mut files = BTreeMap::new();
    let mut pending = vec![dir.join("blobs"), dir.join("tmp")];
    while let Some(dir) = pending.pop() {
        for entry in fs::read_dir(dir).into_iter().flatten().map(Result::unwrap) {
            let metadata = entry.metadata().unwrap();
            if metadata.is_dir() {
                pending.push(entry.path());
            } else {
                files.insert(entry.path(), metadata.len());
            }
        }
    }
    files
}

/// Leaves what a crash between a file's rename and its commit would.
pub(crate) fn plant_orphan(dir: &Path, first_byte: u8) -> PathBuf {
    let name = hex(&[first_byte; 32]);
    let path = dir.join("blobs").join(&name[..2]).join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(&path, noise(0, 2000)).unwrap();
    path
}

/// A store with few shards that does nothing unasked.
pub(crate) fn quiet(dir: &Path) -> BlobStoreBuilder {
    BlobStore::builder(dir).shards(ShardCount::new(16).unwrap()).manual_maintenance()
}

/// Bytes that do not compress.
pub(crate) fn noise(seed: u64, length: usize) -> Vec<u8> {
    let start = mix(seed);
    (0..).flat_map(|word| mix(start.wrapping_add(word)).to_le_bytes()).take(length).collect()
}

/// One step of SplitMix64.
pub(crate) fn mix(seed: u64) -> u64 {
    let x = seed.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

/// One of a series of values that are by turns inline, plain files and compressed files.
pub(crate) fn varied(number: u64) -> Vec<u8> {
    let extra = (mix(number) % 1000) as usize;
    match number % 3 {
        0 => noise(number, extra),
        1 => noise(number, 2000 + extra),
        _ => noise(number, 100 + extra).repeat(40),
    }
}

/// The keys `0`, `1` and so on.
pub(crate) fn numbered(count: u64) -> impl Iterator<Item = Vec<u8>> {
    (0..count).map(key)
}

pub(crate) fn key(number: u64) -> Vec<u8> {
    number.to_string().into_bytes()
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn the_audit_notices_leaks_and_miscounts() {
    let dir = tempfile::tempdir().unwrap();
    let dir = dir.path();
    let store = quiet(dir).open().unwrap();
    for (number, value) in [noise(0, 5000), noise(1, 10), noise(1, 10)].iter().enumerate() {
        store.put(&key(number as u64), value).unwrap();
    }
    assert_eq!(audit(&store, dir, numbered(3)), Ok(()));

    // Keys kept from the audit stand for rows that the store counts but cannot serve.
    assert_eq!(audit(&store, dir, numbered(2)), Err(Discrepancy::Keys { claimed: 3, found: 2 }));
    assert_eq!(
        audit(&store, dir, numbered(1)),
        Err(Discrepancy::Usage { claimed: Usage::new(2, 5010), found: Usage::new(1, 5000) })
    );

    let orphan = plant_orphan(dir, 0xab);
    assert_eq!(audit(&store, dir, numbered(3)), Err(Discrepancy::LeakedFile(orphan.clone())));
    let upload = dir.join("tmp/upload");
    fs::rename(orphan, &upload).unwrap();
    assert_eq!(audit(&store, dir, numbered(3)), Err(Discrepancy::LeakedFile(upload)));
}
