//! Checking that no feature of the facade leans on another.

use crate::cargo;
use crate::error::Error;

/// Compiles the facade with no feature, with each alone, and with all. Returns how many builds.
pub(super) fn check(features: &[String]) -> Result<usize, Error> {
    let alone = features.iter().filter(|name| *name != "default");
    let alone = alone.map(|name| format!("--no-default-features --features {name}"));
    let ends = ["--no-default-features", "--all-features"].map(String::from);
    let selections: Vec<_> = alone.chain(ends).collect();
    for selection in &selections {
        eprintln!("{:>12} tidecache {selection}", "Checking");
        cargo::run(&mut cargo::command(&format!("check --quiet --package tidecache {selection}")))?;
    }
    Ok(selections.len())
}
