//! A replay's settings as TOML.

use std::fs;
use std::path::Path;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};
use tidecache::config::{AdmissionSpec, Config, EvictionSpec};
use toml::{Table, Value};

use crate::capacity::Capacity;
use crate::error::Error;
use crate::input::printable;
use crate::replay::Outcome;
use crate::replay::sizing::SizingArgs;

/// What all the caches of a replay share.
pub(in crate::replay) enum Settings<'a> {
    Flags(&'a SizingArgs),
    File(Table),
}

impl Settings<'_> {
    /// Reads the file that `config` came from, since a `Config` does not give its text back.
    pub(in crate::replay) fn of_file(path: &Path, config: &Config) -> Result<Self, Error> {
        let read = || {
            let bytes = path.is_file().then(|| fs::read(path).ok())??;
            let text = [UTF_8, UTF_16LE, UTF_16BE].into_iter().find_map(|encoding| {
                let text = encoding.decode(&bytes).0;
                (Config::from_toml(&text).ok()? == *config).then_some(text)
            })?;
            let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
            text.replace('\r', "\n").parse().ok()
        };
        read().map(Self::File).ok_or_else(|| {
            let needs = "a regular file, with numbers below 2^63";
            Error::Usage(format!("{}: --html needs --config to be {needs}", printable(path)))
        })
    }

    pub(in crate::replay) fn target_hit_rate(&self) -> Option<f64> {
        match self {
            Self::Flags(sizing) => sizing.target_hit_rate,
            Self::File(table) => {
                let target = table.get("sizing")?.get("target_hit_rate")?;
                target.as_float().or_else(|| target.as_str()?.trim().parse().ok())
            }
        }
    }

    /// The policies that single queues of a `multiqueue` are given.
    pub(super) fn queue_evictions(&self) -> Vec<EvictionSpec> {
        let Self::File(table) = self else { return Vec::new() };
        let queues = table.get("multiqueue").and_then(|table| table.get("eviction")?.as_table());
        let names = queues.into_iter().flat_map(Table::values);
        names.filter_map(|name| name.as_str()?.parse().ok()).collect()
    }

    pub(super) fn toml(&self, Outcome { capacity, policy, .. }: &Outcome) -> String {
        let mut table = match self {
            Self::Flags(sizing) => sizing_table(sizing),
            Self::File(table) => table.clone(),
        };
        // A file, or the preset that it names, may hold an admission that a flag turned off.
        let may_admit = table.contains_key("admission") || table.contains_key("preset");
        if may_admit || policy.admission != AdmissionSpec::default() {
            table.insert("admission".into(), policy.admission.to_string().into());
        }
        table.insert("capacity".into(), size(*capacity));
        table.insert("eviction".into(), policy.eviction.to_string().into());
        table.to_string()
    }
}

fn sizing_table(sizing: &SizingArgs) -> Table {
    let Some(ceiling) = sizing.max_capacity else { return Table::new() };
    let keys = [
        ("policy", Some(sizing.name.to_string().into())),
        ("max_capacity", Some(size(ceiling))),
        ("target_hit_rate", sizing.target_hit_rate.map(Value::from)),
        ("shrink_conservatism", sizing.shrink_conservatism.map(Value::from)),
    ];
    let keys = keys.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?)));
    Table::from_iter([("sizing".to_owned(), Value::Table(keys.collect()))])
}

fn size(capacity: Capacity) -> Value {
    let amount = capacity.amount();
    if !capacity.is_bytes() {
        return i64::try_from(amount).map_or_else(|_| amount.to_string().into(), Value::from);
    }
    let rounded = capacity.to_string().replace(".0 ", "").replace(' ', "");
    if rounded.parse() == Ok(capacity) { rounded.into() } else { format!("{amount}B").into() }
}
