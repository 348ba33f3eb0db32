//! Configuration files, and the caches that they describe.
#![no_main]

use tidecache::config::Config;
use tidecache::{Cache, ManualClock};
use tidecache_fuzz::{exercise, in_scratch};

libfuzzer_sys::fuzz_target!(|file: &[u8]| in_scratch(|scratch| {
    let path = scratch.join("input.toml");
    std::fs::write(&path, file).unwrap();
    match Config::from_file(&path) {
        Ok(config) => {
            let clock = ManualClock::new();
            let builder = Cache::builder().capacity(4).seed(1).clock(clock.clone());
            if let Ok(cache) = config.apply_weighted(builder, |_, &value| value).build() {
                exercise(&cache, &clock);
            }
        }
        Err(error) => assert!(error.to_string().contains("input.toml"), "{error}"),
    }
}));
