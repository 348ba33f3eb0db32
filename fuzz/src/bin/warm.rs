//! Manifests, jobs and announcements, as they are and with their checksums corrected.
#![no_main]

use tidecache_fuzz::reseal_warm_file;
use tidecache_store_block::fuzz_warm_file;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    fuzz_warm_file(file);
    reseal_warm_file(file).inspect(|file| fuzz_warm_file(file));
});
