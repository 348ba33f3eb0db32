//! A store's counters in Prometheus's text format.

use metrics::{counter, describe_counter, describe_gauge, gauge};
use metrics_exporter_prometheus::PrometheusBuilder;

use super::pages::Directory;

pub(super) const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

/// The store keeps the counts, so each scrape fills a recorder of its own.
pub(super) fn render(directories: &[Directory]) -> String {
    let recorder = PrometheusBuilder::new().build_recorder();
    metrics::with_local_recorder(&recorder, || directories.iter().for_each(record));
    recorder.handle().render()
}

fn record(Directory { path, stats, .. }: &Directory) {
    let labels = [("dir", path.display().to_string())];
    for (name, help, value) in [
        ("tidecache_hits_total", "Lookups that found an entry.", stats.hit),
        ("tidecache_misses_total", "Lookups that found none.", stats.miss),
        ("tidecache_evictions_total", "Entries evicted to make room.", stats.eviction),
        ("tidecache_shrink_evictions_total", "Entries evicted by a shrink.", stats.shrink_eviction),
        ("tidecache_expirations_total", "Entries that expired.", stats.expiration),
        ("tidecache_rejections_total", "Writes refused.", stats.rejection),
    ] {
        describe_counter!(name, help);
        counter!(name, &labels).absolute(value);
    }
    for (name, help, value) in [
        ("tidecache_entries", "Entries held.", stats.size),
        ("tidecache_size_bytes", "Disk space in use.", stats.weight),
        ("tidecache_capacity_bytes", "The bound on that space.", stats.capacity),
    ] {
        describe_gauge!(name, help);
        gauge!(name, &labels).set(value as f64);
    }
}
