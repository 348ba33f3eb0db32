//! Tells go-cacher's requests apart.

use std::sync::Arc;

use axum::Router;
use axum::extract::Request;
use axum::http::Method;
use axum::response::{IntoResponse, Response};
use tidecache::blob::BlobStore;

use super::put::{PutArgs, Puts};
use super::{get, not_found};
use crate::serve::failure::Failure;

/// Answers whatever `pages` does not. The protocol goes by method first and by the raw target
/// second, which a router's patterns cannot express.
pub(super) fn around(pages: Router, store: BlobStore, limits: PutArgs) -> Router {
    let puts = Arc::new(Puts::new(store.clone(), limits));
    let handler = move |request| dispatch(store, puts, request);
    pages.method_not_allowed_fallback(handler.clone()).fallback(handler)
}

async fn dispatch(store: BlobStore, puts: Arc<Puts>, request: Request) -> Response {
    let (request, body) = request.into_parts();
    // A query string stays on, and so spoils the last ID.
    let target = request.uri.path_and_query().map_or("", |target| target.as_str());
    match request.method {
        Method::PUT => puts.respond(target, &request.headers, body).await.into_response(),
        // For HEAD, the router drops the body unread.
        Method::GET | Method::HEAD => match target.strip_prefix("/action/") {
            Some(action) => get::respond(store, action, &request.headers).await.into_response(),
            None => not_found().into_response(),
        },
        _ => Failure::bad_request("bad method").into_response(),
    }
}
