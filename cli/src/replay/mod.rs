//! `tidecache replay`: every chosen policy at every chosen capacity, in one pass over a trace.

mod json;
mod optimal;
mod recording;
mod run;
mod sizing;
mod table;
mod timeline;

use std::io::Write;
use std::num::NonZero;
use std::path::PathBuf;
use std::sync::Mutex;
use std::thread;

use clap::ValueEnum;
use foldhash::HashSet;
use indicatif::HumanCount;
use tidecache::config::{AdmissionSpec, Config};

use crate::capacity::Capacity;
use crate::error::Error;
use crate::input::{Input, InputArgs};
use crate::policy::{Composition, EvictionName, SizingName};
use crate::trace::{Format, Request};
use recording::{Recorder, Recording};
use run::{Outcome, Run};
use sizing::SizingArgs;

/// Requests held in memory at once. The first batch also sets the default capacities.
const BATCH: usize = 250_000;

const EXAMPLES: &str = "\
Examples:
  tidecache replay
  tidecache replay requests.log.gz
  tidecache replay io.csv --key-column block --capacity 64MiB,1GiB
  tidecache replay --sizing window --max-capacity 20000 --target-hit-rate 0.6
  tidecache replay keys.bin --format u64be --eviction tide --eviction optimal --json";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    input: InputArgs,

    /// Entries, or bytes with a unit (64MiB) to weigh entries by their size
    /// [default: a few that suit the trace, or 1% of --max-capacity]
    #[arg(long, value_name = "N[,N...]", value_delimiter = ',')]
    capacity: Vec<Capacity>,

    /// An eviction policy; repeat it to compare several: tide, s3fifo, sieve, lru, fifo, lruk,
    /// clock, lrlt, random, noevict, hotlist(E), multiqueue(E) or optimal
    /// [default: the first five, with `optimal` only for a short trace at a fixed size]
    #[arg(long, value_name = "E", value_delimiter = ',')]
    eviction: Vec<EvictionName>,

    /// Admission policies, asked in order: always, seen, seen(LEVEL), max_weight(BYTES) or if_room
    /// [default: always]
    #[arg(long, value_name = "A[,A...]")]
    admission: Option<AdmissionSpec>,

    /// A TOML file of settings, which --capacity, --eviction and --admission override
    #[arg(long, value_name = "FILE", conflicts_with = "SizingArgs")]
    config: Option<PathBuf>,

    #[command(flatten)]
    sizing: SizingArgs,

    /// Print a JSON array, with one object per capacity and eviction policy
    #[arg(long)]
    json: bool,
}

/// The results of a replay.
struct Report {
    trace: String,
    format: Option<Format>,
    capacities: Vec<Capacity>,
    policies: Vec<Composition>,
    /// For each capacity, each policy.
    outcomes: Vec<Outcome>,
}

pub(crate) fn command(args: &Args, out: &mut dyn Write) -> Result<(), Error> {
    args.sizing.check()?;
    let config = args.config.as_ref().map(Config::from_file).transpose()?.unwrap_or_default();
    let report = replay(args, &config, args.input.open()?)?;
    let write = if args.json { json::write } else { table::write };
    write(&report, out).map_err(Error::Output)
}

fn replay(args: &Args, config: &Config, mut input: Input) -> Result<Report, Error> {
    let mut batch = Vec::new();
    input.refill(&mut batch, BATCH)?;
    let capacities = args.capacities(config, &batch, &input.name)?;
    let policies = args.policies(config, &batch)?;
    let cases =
        || (capacities.iter()).flat_map(|&capacity| policies.iter().map(move |p| (capacity, p)));

    let mut online = Vec::new();
    for (capacity, policy) in cases().filter(|(_, policy)| !policy.is_offline()) {
        online.push(Run::new(capacity, policy, &args.sizing, None)?);
    }
    let needs_sizes = capacities.iter().any(|capacity| capacity.is_bytes());
    let mut recorder = policies.iter().any(Composition::is_offline).then(Recorder::default);
    let mut done = 0;
    while !batch.is_empty() {
        if needs_sizes && let Some(index) = batch.iter().position(|r| r.details.size.is_none()) {
            let (trace, request) = (input.name, done + index as u64 + 1);
            return Err(Error::MissingSize { trace, request });
        }
        in_parallel(&mut online, |run| batch.iter().for_each(|r| run.serve(r, None)));
        done += batch.len() as u64;
        if let Some(recorder) = &mut recorder {
            if done > Recorder::MAX_REQUESTS {
                return Err(Error::TooLongForOptimal(input.name));
            }
            batch.drain(..).for_each(|request| recorder.push(request));
        }
        input.progress.set_message(format!("{} requests", HumanCount(done)));
        input.refill(&mut batch, BATCH)?;
    }
    let mut outcomes: Vec<_> = online.into_iter().map(Run::finish).collect();

    if let Some(recorder) = recorder {
        input.progress.set_message("replaying optimal");
        let offline = cases().filter(|(_, policy)| policy.is_offline());
        outcomes.extend(replay_offline(&recorder.finish(), &args.sizing, offline)?);
    }
    outcomes.sort_by_key(|outcome| {
        cases().position(|case| case == (outcome.capacity, &outcome.policy))
    });
    Ok(Report { trace: input.name, format: input.format, capacities, policies, outcomes })
}

