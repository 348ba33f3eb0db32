//! Prometheus's text format.
//!
//! The exporter writes the lines, but its recorder is left out: it would keep the series of
//! dropped caches, and would have to be fed each histogram sample by sample.

use metrics_exporter_prometheus::LabelSet;
use metrics_exporter_prometheus::formatting::{
    write_help_line, write_metric_line, write_type_line,
};
use tidecache_core::FigureKind;

use super::families::{Families, Series, Value};

pub(crate) fn render(families: &Families) -> String {
    let mut text = String::new();
    for (name, family) in families {
        let kind = match family.kind {
            FigureKind::Counter => "counter",
            FigureKind::Histogram => "histogram",
            _ => "gauge",
        };
        write_help_line(&mut text, name, None, None, &family.help);
        write_type_line(&mut text, name, None, None, kind);
        family.series.iter().for_each(|series| write_series(&mut text, series));
    }
    text
}

fn write_series(text: &mut String, Series { key, value, .. }: &Series) {
    let labels = LabelSet::from_key_and_global(key, &Default::default());
    let mut line = |suffix, bound: Option<f64>, value: f64| {
        let bound = bound.map(|bound| ("le", number(bound)));
        write_metric_line(text, key.name(), suffix, &labels, bound, number(value), None);
    };
    match value {
        Value::Counter(total) => line(None, None, *total as f64),
        Value::Gauge(level) => line(None, None, *level),
        Value::Histogram(histogram) => {
            let mut count = 0.0;
            for bucket in histogram.buckets() {
                count += bucket.count as f64;
                let bound = bucket.bound.map_or(f64::INFINITY, |bound| bound.as_secs_f64());
                line(Some("bucket"), Some(bound), count);
            }
            line(Some("sum"), None, histogram.sum().as_secs_f64());
            line(Some("count"), None, count);
        }
    }
}

fn number(value: f64) -> String {
    match value {
        f64::INFINITY => "+Inf".into(),
        f64::NEG_INFINITY => "-Inf".into(),
        _ => value.to_string(),
    }
}
