//! `GET` and `HEAD /objects/<path>`.

use std::ops::Range;

use axum::Router;
use axum::body::Body;
use axum::extract::{self, State};
use axum::http::header::{self, HeaderMap};
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use futures_util::stream::{self, StreamExt, TryStreamExt};
use object_store::path::Path;
use object_store::{Error, GetOptions, GetResult, ObjectMeta, ObjectStore, ObjectStoreExt, Result};
use tidecache::block::BlockStore;

use super::conditions::{Selection, Version, likely_read};
use super::parse_path;
use crate::serve::failure::Failure;

/// How often a request starts again because the object changed under it.
const MAX_RESTARTS: usize = 3;

pub(super) fn routes(store: BlockStore) -> Router {
    Router::new().route("/objects/{*path}", get(object)).with_state(store)
}

async fn object(
    State(store): State<BlockStore>,
    extract::Path(path): extract::Path<String>,
    method: Method,
    headers: HeaderMap,
) -> Result<Response, Failure> {
    let path = parse_path(&path)?;
    if path.as_ref().is_empty() {
        return Err(Failure::bad_request("the path names no object"));
    }
    let mut result = respond(&store, &path, &method, &headers).await;
    for _ in 0..MAX_RESTARTS {
        let Err(Error::Precondition { .. }) = result else { break };
        result = respond(&store, &path, &method, &headers).await;
    }
    result.map_err(|error| match error {
        Error::NotFound { .. } => Failure::new(StatusCode::NOT_FOUND, format!("no object {path}")),
        Error::Precondition { .. } => {
            Failure::new(StatusCode::SERVICE_UNAVAILABLE, format!("{path} keeps changing"))
        }
        error => Failure::new(StatusCode::BAD_GATEWAY, format!("the origin failed: {error}")),
    })
}

async fn respond(
    store: &BlockStore,
    path: &Path,
    method: &Method,
    request: &HeaderMap,
) -> Result<Response> {
    // The store sends every `head` to the origin, so a plain GET learns the version by reading.
    let started = match likely_read(request).filter(|_| method == Method::GET) {
        Some(options) => match store.get_opts(path, options).await {
            Err(error @ Error::NotFound { .. }) => return Err(error),
            // The size will tell a range past the end from a failing origin.
            result => result.ok(),
        },
        None => None,
    };
    let meta = match &started {
        Some(result) => result.meta.clone(),
        None => store.head(path).await?,
    };
    let (version, size) = (Version::of(&meta), meta.size);
    let content_range = |bytes| [(header::CONTENT_RANGE, format!("bytes {bytes}/{size}"))];
    let bodiless = |status| (status, version.headers());
    let (status, part, range) = match version.select(request) {
        Selection::Whole => (StatusCode::OK, None, 0..size),
        Selection::Part(range) => {
            let part = content_range(format!("{}-{}", range.start, range.end - 1));
            (StatusCode::PARTIAL_CONTENT, Some(part), range)
        }
        Selection::Unsatisfiable => {
            let status = StatusCode::RANGE_NOT_SATISFIABLE;
            return Ok((status, content_range("*".into())).into_response());
        }
        Selection::NotModified => return Ok(bodiless(StatusCode::NOT_MODIFIED).into_response()),
        Selection::PreconditionFailed => {
            return Ok(bodiless(StatusCode::PRECONDITION_FAILED).into_response());
        }
    };
    let content = [
        (header::ACCEPT_RANGES, "bytes".to_owned()),
        // Never the origin's type: its HTML would run as one of this server's pages.
        (header::CONTENT_TYPE, "application/octet-stream".to_owned()),
        (header::CONTENT_LENGTH, (range.end - range.start).to_string()),
    ];
    let has_body = method != Method::HEAD && !range.is_empty();
    let body = match started {
        _ if !has_body => Body::empty(),
        Some(result) if result.range == range => into_body(result).await?,
        _ => read(store, path, &meta, range).await?,
    };
    Ok((status, version.headers(), part, content, body).into_response())
}

/// Streams `range` of the very version that `meta` describes.
async fn read(
    store: &BlockStore,
    path: &Path,
    meta: &ObjectMeta,
    range: Range<u64>,
) -> Result<Body> {
    let options = GetOptions::new().with_range(Some(range)).with_if_match(meta.e_tag.clone());
    let result = store.get_opts(path, options).await?;
    // Not every origin has ETags.
    if (result.meta.size, result.meta.last_modified) != (meta.size, meta.last_modified) {
        return Err(Error::Precondition { path: path.to_string(), source: "it changed".into() });
    }
    into_body(result).await
}

async fn into_body(result: GetResult) -> Result<Body> {
    // Until the first chunk, a failure can have a status. After it, the connection is cut.
    let mut chunks = result.into_stream();
    let first = chunks.try_next().await?;
    Ok(Body::from_stream(stream::iter(first.map(Ok)).chain(chunks)))
}
