//! What is measured: each suite is one table.

use crate::contestant::{self, BASELINE, Contestant};
use crate::options::{Options, selects};
use crate::report::{Metric, Row};
use crate::workload::{Key, Workload};
use crate::{features, measure, policies};

pub(crate) struct Suite {
    name: &'static str,
    pub(crate) title: &'static str,
    pub(crate) metric: Metric,
    /// The cache that the others are compared with.
    pub(crate) baseline: &'static str,
    workloads: &'static [Workload],
    measure: fn(&Workload, &Options) -> Vec<Row>,
}

pub(crate) const ALL: &[Suite] = &[
    Suite {
        name: "plain",
        title: "u64 keys: million requests a second",
        metric: Metric::Throughput,
        baseline: BASELINE,
        workloads: &[Workload::hits("hits"), Workload::mixed("mixed"), Workload::churn("churn")],
        measure: |load, options| measure::throughput::<u64>(load, &field(load, options), options),
    },
    Suite {
        name: "string",
        title: "String keys: million requests a second",
        metric: Metric::Throughput,
        baseline: BASELINE,
        workloads: &[
            Workload::hits("string-hits"),
            Workload::mixed("string-mixed"),
            Workload::churn("string-churn"),
        ],
        measure: |load, options| {
            measure::throughput::<String>(load, &field(load, options), options)
        },
    },
    Suite {
        name: "ttl",
        title: "With a time to live: million requests a second",
        metric: Metric::Throughput,
        baseline: "moka",
        workloads: &[Workload::mixed("ttl")],
        measure: |load, options| {
            measure::throughput(load, &selected(features::expiring(), options), options)
        },
    },
    Suite {
        name: "loading",
        title: "Through a loader: million requests a second",
        metric: Metric::Throughput,
        baseline: "moka",
        workloads: &[Workload::mixed("loading")],
        measure: |load, options| {
            measure::throughput(load, &selected(features::loading(), options), options)
        },
    },
    Suite {
        name: "sizing",
        title: "With a sizing policy: million requests a second",
        metric: Metric::Throughput,
        baseline: "tidecache",
        workloads: &[Workload::hits("sized-hits")],
        measure: |load, options| {
            measure::throughput(load, &selected(features::sized(), options), options)
        },
    },
    Suite {
        name: "policies",
        title: "Each policy: million requests a second",
        metric: Metric::Throughput,
        baseline: "moka",
        workloads: &[Workload::mixed("policy-mixed")],
        measure: |load, options| {
            measure::throughput(load, &selected(policies::each(), options), options)
        },
    },
    Suite {
        name: "latency",
        title: "p99.9 latency: nanoseconds, with one clock read (lower is better)",
        metric: Metric::Latency,
        baseline: BASELINE,
        workloads: &[Workload::mixed("latency-mixed")],
        measure: |load, options| measure::latency::<u64>(load, &field(load, options), options),
    },
    Suite {
        name: "memory",
        title: "Heap after churn: bytes per entry (lower is better)",
        metric: Metric::Memory,
        baseline: BASELINE,
        workloads: &[Workload::churn("memory-churn")],
        measure: |load, options| measure::memory::<u64>(load, &field(load, options), options),
    },
];

impl Suite {
    /// Measures whatever part of this suite the options select.
    pub(crate) fn run(&self, options: &Options) -> Vec<Row> {
        if !selects(&options.suite, self.name) {
            return Vec::new();
        }
        self.workloads
            .iter()
            .filter(|workload| selects(&options.workload, workload.name))
            .flat_map(|workload| (self.measure)(workload, options))
            .collect()
    }
}

pub(crate) fn names() -> impl Iterator<Item = &'static str> {
    ALL.iter().map(|suite| suite.name)
}

pub(crate) fn workload_names() -> impl Iterator<Item = &'static str> {
    ALL.iter().flat_map(|suite| suite.workloads).map(|workload| workload.name)
}

/// The selected caches that can run this workload.
fn field<K: Key>(workload: &Workload, options: &Options) -> Vec<Contestant<K>> {
    let mut field = contestant::caches();
    if workload.fits() {
        field.push(contestant::bare_map());
    }
    selected(field, options)
}

fn selected<K>(mut field: Vec<Contestant<K>>, options: &Options) -> Vec<Contestant<K>> {
    field.retain(|contestant| selects(&options.cache, contestant.name));
    field
}
