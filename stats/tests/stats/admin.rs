//! The router, nested in a server of the user's.

use std::thread;

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::http::Request;
use serde_json::{Value, json};
use tidecache_core::{Figures, Probe, Reading, Stats, WeightUnit};
use tidecache_stats::Registry;
use tower::ServiceExt;

use crate::support::{assert_has, memory, reporting, store};

/// The status, the content type and the body.
async fn get(registry: &Registry, page: &str) -> (u16, String, String) {
    let app = Router::new().nest("/ops/cache", registry.router()).with_state("the user's state");
    let request = Request::get(format!("/ops/cache/{page}")).body(Body::empty()).unwrap();
    let (head, body) = app.oneshot(request).await.unwrap().into_parts();
    let body = String::from_utf8(to_bytes(body, usize::MAX).await.unwrap().into()).unwrap();
    (head.status.as_u16(), head.headers["content-type"].to_str().unwrap().into(), body)
}

async fn stats(registry: &Registry) -> Value {
    let (status, content_type, body) = get(registry, "stats").await;
    assert_eq!((status, content_type.as_str()), (200, "application/json"));
    serde_json::from_str(&body).unwrap()
}

/// A store with a part for each weight and capacity. Only the first is still scanning.
fn disks(parts: &'static [(u64, u64)]) -> Probe {
    let read = |(index, &(weight, capacity)): (usize, &(u64, u64))| {
        let mut stats = Stats::default();
        (stats.hit, stats.size, stats.weight, stats.capacity) = (1, 2, weight, capacity);
        let mut reading = Reading::new(stats, WeightUnit::Bytes, Figures::default());
        reading.is_scanning = index == 0;
        reading.labelled("dir", format!("/mnt/{index}"))
    };
    Probe::new(move || Some(parts.iter().enumerate().map(read).collect()))
}

#[tokio::test]
async fn stats_sums_the_parts_but_not_different_units() {
    let registry = Registry::new();
    registry.register("blocks", &disks(&[(10, 100), (20, 200)])).unwrap();
    let blocks = json!({
        "hit": 2, "miss": 0, "eviction": 0, "shrink_eviction": 0, "entries": 4,
        "size": 30, "capacity": 300, "unit": "bytes", "scanning": true,
    });
    let mut all = blocks.clone();
    all["caches"] = json!({ "blocks": blocks });
    assert_eq!(stats(&registry).await, all);

    let cache = memory(3);
    registry.register("sessions", &cache).unwrap();
    let all = stats(&registry).await;
    assert_eq!((&all["hit"], &all["size"]), (&json!(5), &Value::Null));
    assert_eq!(all["caches"]["sessions"]["capacity"], 10);
}

#[tokio::test]
async fn usage_shows_the_ledger() {
    let registry = Registry::new();
    registry.register("<i>blobs", &store("/a&b/<script>")).unwrap();
    let (status, content_type, page) = get(&registry, "usage").await;
    assert_eq!((status, content_type.as_str()), (200, "text/html; charset=utf-8"));
    assert_has(
        &page,
        &[
            "<h2>&lt;i&gt;blobs</h2>",
            "<code>/a&amp;b/&lt;script&gt;</code>",
            "770.0 MiB</strong> of 1.0 GiB</span> <span>75.2%",
            "Hits<dd>3,000,000",
            "<td>1 day<td>12<td>192.0 MiB",
            "<td>30 days<td>36<td>576.0 MiB",
            "<td>Any time<td>48<td>768.0 MiB",
            "<td>Since the scans<td>+2<td>+2.0 MiB",
            "<td>5 min<td>3<",
            "12 of 16 shards scanned. The oldest scan is 22 min old.",
            "p25<dd>4 ms",
            "p50<dd>7 ms",
            "p90<dd>11 ms",
        ],
    );
}

#[test]
fn usage_copes_with_any_limit() {
    let (registry, cache) = (Registry::new(), memory(0));
    assert_has(&registry.usage_page(), &["No cache is registered."]);
    registry.register("blocks", &disks(&[(0, 0), (150, 100), (5, u64::MAX)])).unwrap();
    registry.register("sessions", &cache).unwrap();
    let page = registry.usage_page();
    assert_has(
        &page,
        &["Still scanning", "50 B over", "with no limit", "1</strong> of 10 entries"],
    );
    assert!(!page.contains("NaN") && !page.contains("Shard"), "{page}");
}

#[tokio::test]
async fn caches_are_read_off_the_async_thread() {
    let (registry, runtime) = (Registry::new(), thread::current().id());
    registry
        .register("a", &reporting(move |_| assert_ne!(thread::current().id(), runtime)))
        .unwrap();
    for page in ["stats", "metrics", "usage"] {
        assert_eq!(get(&registry, page).await.0, 200);
    }
    let (_, content_type, body) = get(&registry, "metrics").await;
    assert!(content_type.starts_with("text/plain; version=0.0.4"));
    assert_has(&body, &["tidecache_hits_total{cache=\"a\"} 0\n"]);
}

#[tokio::test]
async fn a_panicking_policy_fails_only_the_request() {
    let registry = Registry::new();
    registry.register("a", &reporting(|_| panic!("a faulty policy"))).unwrap();
    assert_eq!(get(&registry, "metrics").await.0, 500);
    registry.unregister("a");
    assert_eq!(get(&registry, "metrics").await.0, 200);
}
