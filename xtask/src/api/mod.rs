//! Snapshots of each published crate's features and public API.
//!
//! They come from the sources, so that every toolchain gives the same text in a moment.

mod listing;
mod render;
mod source;
#[cfg(test)]
mod tests;

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use self::source::Source;
use crate::cargo;
use crate::error::Error;

struct Snapshot {
    file: PathBuf,
    text: String,
}

pub(crate) fn check() -> Result<(), Error> {
    let mut stale = 0;
    for Snapshot { file, text } in snapshots()? {
        let changes = changes(&fs::read_to_string(&file).unwrap_or_default(), &text);
        if !changes.is_empty() {
            eprintln!("{}:\n{}\n", file.display(), changes.join("\n"));
            stale += 1;
        }
    }
    if stale == 0 {
        return Ok(());
    }
    Err(Error::Failed(format!(
        "the API differs from {stale} of its snapshots. A `-` line may break programs: see \
         docs/compatibility.md. To accept the change, run `cargo xtask api --bless`"
    )))
}

pub(crate) fn bless() -> Result<(), Error> {
    snapshots()?.iter().try_for_each(|Snapshot { file, text }| {
        fs::write(file, text)
            .map_err(|error| Error::Failed(format!("cannot write {}: {error}", file.display())))
    })
}

fn snapshots() -> Result<Vec<Snapshot>, Error> {
    let json = cargo::read(&mut cargo::command("metadata --no-deps --format-version 1"))?;
    let metadata: Value = serde_json::from_str(&json)
        .map_err(|error| Error::Failed(format!("cannot parse cargo's metadata: {error}")))?;
    let directory = Path::new(string(&metadata["workspace_root"])).join("api");
    let published = elements(&metadata["packages"]).filter(|package| package["publish"].is_null());
    published
        .map(|package| {
            let file = directory.join(string(&package["name"])).with_extension("txt");
            Ok(Snapshot { file, text: describe(package)? })
        })
        .collect()
}

fn describe(package: &Value) -> Result<String, Error> {
    let features = package["features"].as_object().into_iter().flatten();
    let mut lines: Vec<_> = features
        .map(|(name, enables)| {
            // Optional dependencies, and their features, are not the user's concern.
            let own = elements(enables).map(string).filter(|name| !name.contains([':', '/']));
            format!("feature {name} = [{}]", own.collect::<Vec<_>>().join(", "))
        })
        .collect();
    lines.sort();
    for library in elements(&package["targets"]).filter(|target| target["kind"][0] == "lib") {
        let root = Path::new(string(&library["src_path"]));
        lines.extend(listing::of(&Source::load(root, &|file| fs::read_to_string(file))?));
    }
    Ok(lines.join("\n") + "\n")
}

fn elements(array: &Value) -> impl Iterator<Item = &Value> {
    array.as_array().into_iter().flatten()
}

fn string(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// The lines that only one side has, each member with the line that it belongs to.
fn changes(old: &str, new: &str) -> Vec<String> {
    let (old, new) = (qualified(old), qualified(new));
    let removed = old.iter().filter(|line| !new.contains(line)).map(|line| format!("- {line}"));
    let added = new.iter().filter(|line| !old.contains(line)).map(|line| format!("+ {line}"));
    removed.chain(added).collect()
}

fn qualified(text: &str) -> Vec<String> {
    let mut owner = "";
    let qualify = |line| match str::strip_prefix(line, listing::INDENT) {
        Some(member) => format!("{owner} {{ {member} }}"),
        None => {
            owner = line;
            line.to_owned()
        }
    };
    text.lines().map(qualify).collect()
}
