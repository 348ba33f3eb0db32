//! `tidecache serve`. Only `blobs` and `blocks` know which store is served; the rest suits any.

mod access;
mod blobs;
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
    /// Serve a cache of blobs, such as Go's build outputs, over go-cacher's protocol
    Blobs(blobs::Args),
}

pub(crate) fn command(command: &Command, out: &mut impl Write) -> Result<(), Error> {
    match command {
        Command::Blocks(args) => net::run(blocks::serve(args, out)),
        Command::Blobs(args) => net::run(blobs::serve(args, out)),
    }
}
