//! Results, and their tables.

use serde::Serialize;

use crate::suite::Suite;
use crate::summary::{geometric_mean, mean};

/// One cache in one cell, and one object of the JSON array.
#[derive(Serialize)]
pub(crate) struct Row {
    pub(crate) workload: &'static str,
    pub(crate) threads: usize,
    pub(crate) cache: &'static str,
    /// Million requests a second. In latency and memory rows it includes the cost of measuring.
    pub(crate) mops: f64,
    pub(crate) capacity: usize,
    pub(crate) hit_ratio: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) p999_ns: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) bytes_per_entry: Option<f64>,
}

/// The figure that a table shows.
#[derive(Clone, Copy)]
pub(crate) enum Metric {
    Throughput,
    Latency,
    Memory,
}

impl Metric {
    fn of(self, row: &Row) -> Option<f64> {
        match self {
            Self::Throughput => Some(row.mops),
            Self::Latency => row.p999_ns,
            Self::Memory => row.bytes_per_entry,
        }
    }

    fn average(self) -> (&'static str, Average) {
        match self {
            Self::Throughput | Self::Latency => ("geometric mean", geometric_mean),
            Self::Memory => ("mean", mean),
        }
    }

    fn heading(self) -> &'static str {
        match self {
            Self::Throughput => "Mops",
            Self::Latency => "ns",
            Self::Memory => "bytes",
        }
    }
}

type Average = fn(&[f64]) -> Option<f64>;

/// A block of lines for each cell, then the averages of the caches that ran in every cell.
pub(crate) fn table(suite: &Suite, rows: &[Row]) -> String {
    let &Suite { title, metric, baseline, .. } = suite;
    let versus = format!("vs {baseline}");
    let mut text = format!("{title}\n\n");
    text +=
        &line(["workload", "capacity", "threads", "cache", metric.heading(), &versus, "hit ratio"]);

    let cell_of = |row: &Row| (row.workload, row.capacity, row.threads);
    let cells: Vec<&[Row]> = rows.chunk_by(|a, b| cell_of(a) == cell_of(b)).collect();
    let figure =
        |cell: &[Row], cache: &str| metric.of(cell.iter().find(|row| row.cache == cache)?);
    for cell in &cells {
        for row in *cell {
            text += &line([
                row.workload,
                &row.capacity.to_string(),
                &row.threads.to_string(),
                row.cache,
                &number(metric.of(row)),
                &ratio(metric.of(row), figure(cell, baseline)),
                &format!("{:.1}%", row.hit_ratio * 100.0),
            ]);
        }
        text.push('\n');
    }

    if let [first, _, ..] = cells[..] {
        let (label, average) = metric.average();
        let overall = |cache: &str| {
            let figures: Option<Vec<f64>> = cells.iter().map(|cell| figure(cell, cache)).collect();
            average(&figures?)
        };
        for row in first {
            if let value @ Some(_) = overall(row.cache) {
                let versus = ratio(value, overall(baseline));
                text += &line([label, "", "", row.cache, &number(value), &versus, ""]);
            }
        }
    }
    text
}

fn line([workload, capacity, threads, cache, value, versus, hits]: [&str; 7]) -> String {
    let padded = format!(
        "{workload:<14} {capacity:>9} {threads:>7}  {cache:<14} {value:>9} {versus:>15} {hits:>10}"
    );
    format!("{}\n", padded.trim_end())
}

fn number(value: Option<f64>) -> String {
    value.map_or_else(|| "-".to_owned(), |value| format!("{value:.2}"))
}

fn ratio(value: Option<f64>, baseline: Option<f64>) -> String {
    number(value.zip(baseline).map(|(value, baseline)| value / baseline))
}
