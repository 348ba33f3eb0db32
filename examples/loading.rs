//! Threads that share one load, with expiry and a listener.

use std::error::Error;
use std::time::Duration;
use std::{io, thread};

use tidecache::{Cache, Maintainer};

fn fetch_profile(user: &str) -> io::Result<String> {
    println!("fetching {user}");
    thread::sleep(Duration::from_millis(50));
    Ok(format!("the profile of {user}"))
}

fn main() -> Result<(), Box<dyn Error>> {
    let profiles: Cache<String, String> = Cache::builder()
        .capacity(10_000)
        .time_to_live(Duration::from_millis(200))
        .listener(|user, _, cause| println!("{user} left: {cause:?}"))
        .build()?;
    // Without this, an idle cache keeps its expired values until it is next written.
    Maintainer::every(Duration::from_millis(50)).add(&profiles)?;

    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| match profiles.get_or_load("root", || fetch_profile("root")) {
                Ok(profile) => println!("got {profile}"),
                Err(error) => println!("failed: {error}"),
            });
        }
    });

    thread::sleep(Duration::from_millis(400));
    println!("{} load, {} entries left", profiles.stats().load, profiles.len());
    Ok(())
}
