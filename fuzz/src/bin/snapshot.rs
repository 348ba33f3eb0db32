//! Snapshots, as they are and with their checksums corrected.
#![no_main]

use tidecache::config::Config;
use tidecache::{Cache, ManualClock};
use tidecache_fuzz::{exercise, reseal_snapshot};

thread_local! {
    /// Between them, these policies read every attribute.
    static CONFIGS: [Config; 3] =
        [Config::default(), Config::preset("doris").unwrap(), Config::preset("splunk").unwrap()];
}

fn restore(file: &[u8]) {
    let clock = ManualClock::new();
    let builder = CONFIGS.with(|configs| {
        configs[file.len() % configs.len()].apply_weighted(Cache::builder(), |_, _| 1)
    });
    let cache: Cache<u64, u64> = builder.capacity(4).seed(1).clock(clock.clone()).build().unwrap();
    let restored = cache.restore_from(file).map_or(0, |restored| restored.entries);
    assert_eq!(cache.iter().count() as u64, restored);
    if restored > 0 {
        cache.save_to(std::io::sink()).unwrap();
        exercise(&cache, &clock);
    }
}

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    restore(file);
    reseal_snapshot(file).inspect(|file| restore(file));
});
