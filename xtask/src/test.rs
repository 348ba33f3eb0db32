//! Every check of the project, in one command.

use std::time::Instant;

use crate::cargo::{self, Workspace, command};
use crate::error::Error;
use crate::{api, verify};

/// One selection for every step, so that features resolve alike and dependencies are reused.
const EVERYTHING: &str = "--workspace --all-features";

pub(crate) fn run() -> Result<(), Error> {
    let started = Instant::now();
    eprintln!("==> cargo xtask api");
    api::check()?;
    let mut docs = command(&format!("doc {EVERYTHING} --no-deps --lib"));
    docs.env("RUSTDOCFLAGS", "-D warnings");
    let steps = [
        command("fmt --all --check"),
        command("fmt --manifest-path fuzz/Cargo.toml --check"),
        command(&format!("clippy {EVERYTHING} --all-targets -- -D warnings")),
        docs,
        command(&format!("test {EVERYTHING} -- --show-output")),
        Workspace::load()?
            .loom_command("clippy --package tidecache-models --all-features -- -D warnings"),
    ];
    for mut step in steps {
        eprintln!("\n==> {}", cargo::describe(&step));
        cargo::run(&mut step)?;
    }
    eprintln!("\n==> cargo xtask verify");
    verify::run(&verify::Options::default())?;
    eprintln!("\nAll checks passed in {} s.", started.elapsed().as_secs());
    Ok(())
}
