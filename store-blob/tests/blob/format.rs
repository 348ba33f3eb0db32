//! What is on the disk, and what the store refuses to open.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::{fs, io};

use rusqlite::Connection;
use sha2::{Digest, Sha256};
use tempfile::{TempDir, tempdir};
use tidecache_core::ManualClock;
use tidecache_store_blob::{BlobStore, Error, ShardCount};

use crate::basics::{files, noise, prose};

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/v1");

pub(crate) fn copy_of(dir: &Path) -> TempDir {
    let copy = tempdir().unwrap();
    for file in files(dir) {
        let to = copy.path().join(file.strip_prefix(dir).unwrap());
        fs::create_dir_all(to.parent().unwrap()).unwrap();
        fs::copy(file, to).unwrap();
    }
    copy
}

fn open(dir: &Path) -> Result<BlobStore, Error> {
    let builder = BlobStore::builder(dir).clock(ManualClock::new()).manual_maintenance();
    builder.shards(ShardCount::new(16).unwrap()).open()
}

type Tag = Option<Vec<u8>>;

/// Keys, values and tags, least recently used first.
fn contents() -> [(&'static str, Vec<u8>, Tag); 5] {
    [
        ("empty", vec![], None),
        ("inline", b"hello".to_vec(), Some(b"a tag".to_vec())),
        ("plain", noise(1, 1500), Some(Sha256::digest(noise(1, 1500)).to_vec())),
        ("lz4", prose(70_000), None),
        ("shared", prose(70_000), None),
    ]
}

fn fill(dir: &Path) {
    let store = open(dir).unwrap();
    store.put(b"evicted", b"leaves dead slots").unwrap();
    for (key, value, tag) in contents() {
        let mut writer = store.writer(key.as_bytes()).unwrap();
        writer.write_all(&value).unwrap();
        tag.into_iter().fold(writer, |writer, tag| writer.tag(tag)).commit().unwrap();
    }
    store.evict_batch(1).unwrap();
    store.rescan().unwrap();
}

#[test]
#[ignore = "writes the fixture, which is done once for each version"]
fn write_the_fixture() {
    assert!(!Path::new(FIXTURE).exists());
    fill(Path::new(FIXTURE));
}

#[test]
fn the_version_1_fixture_opens() {
    let dir = copy_of(Path::new(FIXTURE));
    let store = open(dir.path()).unwrap();
    let summary = store.summary();
    assert_eq!((summary.unscanned, summary.saved, summary.total.count), (0, store.usage(), 4));
    store.rescan().unwrap();
    assert_eq!((store.summary().saved, store.get(b"evicted")), (summary.saved, None));
    for (key, value, tag) in contents() {
        assert_eq!(store.get(key.as_bytes()), Some(value), "{key}");
        assert_eq!(store.reader(key.as_bytes()).unwrap().tag(), tag.as_deref());
        store.evict_batch(1).unwrap();
        assert!(!store.contains_key(key.as_bytes()));
    }
    assert!(files(&dir.path().join("blobs")).is_empty());
}

#[test]
fn a_new_store_has_the_fixtures_files_and_schema() {
    let (new, fixture) = (tempdir().unwrap(), copy_of(Path::new(FIXTURE)));
    fill(new.path());
    let layout = |dir: &Path| {
        let names: Vec<_> =
            files(dir).iter().map(|f| f.strip_prefix(dir).unwrap().into()).collect();
        let db = Connection::open(dir.join("index.sqlite")).unwrap();
        let sql = "SELECT group_concat(t.name || '.' || c.name, ' ')
                   FROM sqlite_schema t, pragma_table_info(t.name) c";
        (names, db.query_row(sql, [], |row| row.get(0)).unwrap())
    };
    let expected: (Vec<PathBuf>, String) = layout(fixture.path());
    assert_eq!(layout(new.path()), expected);
}

#[test]
fn a_frame_has_independent_blocks_of_64_kib() {
    let dir = tempdir().unwrap();
    let store = open(dir.path()).unwrap();
    store.put(b"key", &prose(300_000)).unwrap();
    let mut frame = Vec::new();
    io::copy(&mut store.reader(b"key").unwrap().into_lz4().unwrap(), &mut frame).unwrap();
    assert_eq!(frame[..6], [0x04, 0x22, 0x4d, 0x18, 0x60, 0x40]);
    assert_eq!(frame, fs::read(&files(&dir.path().join("blobs"))[0]).unwrap());
}

/// The error of opening `dir`, which must leave it as it was.
fn refusal(dir: &Path) -> Error {
    let read = || files(dir).into_iter().map(|f| (fs::read(&f).unwrap(), f)).collect::<Vec<_>>();
    let before = read();
    let error = open(dir).unwrap_err();
    assert!(read() == before, "{error} changed the directory");
    error
}

#[test]
fn a_later_version_is_refused() {
    let dir = copy_of(Path::new(FIXTURE));
    let db = Connection::open(dir.path().join("index.sqlite")).unwrap();
    db.pragma_update(None, "user_version", 2).unwrap();
    let crashed = copy_of(dir.path());
    drop(db);
    assert!(matches!(refusal(dir.path()), Error::UnknownVersion { version: 2, .. }));

    // Here only the log knows of the new version.
    let read =
        || ["index.sqlite", "index.sqlite-wal"].map(|f| fs::read(crashed.path().join(f)).unwrap());
    let before = read();
    assert!(matches!(open(crashed.path()), Err(Error::UnknownVersion { version: 2, .. })));
    assert!(read() == before);
}

#[test]
fn another_programs_files_are_refused() {
    let dir = tempdir().unwrap();
    let db = Connection::open(dir.path().join("index.sqlite")).unwrap();
    db.execute_batch("CREATE TABLE books (title); PRAGMA user_version = 1").unwrap();
    assert!(matches!(refusal(dir.path()), Error::Foreign { .. }));

    let dir = tempdir().unwrap();
    fs::create_dir(dir.path().join("tmp")).unwrap();
    fs::write(dir.path().join("tmp/notes"), "precious").unwrap();
    assert!(matches!(refusal(dir.path()), Error::Foreign { .. }));
}

#[test]
fn a_damaged_index_is_refused() {
    let whole = fs::read(Path::new(FIXTURE).join("index.sqlite")).unwrap();
    let scrambled = [&whole[..100], &noise(1, whole.len() - 100)].concat();
    for damaged in [&[][..], &noise(1, 8192), &whole[..5000], &scrambled] {
        let dir = copy_of(Path::new(FIXTURE));
        let index = dir.path().join("index.sqlite");
        fs::write(&index, damaged).unwrap();
        assert!(matches!(open(dir.path()), Err(Error::Corrupt(_))));
        assert!(fs::read(index).unwrap() == damaged);
        assert_eq!(files(&dir.path().join("blobs")).len(), 2);
    }
}

#[test]
fn a_damaged_row_is_a_miss() {
    for (key, damage) in [
        ("inline", "UPDATE entries SET blob = blob + 1"),
        ("inline", "UPDATE entries SET tag = x'00'"),
        ("inline", "UPDATE blobs SET len = 0"),
        ("plain", "UPDATE blobs SET len = 0"),
        ("lz4", "UPDATE blobs SET len = 0"),
        ("lz4", "UPDATE blobs SET len = len - 1"),
        ("lz4", "UPDATE blobs SET len = 1 << 62"),
        ("plain", "UPDATE blobs SET body = 'text'"),
    ] {
        let dir = copy_of(Path::new(FIXTURE));
        Connection::open(dir.path().join("index.sqlite")).unwrap().execute(damage, []).unwrap();
        assert_eq!(open(dir.path()).unwrap().get(key.as_bytes()), None, "{damage}");
    }
}

#[test]
fn no_flipped_byte_of_a_frame_gives_a_wrong_value() {
    let dir = tempdir().unwrap();
    let (store, value) = (open(dir.path()).unwrap(), prose(1100));
    store.put(b"key", &value).unwrap();
    let path = files(&dir.path().join("blobs")).remove(0);
    let frame = fs::read(&path).unwrap();
    let mut misses = 0;
    for at in 0..frame.len() {
        let mut damaged = frame.clone();
        damaged[at] ^= 1 << (at % 8);
        store.put(b"key", &value).unwrap();
        fs::write(&path, damaged).unwrap();
        match store.get(b"key") {
            // A match can be found at another offset.
            Some(read) => assert_eq!(read, value),
            None => misses += 1,
        }
    }
    assert!(misses > frame.len() / 2);
}

#[test]
fn damaged_inline_bytes_are_a_miss_until_put_again() {
    let dir = copy_of(Path::new(FIXTURE));
    open(dir.path()).unwrap().put(b"twin", b"hello").unwrap();
    let db = Connection::open(dir.path().join("index.sqlite")).unwrap();
    db.execute("UPDATE blobs SET body = ? WHERE len = 5", [b"jello"]).unwrap();
    drop(db);
    let store = open(dir.path()).unwrap();
    assert!(store.reader(b"inline").is_none() && !store.contains_key(b"inline"));
    store.put(b"again", b"hello").unwrap();
    assert_eq!(store.get(b"twin").unwrap(), b"hello");
}
