//! The registry, rendered and published.

use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusRecorder};
use tidecache_core::{Cache, Histogram, Observable};
use tidecache_policy_reuse::Tide;
use tidecache_stats::{RegisterError, Registry, with_buckets};

use crate::support::{assert_has, memory, reporting, store};

fn watching(name: &str, cache: &impl Observable) -> Registry {
    let registry = Registry::new();
    registry.register(name, cache).unwrap();
    registry
}

fn recorder() -> PrometheusRecorder {
    with_buckets(PrometheusBuilder::new()).build_recorder()
}

fn publish(registry: &Registry, recorder: &PrometheusRecorder) -> String {
    metrics::with_local_recorder(recorder, || registry.publish());
    recorder.handle().render()
}

fn both_ways(registry: &Registry) -> [String; 2] {
    [registry.render(), publish(registry, &recorder())]
}

#[test]
fn the_names_are_pinned() {
    let cache = memory(2);
    let registry = watching("sessions", &cache);
    registry.register("blobs", &store("/var/cache")).unwrap();
    insta::assert_snapshot!(registry.render());
}

#[test]
fn a_recorder_is_told_what_is_rendered() {
    let lines = |text: String| {
        // Sums of floats differ in their last digits.
        let is_exact = |line: &&str| !line.is_empty() && !line.contains("_sum{");
        let mut lines: Vec<_> = text.lines().filter(is_exact).map(str::to_owned).collect();
        lines.sort();
        lines
    };
    let [rendered, published] = both_ways(&watching("blobs", &store("/var/cache"))).map(lines);
    assert_eq!(rendered, published);
}

#[test]
fn a_weigher_is_in_bytes_only_if_declared() {
    let builder = Cache::<u8, u8>::builder().capacity(100).eviction(Tide::new());
    let cache = builder.weigher(|_, _| 7).build().unwrap();
    cache.insert(1, 1);
    let registry = watching("a", &cache);
    registry.register("b", &cache.probe().in_bytes()).unwrap();
    assert_has(&registry.render(), &["_weight{cache=\"a\"} 7\n", "_size_bytes{cache=\"b\"} 7\n"]);
}

#[test]
fn a_histogram_is_published_once_however_often_it_is_read() {
    let loads = Arc::new(Mutex::new(Histogram::default()));
    let shared = loads.clone();
    let probe = reporting(move |f| f.histogram("load_seconds", "Loads.", &shared.lock().unwrap()));
    let (registry, recorder) = (watching("a", &probe), recorder());
    for millis in [&[250, 250, 250][..], &[], &[125, 375, 600_000]] {
        millis.iter().for_each(|&ms| loads.lock().unwrap().record(Duration::from_millis(ms)));
        publish(&registry, &recorder);
    }
    for text in [registry.render(), publish(&registry, &recorder)] {
        let buckets = [("0.1", 0), ("0.25", 4), ("0.5", 5), ("500", 5), ("+Inf", 6)];
        for (bound, count) in buckets {
            assert_has(&text, &[&format!("_bucket{{cache=\"a\",le=\"{bound}\"}} {count}\n")]);
        }
        assert_has(&text, &["_seconds histogram\n", "_sum{cache=\"a\"} 601.25\n"]);
    }
}

#[test]
fn a_flood_of_durations_is_thinned_and_keeps_its_shape() {
    let mut loads: Histogram = [1, 1, 1, 100].map(Duration::from_millis).into_iter().collect();
    (0..40).for_each(|_| loads.merge(&loads.clone()));
    loads.record(Duration::from_secs(10));
    let probe = reporting(move |figures| figures.histogram("load_seconds", "Loads.", &loads));
    let [rendered, published] = both_ways(&watching("a", &probe));
    assert_has(&rendered, &[&format!("_count{{cache=\"a\"}} {}\n", (4_u64 << 40) + 1)]);
    assert_has(&published, &["\"0.001\"} 7500\n", "\"5\"} 10000\n", "\"10\"} 10001\n"]);
}

#[test]
fn durations_on_a_bound_stay_in_its_bucket() {
    for copies in 1..50 {
        let all = Histogram::BOUNDS.iter().flat_map(|&bound| vec![bound; copies]).collect();
        let probe = reporting(move |figures| figures.histogram("load_seconds", "Loads.", &all));
        let [rendered, published] = both_ways(&watching("a", &probe));
        assert_has(&published, &rendered.lines().filter(|l| l.contains("le=")).collect::<Vec<_>>());
    }
}

