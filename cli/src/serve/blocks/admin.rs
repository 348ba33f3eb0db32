//! `PUT /capacity` and `POST /clear`.

use std::path::PathBuf;

use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::{post, put};
use axum::{Json, Router};
use serde::Deserialize;
use serde_json::Value;
use tidecache::block::BlockStore;

use crate::api::parse_bytes;
use crate::serve::failure::Failure;

pub(super) fn routes(store: BlockStore) -> Router {
    Router::new().route("/capacity", put(resize)).route("/clear", post(clear)).with_state(store)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Resize {
    /// A number of bytes, or text with a unit.
    capacity: Value,
    /// If absent, every directory.
    dir: Option<PathBuf>,
}

async fn resize(
    State(store): State<BlockStore>,
    Json(Resize { capacity, dir }): Json<Resize>,
) -> Result<StatusCode, Failure> {
    let text = capacity.as_str().map_or_else(|| capacity.to_string(), str::to_owned);
    let bytes = parse_bytes(&text).map_err(Failure::bad_request)?;
    store.resize(dir.as_deref(), bytes).await.map_err(Failure::bad_request)?;
    Ok(StatusCode::NO_CONTENT)
}

async fn clear(State(store): State<BlockStore>) -> StatusCode {
    store.clear().await;
    StatusCode::NO_CONTENT
}
