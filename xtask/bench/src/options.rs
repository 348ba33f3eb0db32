//! The command line.

use clap::builder::{PossibleValuesParser, RangedU64ValueParser};
use clap::{Parser, value_parser};

use crate::{contestant, suite};

/// Measures tidecache beside other caches. Each request is a get, then an insert on a miss.
///
/// Lists are separated by commas. To compare two caches quickly:
/// --suite plain --cache tidecache,quick_cache --rounds 5
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask bench")]
pub(crate) struct Options {
    /// Run only these suites
    #[arg(long, value_delimiter = ',', value_parser = PossibleValuesParser::new(suite::names()))]
    pub(crate) suite: Vec<String>,

    /// Run only these workloads
    #[arg(long, value_delimiter = ',')]
    #[arg(value_parser = PossibleValuesParser::new(suite::workload_names()))]
    pub(crate) workload: Vec<String>,

    /// Run only these caches
    #[arg(long, value_delimiter = ',')]
    #[arg(value_parser = PossibleValuesParser::new(contestant::names()))]
    pub(crate) cache: Vec<String>,

    /// Numbers of threads; the memory suite always uses one
    #[arg(long, value_delimiter = ',', default_value = "1,2", value_parser = between(1, 1024))]
    pub(crate) threads: Vec<usize>,

    /// Capacities in entries; the number of keys grows in proportion
    /// [default: 100000; for memory also 300000 and 1000000]
    #[arg(long, value_delimiter = ',', value_parser = between(100, 100_000_000))]
    pub(crate) capacity: Vec<usize>,

    /// Rounds for each cache, of which the median is shown
    #[arg(long, default_value_t = 15, value_parser = between(1, 100_000))]
    pub(crate) rounds: usize,

    /// The length of a round in milliseconds
    #[arg(long, default_value_t = 50, value_parser = value_parser!(u64).range(1..=60_000))]
    pub(crate) round_ms: u64,

    /// Print a JSON array in place of the tables
    #[arg(long)]
    pub(crate) json: bool,
}

impl Options {
    pub(crate) fn capacities_or<'a>(&'a self, default: &'a [usize]) -> &'a [usize] {
        if self.capacity.is_empty() { default } else { &self.capacity }
    }
}

/// Whether a filter lets `name` through. An empty one lets everything through.
pub(crate) fn selects(filter: &[String], name: &str) -> bool {
    filter.is_empty() || filter.iter().any(|wanted| wanted == name)
}

fn between(least: u64, most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(least..=most)
}
