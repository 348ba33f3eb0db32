//! `tidecache serve`. Only `blocks` knows which store is served; the other modules suit any.

mod access;
mod blocks;
mod failure;
mod pages;
mod server;

use std::io::Write;

use crate::error::Error;
use crate::net;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Serve an origin's objects through a cache of blocks on local disks
    Blocks(blocks::Args),
}

pub(crate) fn command(command: &Command, out: &mut impl Write) -> Result<(), Error> {
    match command {
        Command::Blocks(args) => net::run(blocks::serve(args, out)),
    }
}
