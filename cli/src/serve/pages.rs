//! `/stats`, `/metrics` and `/usage`.

use std::path::PathBuf;

use axum::http::header::CONTENT_TYPE;
use axum::response::Html;
use axum::routing::get;
use axum::{Json, Router};
use bytesize::ByteSize;
use serde_json::{Value, json};
use tidecache::Stats;

use super::metrics;

/// One of a store's directories. Its weights are bytes.
pub(super) struct Directory {
    pub(super) path: PathBuf,
    pub(super) stats: Stats,
    pub(super) is_scanning: bool,
}

/// The pages of a store, which `observe` describes anew for each request.
pub(super) fn routes(
    observe: impl Fn() -> Vec<Directory> + Clone + Send + Sync + 'static,
) -> Router {
    let [a, b, c] = [observe.clone(), observe.clone(), observe];
    let scrape = |text: String| ([(CONTENT_TYPE, metrics::CONTENT_TYPE)], text);
    Router::new()
        .route("/stats", get(move || async move { Json(stats(&a())) }))
        .route("/metrics", get(move || async move { scrape(metrics::render(&b())) }))
        .route("/usage", get(move || async move { Html(usage(&c())) }))
}

fn stats(directories: &[Directory]) -> Value {
    let sum = |field: fn(&Stats) -> u64| {
        directories.iter().map(|dir| field(&dir.stats)).fold(0, u64::saturating_add)
    };
    json!({
        "hit": sum(|stats| stats.hit),
        "miss": sum(|stats| stats.miss),
        "eviction": sum(|stats| stats.eviction),
        "shrink_eviction": sum(|stats| stats.shrink_eviction),
        "size": sum(|stats| stats.weight),
        "capacity": sum(|stats| stats.capacity),
        "entries": sum(|stats| stats.size),
        "scanning": directories.iter().any(|dir| dir.is_scanning),
    })
}

fn usage(directories: &[Directory]) -> String {
    let rows: String = directories.iter().map(row).collect();
    format!(
        "<!doctype html>\n<html lang=en><meta charset=utf-8><title>tidecache usage</title>\n\
         <style>body{{font-family:system-ui;margin:2em}} td,th{{padding:.3em 1em;text-align:left}}\
         </style>\n<h1>tidecache usage</h1>\n<table>\n\
         <tr><th>Directory<th>Full<th>Used<th>Capacity<th>Entries<th>Hit rate<th>Evictions\n\
         {rows}</table></html>\n"
    )
}

fn row(Directory { path, stats, is_scanning }: &Directory) -> String {
    let Stats { weight, capacity, size, .. } = *stats;
    format!(
        "<tr><td>{}{}<td><meter value={weight} max={capacity}></meter>\
         <td>{}<td>{}<td>{size}<td>{:.1}%<td>{}\n",
        escape(&path.display().to_string()),
        if *is_scanning { " <em>(scanning)</em>" } else { "" },
        ByteSize(weight),
        ByteSize(capacity),
        100.0 * stats.hit_rate(),
        stats.eviction + stats.shrink_eviction,
    )
}

/// Makes `text` safe between tags, though not in an attribute.
fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
