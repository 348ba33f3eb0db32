//! `tidecache curve`: a trace's hit ratio at every capacity.

use std::io::{self, Write};
use std::time::Duration;

use indicatif::HumanCount;
use serde::Serialize;
use tidecache::adaptive::{HitCurve, LiveCurve};
use tidecache::{Cache, Lru, ManualClock};

use crate::capacity::Capacity;
use crate::error::Error;
use crate::input::{Input, InputArgs};
use crate::trace::Key;

const BATCH: usize = 4096;
/// The recommended capacity gives up this much of the best hit ratio.
const GIVEN_UP: f64 = 0.01;
/// The table starts where the hit ratio reaches this share of the best.
const FIRST_ROW: f64 = 0.05;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    input: InputArgs,

    /// Measure capacity in bytes, by the sizes in the trace
    #[arg(long)]
    bytes: bool,

    /// Recommend the least capacity with this hit ratio, such as 0.9
    /// [default: 1 point under the best]
    #[arg(long, value_name = "RATIO", value_parser = parse_target)]
    target: Option<f64>,

    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
}

fn parse_target(text: &str) -> Result<f64, &'static str> {
    let ratio = text.parse().ok().filter(|ratio| *ratio > 0.0 && *ratio < 1.0);
    ratio.ok_or("expected a ratio above 0 and below 1, such as 0.9")
}

#[derive(Serialize)]
struct Report {
    trace: String,
    requests: u64,
    unit: &'static str,
    best_hit_ratio: f64,
    knee: Option<Point>,
    recommended: Option<Point>,
    points: Vec<Point>,
}

#[derive(Clone, Copy, Serialize)]
struct Point {
    capacity: u64,
    hit_ratio: f64,
}

pub(crate) fn command(args: &Args, out: &mut impl Write) -> Result<(), Error> {
    let mut input = args.input.open()?;
    let (curve, requests) = measure(&mut input, args.bytes)?;
    input.progress.finish_and_clear();

    let in_unit = if args.bytes { Capacity::Bytes } else { Capacity::Entries };
    let point = |capacity| Point { capacity, hit_ratio: curve.hit_rate_at(capacity) };
    let best = curve.best_hit_rate();
    let recommended = curve.capacity_for(args.target.unwrap_or(best - GIVEN_UP));
    let report = Report {
        trace: input.name,
        requests,
        unit: in_unit(0).unit(),
        best_hit_ratio: best,
        knee: curve.knee().map(point),
        recommended: recommended.filter(|&capacity| capacity > 0).map(point),
        points: round_capacities(&curve).into_iter().map(point).collect(),
    };
    let written = if args.json {
        serde_json::to_writer_pretty(&mut *out, &report)
            .map_err(io::Error::from)
            .and_then(|()| writeln!(out))
    } else {
        write_table(&report, in_unit, out)
    };
    written.map_err(Error::Output)
}

/// Returns the curve and the number of requests.
fn measure(input: &mut Input, in_bytes: bool) -> Result<(HitCurve, u64), Error> {
    let curve = LiveCurve::new().half_life(u64::MAX).up_to(u64::MAX);
    let clock = ManualClock::new();
    // The curve does not depend on the capacity of the cache that it watches.
    let cache = Cache::<Key, u64>::builder()
        .capacity(1)
        .weigher(|_, &weight| weight)
        .eviction(Lru::new())
        .sizing(curve.clone())
        .clock(clock.clone())
        .seed(0)
        .build()?;
    let (mut batch, mut requests) = (Vec::new(), 0);
    loop {
        input.refill(&mut batch, BATCH)?;
        if batch.is_empty() {
            return Ok((curve.snapshot(), requests));
        }
        for request in &batch {
            requests += 1;
            let weight = if in_bytes { request.details.size } else { Some(1) };
            let weight = weight.ok_or_else(|| Error::MissingSize {
                trace: input.name.clone(),
                request: requests,
            })?;
            if cache.get(&request.key).is_none() {
                cache.insert(request.key, weight);
            }
        }
        // The sampler of a busy cache takes rests, which would skip parts of the trace.
        clock.advance(Duration::from_secs(1));
    }
}

/// 1, 2 and 5 times the powers of ten, over the span in which the curve rises.
fn round_capacities(curve: &HitCurve) -> Vec<u64> {
    let best = curve.best_hit_rate();
    let round: Vec<u64> =
        (0..19).flat_map(|power| [1, 2, 5].map(|n| n * 10_u64.pow(power))).collect();
    let reaching = |rate| round.partition_point(|&capacity| curve.hit_rate_at(capacity) < rate);
    let first = reaching(best * FIRST_ROW).saturating_sub(1);
    round[first..=reaching(best).min(round.len() - 1)].to_vec()
}

fn write_table(
    report: &Report,
    in_unit: fn(u64) -> Capacity,
    out: &mut impl Write,
) -> io::Result<()> {
    writeln!(out, "{}: {} requests\n", report.trace, HumanCount(report.requests))?;
    writeln!(out, "{:>13}  LRU hit ratio", report.unit)?;
    for &Point { capacity, hit_ratio } in &report.points {
        let bar = "#".repeat((hit_ratio * 40.0).round() as usize);
        let row =
            format!("{:>13}  {:>6.2}%  {bar}", in_unit(capacity).to_string(), 100.0 * hit_ratio);
        writeln!(out, "{}", row.trim_end())?;
    }
    writeln!(out)?;
    for (name, point) in [("knee:", report.knee), ("recommended:", report.recommended)] {
        let (capacity, ratio) = match point {
            Some(point) => (format!("{}, for", in_unit(point.capacity)), point.hit_ratio),
            None => ("none; no capacity gives more than".to_owned(), report.best_hit_ratio),
        };
        writeln!(out, "{name:<13}{capacity} {:.2}%", 100.0 * ratio)?;
    }
    Ok(())
}
