//! The three measurements: throughput, tail latency and memory.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use crate::contestant::Contestant;
use crate::driver::{Round, Runner, Timing};
use crate::heap;
use crate::options::Options;
use crate::report::Row;
use crate::summary::{median, quantile};
use crate::workload::{Key, Workload};

const CAPACITIES: &[usize] = &[100_000];
/// Tables grow by doubling, so any one size would favour some cache.
const MEMORY_CAPACITIES: &[usize] = &[100_000, 300_000, 1_000_000];
/// Requests per entry of capacity that bring a cache to its steady state.
const WARM_UP: usize = 8;

pub(crate) fn throughput<K: Key>(
    workload: &Workload,
    field: &[Contestant<K>],
    options: &Options,
) -> Vec<Row> {
    interleaved(workload, field, options, Timing::Whole)
}

pub(crate) fn latency<K: Key>(
    workload: &Workload,
    field: &[Contestant<K>],
    options: &Options,
) -> Vec<Row> {
    interleaved(workload, field, options, Timing::EachRequest)
}

/// The heap that each cache holds after one thread has churned it.
pub(crate) fn memory<K: Key>(
    workload: &Workload,
    field: &[Contestant<K>],
    options: &Options,
) -> Vec<Row> {
    let mut rows = Vec::new();
    for &capacity in options.capacities_or(MEMORY_CAPACITIES) {
        let stream = workload.stream::<K>(capacity);
        let keys = &stream[..capacity * WARM_UP];
        announce(workload, capacity, 1);
        for contestant in field {
            let ((cache, round), bytes) = heap::retained_by(|| {
                let cache = (contestant.build)(capacity);
                let start = Instant::now();
                let hits = cache.serve(keys);
                // Lets deferred evictions finish while the heap is still counted.
                cache.entries();
                let round = Round {
                    requests: keys.len(),
                    hits,
                    elapsed: start.elapsed(),
                    ..Round::default()
                };
                (cache, round)
            });
            rows.push(Row {
                workload: workload.name,
                threads: 1,
                cache: contestant.name,
                capacity,
                mops: round.mops(),
                hit_ratio: round.hit_ratio(),
                p999_ns: None,
                bytes_per_entry: Some(bytes as f64 / cache.entries() as f64),
            });
        }
    }
    rows
}

/// The figures of one cache's rounds.
#[derive(Clone, Default)]
struct Samples {
    mops: Vec<f64>,
    hit_ratios: Vec<f64>,
    tails: Vec<f64>,
}

impl Samples {
    fn record(&mut self, mut round: Round) {
        self.mops.push(round.mops());
        self.hit_ratios.push(round.hit_ratio());
        self.tails.extend(quantile(&mut round.nanoseconds, 0.999).map(|tail| tail as f64));
    }
}

fn interleaved<K: Key>(
    workload: &Workload,
    field: &[Contestant<K>],
    options: &Options,
    timing: Timing,
) -> Vec<Row> {
    let mut rows = Vec::new();
    for &capacity in options.capacities_or(CAPACITIES) {
        let stream = workload.stream::<K>(capacity);
        // Where all keys fit, a whole pass leaves no first miss for the timed rounds.
        let warm_up = if workload.fits() { stream.len() } else { capacity * WARM_UP };
        for &threads in &options.threads {
            announce(workload, capacity, threads);
            let warmed = |contestant: &Contestant<K>| {
                let mut runner = Runner::new((contestant.build)(capacity), &stream, threads);
                runner.warm(warm_up);
                runner
            };
            let samples = take_turns(field.iter().map(warmed).collect(), options, timing);
            rows.extend(field.iter().zip(samples).map(|(contestant, samples)| Row {
                workload: workload.name,
                threads,
                cache: contestant.name,
                capacity,
                mops: median(samples.mops).expect("there is at least one round"),
                hit_ratio: median(samples.hit_ratios).expect("there is at least one round"),
                p999_ns: median(samples.tails),
                bytes_per_entry: None,
            }));
        }
    }
    rows
}

/// Short rounds in a rotating order, so that a busy spell of the machine falls on all alike.
fn take_turns<K: Key>(
    mut runners: Vec<Runner<'_, K>>,
    options: &Options,
    timing: Timing,
) -> Vec<Samples> {
    let length = Duration::from_millis(options.round_ms);
    let mut samples = vec![Samples::default(); runners.len()];
    for first in 0..options.rounds {
        for turn in 0..runners.len() {
            let index = (first + turn) % runners.len();
            samples[index].record(runners[index].round(length, timing));
        }
    }
    samples
}

fn announce(workload: &Workload, capacity: usize, threads: usize) {
    if io::stderr().is_terminal() {
        eprintln!("measuring {}: capacity {capacity}, threads {threads}", workload.name);
    }
}