#[test]
fn partitions_add_up_their_histograms() {
    let probe = reporting(|figures| {
        for seconds in [1, 2] {
            let one = [Duration::from_secs(seconds)].into_iter().collect();
            figures.histogram("load_seconds", "Loads.", &one);
        }
    });
    let text = watching("a", &probe).render();
    assert_has(&text, &["_count{cache=\"a\"} 2\n", "_sum{cache=\"a\"} 3\n"]);
}

#[test]
fn every_name_keeps_its_own_text() {
    let alphabet = ['\\', '"', '\n', 'n', 'é'];
    let (registry, mut names) = (Registry::new(), vec![String::new()]);
    for _ in 0..4 {
        names = names.iter().flat_map(|name| alphabet.map(|c| format!("{name}{c}"))).collect();
    }
    names.iter().for_each(|name| registry.register(name, &reporting(|_| ())).unwrap());
    for text in both_ways(&registry) {
        let hits: Vec<_> = text.lines().filter(|l| l.starts_with("tidecache_hits")).collect();
        for name in &names {
            let escaped = name.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
            let line = format!("tidecache_hits_total{{cache=\"{escaped}\"}} 0");
            assert!(hits.contains(&line.as_str()), "no {line}");
        }
    }
}

#[test]
fn a_policy_cannot_shadow_a_metric_or_a_label() {
    let probe = reporting(|figures| {
        figures.counter("hits", "Its own hits.", 9);
        figures.labelled("cache", "x", |figures| {
            figures
                .labelled("cache", "y", |figures| figures.gauge("odd name", "Odd.", f64::INFINITY));
        });
    });
    assert_has(
        &watching("a", &probe).render(),
        &[
            "tidecache_hits_total{cache=\"a\"} 0\n",
            "tidecache_policy_hits_total{cache=\"a\"} 9\n",
            "tidecache_odd_name{cache=\"a\",inner_cache=\"x\",inner_inner_cache=\"y\"} +Inf\n",
        ],
    );
}

#[test]
fn a_name_is_taken_while_its_cache_lives() {
    let (first, second) = (memory(0), memory(0));
    let registry = watching("a", &first);
    assert!(matches!(registry.register("a", &second), Err(RegisterError::NameTaken(_))));
    assert!(matches!(registry.register("", &second), Err(RegisterError::EmptyName)));

    let weak = first.downgrade();
    drop(first);
    assert!(weak.upgrade().is_none());
    registry.register("a", &second).unwrap();
    assert!(registry.unregister("a") && !registry.unregister("a"));
    assert_eq!(registry.render(), "");
}

#[test]
fn a_dropped_cache_is_empty_and_its_successor_counts_on() {
    let (first, recorder) = (memory(5), recorder());
    let registry = watching("a", &first);
    assert_has(&publish(&registry, &recorder), &["tidecache_entries{cache=\"a\"} 1\n"]);
    drop(first);
    assert_eq!(registry.render(), "");
    assert_has(&publish(&registry, &recorder), &["tidecache_entries{cache=\"a\"} 0\n"]);

    let second = memory(2);
    registry.register("a", &second).unwrap();
    for _ in 0..2 {
        assert_has(&publish(&registry, &recorder), &["tidecache_hits_total{cache=\"a\"} 7\n"]);
    }
}

#[test]
fn the_thread_outlasts_a_panic_and_ends_with_the_registry() {
    let (reads, read) = mpsc::channel();
    let probe = reporting(move |_| {
        reads.send(()).unwrap();
        std::panic::resume_unwind(Box::new("a faulty policy"));
    });
    let registry = watching("a", &probe);
    registry.publish_every(Duration::from_millis(1)).unwrap();
    let next = || read.recv_timeout(Duration::from_secs(60));
    assert_eq!([next(), next()], [Ok(()), Ok(())]);
    drop((registry, probe));
    let end = (0..60_000).find_map(|_| next().err());
    assert_eq!(end, Some(mpsc::RecvTimeoutError::Disconnected));
}

#[test]
fn one_call_reaches_the_global_recorder() {
    let (cache, recorder) = (memory(3), recorder());
    let handle = recorder.handle();
    metrics::set_global_recorder(recorder).unwrap();
    tidecache_stats::register("global", &cache).unwrap();
    assert_has(&handle.render(), &["tidecache_hits_total{cache=\"global\"} 3\n"]);
}
