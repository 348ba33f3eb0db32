//! The parts of the `tidecache` binary, exposed for its tests and fuzzers. Nothing here is stable.
#![doc(hidden)]
#![forbid(unsafe_code)]

#[cfg(feature = "serve")]
mod api;
mod capacity;
mod curve;
mod error;
mod input;
#[cfg(feature = "serve")]
mod net;
mod policy;
mod replay;
#[cfg(feature = "serve")]
mod serve;
#[cfg(feature = "serve")]
mod token;
pub mod trace;
#[cfg(feature = "serve")]
mod warm;
mod workload;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use error::Error;

/// Compare cache policies on your own traffic, and serve files through a cache.
#[derive(Debug, Parser)]
#[command(name = "tidecache", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Replay a trace through real caches and compare their hit ratios
    Replay(replay::Args),
    /// Estimate the hit ratio at every capacity, and recommend one
    Curve(curve::Args),
    /// Run a cache as an HTTP server
    #[cfg(feature = "serve")]
    #[command(subcommand)]
    Serve(serve::Command),
    /// Fill a running block server ahead of its readers
    #[cfg(feature = "serve")]
    Warm(warm::Args),
}

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    let mut out = io::BufWriter::new(io::stdout().lock());
    let result = match Cli::parse().command {
        Command::Replay(args) => replay::command(&args, &mut out),
        Command::Curve(args) => curve::command(&args, &mut out),
        #[cfg(feature = "serve")]
        Command::Serve(command) => serve::command(&command, &mut out),
        #[cfg(feature = "serve")]
        Command::Warm(args) => warm::command(&args, &mut out),
    };
    match result.and_then(|()| out.flush().map_err(Error::Output)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(Error::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(error) => {
            // If standard error is closed too, the exit status is all that is left.
            let _ = writeln!(io::stderr(), "error: {error}");
            error.exit_code()
        }
    }
}
