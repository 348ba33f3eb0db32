//! The Grafana dashboard asks only for what is exported.

use std::collections::BTreeSet;

use serde_json::Value;

use super::labels_by_name;
use super::promtool::Promtool;

const DASHBOARD: &str = include_str!("../../../../stats/grafana/tidecache.json");

/// PromQL's and Grafana's own words, and the label that Prometheus adds to all that it scrapes.
const BUILT_IN: &str = "sum avg min max by rate increase histogram_quantile label_values instance";

fn each(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// Each panel's queries, with their legends.
fn targets(dashboard: &Value) -> impl Iterator<Item = (&str, &str)> {
    (each(&dashboard["panels"]).flat_map(|panel| each(&panel["targets"])))
        .map(|target| (target["expr"].as_str().unwrap(), target["legendFormat"].as_str().unwrap()))
}

/// The identifiers outside quotes, bar Grafana's variables.
fn words(query: &str) -> BTreeSet<&str> {
    (query.split('"').step_by(2))
        .flat_map(|code| code.split(|c: char| !c.is_alphanumeric() && !"_$".contains(c)))
        .filter(|word| word.starts_with(char::is_alphabetic))
        .filter(|word| !BUILT_IN.split(' ').any(|built_in| built_in == *word))
        .collect()
}

/// The metrics that are not exported, and the labels that a metric of their query lacks.
fn unknown_words(dashboard: &str) -> BTreeSet<String> {
    let (dashboard, exported): (Value, _) =
        (serde_json::from_str(dashboard).unwrap(), labels_by_name());
    let variables = (each(&dashboard["templating"]["list"]).filter(|v| v["type"] == "query"))
        .map(|variable| (variable["query"].as_str().unwrap(), ""));
    let mut unknown = BTreeSet::new();
    for (query, legend) in targets(&dashboard).chain(variables) {
        let (metrics, labels): (Vec<_>, Vec<_>) =
            words(query).into_iter().partition(|word| word.starts_with("tidecache_"));
        assert!(!metrics.is_empty(), "no metric in {query}");
        for metric in metrics {
            match exported.get(metric) {
                Some(own) => unknown.extend(labels.iter().filter(|label| !own.contains(*label))),
                None => _ = unknown.insert(metric),
            }
        }
        let shown = legend.split("{{").skip(1).filter_map(|rest| rest.split("}}").next());
        unknown.extend(shown.filter(|label| !labels.contains(label)));
    }
    unknown.into_iter().map(str::to_owned).collect()
}

#[test]
fn every_metric_and_label_is_exported() {
    assert_eq!(unknown_words(DASHBOARD), BTreeSet::new());
}

#[test]
fn a_wrong_metric_label_or_legend_is_found() {
    for (right, wrong, found) in [
        ("tidecache_misses_total", "tidecache_miss_total", "tidecache_miss_total"),
        ("(cache, result)", "(cache, result, reason)", "reason"),
        ("state=~", "phase=~", "phase"),
        ("{{direction}}", "{{way}}", "way"),
        ("_total, cache)", "_total, name)", "name"),
    ] {
        assert_eq!(unknown_words(&DASHBOARD.replace(right, wrong)), [found.to_owned()].into());
    }
}

#[test]
fn promtool_parses_every_query() {
    let Some(promtool) = Promtool::find() else { return };
    let dashboard = serde_json::from_str(DASHBOARD).unwrap();
    let mut queries: Vec<_> =
        targets(&dashboard).map(|(query, _)| query.replace("$__rate_interval", "1m")).collect();
    assert_eq!(promtool.check_queries(&queries), Ok(()));
    queries[0].pop();
    assert!(promtool.check_queries(&queries).unwrap_err().contains("parse error"));
}
