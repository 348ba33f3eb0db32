//! Model-checking combinations of policies with loom.

mod combination;
mod runner;
mod table;

use std::collections::BTreeMap;

use self::runner::{Job, Runner, Store};
use self::table::{Row, Verdict};
use crate::cargo::Workspace;
use crate::error::Error;

const DEFAULT_PREEMPTIONS: u8 = 3;

#[derive(clap::Args, Default)]
pub(crate) struct Options {
    /// Eviction policy; repeatable [default: each one]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    eviction: Vec<String>,
    /// Admission policy; repeatable [default: each one]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    admission: Vec<String>,
    /// Sizing policy; repeatable [default: each one]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    sizing: Vec<String>,
    /// Features of tidecache to build with. They narrow the default policies to their own
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    features: Vec<String>,
    /// Model to run; repeatable [default: each one]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    model: Vec<String>,
    /// Most forced thread switches in one interleaving; more goes deeper [default: 3]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=16))]
    preemptions: Option<u8>,
}

pub(crate) fn run(options: &Options) -> Result<(), Error> {
    let workspace = Workspace::load()?;
    let preemptions = options.preemptions.unwrap_or(DEFAULT_PREEMPTIONS);
    let mut builds = BTreeMap::<_, Vec<_>>::new();
    for combination in combination::select(options, &workspace.features)? {
        let features = combination.features.clone();
        builds.entry(features).or_default().push(combination);
    }

    let mut rows = Vec::new();
    for (index, (features, combinations)) in builds.iter().enumerate() {
        let runner = Runner::build(&workspace, features, preemptions)?;
        let models = select_models(&options.model, runner.models(None)?)?;
        let mut jobs = Vec::new();
        for combination in combinations {
            let [.., sizing] = combination.policies;
            let chosen = runner.models(Some(sizing))?.into_iter().filter(|m| models.contains(m));
            jobs.extend(chosen.map(|model| Job { combination, model, store: Store::Real }));
        }
        if index + 1 == builds.len() {
            jobs.extend(combinations.last().map(Job::racy));
        }
        rows.extend(runner.run_all(&jobs)?);
    }

    if rows.iter().all(|row| matches!(row.verdict, Verdict::Caught)) {
        return Err(Error::Usage("no model chosen applies to these sizing policies".into()));
    }
    print!("{}", table::render(&rows));
    conclude(&rows, preemptions)
}

fn select_models(chosen: &[String], all: Vec<String>) -> Result<Vec<String>, Error> {
    if let Some(name) = chosen.iter().find(|name| !all.contains(name)) {
        return Err(unknown("model", name, &all));
    }
    let is_chosen = |name: &String| chosen.is_empty() || chosen.contains(name);
    Ok(all.into_iter().filter(is_chosen).collect())
}

fn conclude(rows: &[Row], preemptions: u8) -> Result<(), Error> {
    match rows.iter().filter(|row| !row.verdict.is_good()).count() {
        0 => {
            let total: u64 = rows.iter().map(|row| row.interleavings).sum();
            println!("\nVerified {total} interleavings, with --preemptions {preemptions}.");
            Ok(())
        }
        bad => Err(Error::Failed(format!("{bad} of {} rows failed", rows.len()))),
    }
}

fn unknown(what: &str, name: &str, valid: &[impl AsRef<str>]) -> Error {
    let valid: Vec<_> = valid.iter().map(AsRef::as_ref).collect();
    let valid = valid.join(", ");
    Error::Usage(format!("unknown {what} `{name}`; the valid ones are {valid}"))
}
