//! `PUT /<action>/<output>`.

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::http::StatusCode;
use axum::http::header::{self, HeaderMap};
use tidecache::blob::{BlobStore, BlobWriter};
use tokio::sync::Semaphore;
use tokio::task::spawn_blocking;

use super::upload::Upload;
use super::{id, storage_failure};
use crate::api::parse_bytes;
use crate::serve::failure::Failure;
use crate::serve::server::parse_timeout;

/// Commits queue for the index. Unbounded, they would take the threads that gets need.
const WRITING_THREADS: usize = 32;

#[derive(Clone, Copy, Debug, clap::Args)]
pub(super) struct PutArgs {
    /// The largest body that a PUT may have
    #[arg(long, value_name = "SIZE", default_value = "1GiB", value_parser = parse_bytes)]
    max_body_size: u64,
    /// How long an upload may stall
    #[arg(long, value_name = "TIME", default_value = "30s", value_parser = parse_timeout)]
    upload_timeout: Duration,
}

pub(super) struct Puts {
    store: BlobStore,
    limits: PutArgs,
    threads: Arc<Semaphore>,
}

impl Puts {
    pub(super) fn new(store: BlobStore, limits: PutArgs) -> Self {
        Self { store, limits, threads: Arc::new(Semaphore::new(WRITING_THREADS)) }
    }

    pub(super) async fn respond(
        &self,
        target: &str,
        headers: &HeaderMap,
        body: Body,
    ) -> Result<StatusCode, Failure> {
        let mut upload = Upload::new(body, self.limits.upload_timeout);
        let result = self.receive(target, headers, &mut upload).await;
        // Reading would invite the body from a client that has asked before sending it.
        if result.is_err() && (upload.has_begun() || !headers.contains_key(header::EXPECT)) {
            tokio::spawn(upload.discard());
        }
        result.map(|()| StatusCode::NO_CONTENT)
    }

    async fn receive(
        &self,
        target: &str,
        headers: &HeaderMap,
        upload: &mut Upload,
    ) -> Result<(), Failure> {
        let (action, output) = parse_ids(target).ok_or_else(|| Failure::bad_request("bad URI"))?;
        self.check_length(headers)?;
        // Making a writer touches no file.
        let writer = self.store.writer(&action).map_err(storage_failure)?;
        let mut writer = writer.tag(&output).keep_existing();
        loop {
            let chunk = match upload.next_chunk().await {
                Ok(chunk) => chunk,
                Err(failure) => {
                    self.on_thread(move || drop(writer)).await?;
                    return Err(failure);
                }
            };
            if upload.has_ended() {
                return self.on_thread(move || commit(write(writer, &chunk)?)).await?;
            }
            writer = self.on_thread(move || write(writer, &chunk)).await??;
        }
    }

    fn check_length(&self, headers: &HeaderMap) -> Result<(), Failure> {
        let length: u64 = (headers.get(header::CONTENT_LENGTH))
            .filter(|_| !headers.contains_key(header::TRANSFER_ENCODING))
            .and_then(|length| length.to_str().ok()?.parse().ok())
            .ok_or_else(|| Failure::bad_request("missing Content-Length"))?;
        let (limit, name) = (self.store.stats().capacity, "the capacity")
            .min((self.limits.max_body_size, "--max-body-size"));
        if length > limit {
            let cause = format!("too large: {length} bytes, but {name} is {limit}");
            return Err(Failure::new(StatusCode::PAYLOAD_TOO_LARGE, cause));
        }
        Ok(())
    }

    /// `work` must not wait for the client.
    async fn on_thread<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Failure> {
        let permit = self.threads.clone().acquire_owned().await.map_err(Failure::internal)?;
        let work = move || {
            let _permit = permit;
            work()
        };
        spawn_blocking(work).await.map_err(Failure::internal)
    }
}

fn parse_ids(target: &str) -> Option<(Vec<u8>, Vec<u8>)> {
    let (action, output) = target.strip_prefix('/')?.split_once('/')?;
    id::parse(action).zip(id::parse(output))
}

fn write(mut writer: BlobWriter, chunk: &[u8]) -> Result<BlobWriter, Failure> {
    writer.write_all(chunk).map_err(storage_failure)?;
    Ok(writer)
}

/// A repeat or a refusal succeeds too, since go-cacher takes anything else for an error.
fn commit(writer: BlobWriter) -> Result<(), Failure> {
    writer.commit().map(drop).map_err(storage_failure)
}
