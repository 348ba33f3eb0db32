//! `tidecache serve blobs`, which speaks go-cacher's protocol.

mod get;
mod id;
mod protocol;
mod put;
mod rescan;
mod settings;
mod upload;

use std::io::Write;

use axum::http::StatusCode;

use super::failure::Failure;
use super::pages;
use super::server::{Server, ServerArgs};
use crate::error::Error;

/// How many bytes move between the network and the disk at a time.
const CHUNK: usize = 128 << 10;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    store: settings::StoreArgs,
    #[command(flatten)]
    puts: put::PutArgs,
    #[command(flatten)]
    server: ServerArgs,
}

pub(super) async fn serve(args: &Args, out: &mut impl Write) -> Result<(), Error> {
    let server = Server::new(&args.server)?;
    let store = args.store.open()?;
    let pages = rescan::add_to(pages::routes("blobs", &store)?, store.clone());
    server.run(protocol::around(pages, store.clone(), args.puts), out).await
}

fn not_found() -> Failure {
    Failure::new(StatusCode::NOT_FOUND, "not found")
}

/// The operator is told too, since a client may hide its errors.
fn storage_failure(error: impl std::error::Error) -> Failure {
    let error = Error::failed("cannot store the blob")(error);
    let _ = writeln!(std::io::stderr(), "warning: {error}");
    Failure::internal(error)
}
