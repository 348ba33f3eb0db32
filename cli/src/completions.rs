//! `tidecache completions`: a script that teaches a shell this command line.

use std::io::Write;

use clap_complete::Shell;

use crate::error::Error;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The shell that will read the script
    #[arg(ignore_case = true)]
    shell: Shell,
}

pub(crate) fn command(args: &Args, out: &mut impl Write) -> Result<(), Error> {
    // The generator panics if a write fails, as it does on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut crate::grammar(), "tidecache", &mut script);
    out.write_all(&script).map_err(Error::Output)
}
