//! A block store's dump, or else its marker. The `snapshot` target covers the dump's checksums.
#![no_main]

use std::fs;

use tidecache_fuzz::{in_scratch, reseal_snapshot};
use tidecache_store_block::{OpenError, fuzz_root};

const MARKER: &[u8] = include_bytes!("../../../store-block/tests/fixtures/root-v1/tidecache.root");
/// That of the fixture.
const BLOCK_SIZE: u64 = 32 << 10;

libfuzzer_sys::fuzz_target!(|file: &[u8]| in_scratch(|root| {
    let dump = reseal_snapshot(file).filter(|_| file.starts_with(b"T"));
    fs::write(root.join("tidecache.root"), if dump.is_some() { MARKER } else { file }).unwrap();
    fs::write(root.join("order.dump"), dump.unwrap_or_default()).unwrap();
    let outcome = fuzz_root(root, BLOCK_SIZE);
    assert!(matches!(outcome, Ok(()) | Err(OpenError::UnknownFormat { .. })), "{outcome:?}");
}));
