//! Measures tidecache beside other caches. Run it with `cargo xtask bench`.
//!
//! A new cache is an entry in `contestant`, and a new measurement an entry in `suite`.

mod contestant;
mod driver;
mod features;
mod heap;
mod measure;
mod options;
mod policies;
mod report;
mod suite;
mod summary;
mod workload;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};

use crate::options::Options;
use crate::report::Row;

fn main() -> ExitCode {
    let options = Options::parse();
    if cfg!(debug_assertions) {
        eprintln!("warning: this is not a release build, so its figures mean nothing");
    }
    match run(&options, &mut io::stdout()) {
        Ok(rows) if rows.is_empty() => Options::command()
            .error(
                ErrorKind::ArgumentConflict,
                "no measurement matches --suite, --workload and --cache together",
            )
            .exit(),
        Ok(_) => ExitCode::SUCCESS,
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: cannot write the results: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(options: &Options, out: &mut impl Write) -> io::Result<Vec<Row>> {
    let mut all = Vec::new();
    for suite in suite::ALL {
        let rows = suite.run(options);
        if !options.json && !rows.is_empty() {
            writeln!(out, "{}", report::table(suite, &rows))?;
        }
        all.extend(rows);
    }
    if options.json && !all.is_empty() {
        writeln!(out, "{}", serde_json::to_string_pretty(&all)?)?;
    }
    Ok(all)
}
