//! `GET` and `HEAD /action/<action>`.

use std::io::{self, Read};

use axum::body::Body;
use axum::http::header::{self, HeaderMap};
use axum::response::Response;
use futures_util::{StreamExt, stream};
use tidecache::blob::BlobStore;
use tokio::task::spawn_blocking;

use super::{CHUNK, id, not_found};
use crate::serve::failure::Failure;

pub(super) async fn respond(
    store: BlobStore,
    action: &str,
    headers: &HeaderMap,
) -> Result<Response, Failure> {
    let action = id::parse(action).ok_or_else(|| Failure::bad_request("bad request"))?;
    if headers.get("want-object").is_none_or(|value| value != "1") {
        return Err(Failure::bad_request("bad request: missing Want-Object header"));
    }
    let accepts_lz4 = accepts_lz4(headers);
    let hit = spawn_blocking(move || look_up(&store, &action, accepts_lz4)).await;
    hit.map_err(Failure::internal)?.ok_or_else(not_found)
}

/// Damage is found before the status is sent: go-cacher recovers from a miss, but fails the build
/// on a body that is cut short.
fn look_up(store: &BlobStore, action: &[u8], accepts_lz4: bool) -> Option<Response> {
    let mut blob = store.reader(action)?;
    let length = blob.len();
    // A smaller blob is checked by the reading of its only chunk.
    if length > CHUNK as u64 {
        blob.verify().ok()?;
    }
    let response = Response::builder()
        .header(header::CONTENT_TYPE, "application/octet-stream")
        .header("go-output-id", id::spell(blob.tag().unwrap_or(&blob.digest())));
    let (response, mut download) = match if accepts_lz4 { blob.into_lz4() } else { Err(blob) } {
        Ok(frame) => (
            response
                .header(header::CONTENT_ENCODING, "lz4")
                .header("x-uncompressed-length", length),
            Download { left: frame.len(), source: Box::new(frame) },
        ),
        Err(blob) => (response, Download { left: length, source: Box::new(blob) }),
    };
    let response = response.header(header::CONTENT_LENGTH, download.left);
    let first = download.read_chunk().ok()?;
    response.body(download.into_body(first)).ok()
}

fn accepts_lz4(headers: &HeaderMap) -> bool {
    let lists = headers.get_all(header::ACCEPT_ENCODING).into_iter().flat_map(|list| list.to_str());
    lists.flat_map(|list| list.split(',')).any(|coding| {
        let (name, weight) = coding.split_once(';').unwrap_or((coding, ""));
        let is_refused = weight.split_once('=').is_some_and(|(_, q)| q.trim().parse() == Ok(0.0));
        name.trim().eq_ignore_ascii_case("lz4") && !is_refused
    })
}

struct Download {
    source: Box<dyn Read + Send>,
    left: u64,
}

impl Download {
    fn read_chunk(&mut self) -> io::Result<Vec<u8>> {
        let mut chunk = vec![0; self.left.min(CHUNK as u64) as usize];
        self.source.read_exact(&mut chunk)?;
        self.left -= chunk.len() as u64;
        // Reaching the end completes the store's check, which the last chunk must wait for.
        if self.left == 0 && self.source.read(&mut [0])? > 0 {
            return Err(io::ErrorKind::InvalidData.into());
        }
        Ok(chunk)
    }

    /// Borrows a thread for each chunk, and none while the client is being waited for.
    fn into_body(self, first: Vec<u8>) -> Body {
        if self.left == 0 {
            return first.into();
        }
        let rest = stream::try_unfold(self, |mut download| async move {
            if download.left == 0 {
                return io::Result::Ok(None);
            }
            spawn_blocking(move || Ok(Some((download.read_chunk()?, download)))).await?
        });
        Body::from_stream(stream::iter([Ok(first)]).chain(rest))
    }
}