fn replay_offline<'a>(
    recording: &Recording,
    sizing: &SizingArgs,
    cases: impl Iterator<Item = (Capacity, &'a Composition)>,
) -> Result<Vec<Outcome>, Error> {
    let mut runs = Vec::new();
    for (capacity, policy) in cases {
        runs.push(Run::new(capacity, policy, sizing, Some(recording.future()))?);
    }
    in_parallel(&mut runs, |run| {
        for (position, request) in (0..).zip(recording.requests()) {
            run.serve(&request, Some(position));
        }
    });
    Ok(runs.into_iter().map(Run::finish).collect())
}

/// Each cache is driven by one thread at a time, so the results do not depend on the schedule.
fn in_parallel(runs: &mut [Run], work: impl Fn(&mut Run) + Sync) {
    let threads = thread::available_parallelism().map_or(1, NonZero::get).min(runs.len());
    let waiting = Mutex::new(runs.iter_mut());
    let take = || waiting.lock().ok()?.next();
    let worker = || std::iter::from_fn(take).for_each(&work);
    thread::scope(|scope| {
        for _ in 1..threads {
            scope.spawn(worker);
        }
        worker();
    });
}

impl Args {
    fn capacities(
        &self,
        config: &Config,
        start: &[Request],
        trace: &str,
    ) -> Result<Vec<Capacity>, Error> {
        let mut capacities = without_repeats(&self.capacity);
        if capacities.is_empty() {
            capacities
                .extend(config.capacity().map(Capacity::from).or(self.sizing.default_floor()));
        }
        if capacities.is_empty() {
            let keys: HashSet<_> = start.iter().map(|request| request.key).collect();
            return Ok(Capacity::suiting(keys.len() as u64));
        }
        if capacities.iter().any(|capacity| capacity.is_bytes())
            && start.iter().all(|request| request.details.size.is_none())
        {
            return Err(Error::Usage(format!(
                "{trace}: there are no sizes, which a capacity in bytes needs; \
                 give --capacity in entries, or use a trace with a `size` column"
            )));
        }
        Ok(capacities)
    }

    fn policies(&self, config: &Config, start: &[Request]) -> Result<Vec<Composition>, Error> {
        let sizing = match self.config {
            Some(_) => SizingName::from_str(config.sizing(), false).map_err(Error::Usage)?,
            None => self.sizing.name,
        };
        let admission = self.admission.as_ref().unwrap_or(config.admission());
        let mut evictions = without_repeats(&self.eviction);
        if evictions.is_empty() {
            evictions.extend(config.eviction().cloned().map(EvictionName::Online));
        }
        if evictions.is_empty() {
            evictions.extend(EvictionName::compared_by_default());
            // A trace that ends within its first batch is in memory already.
            let has_bound = start.len() < BATCH && sizing == SizingName::Fixed;
            evictions.extend(has_bound.then_some(EvictionName::Optimal));
        }
        let compose = |eviction| Composition {
            eviction,
            admission: admission.clone(),
            sizing,
            base: config.clone(),
        };
        Ok(evictions.into_iter().map(compose).collect())
    }
}

fn without_repeats<T: Clone + PartialEq>(items: &[T]) -> Vec<T> {
    let is_first = |&index: &usize| !items[..index].contains(&items[index]);
    (0..items.len()).filter(is_first).map(|index| items[index].clone()).collect()
}
