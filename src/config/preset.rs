//! The policies of well-known systems, as settings that others override.

use super::value::{Checked, Table, overlay};
use super::{file, names};

const PRESETS: [(&str, &str); 4] = [
    ("influxdb", "eviction = 'lru'\ncapacity = 100"),
    ("splunk", "eviction = 'hotlist(lru)'\nhotlist = { data = '24h', metadata = '360h' }"),
    ("doris", "eviction = 'multiqueue(lru)'\nmultiqueue.evict_idle = true"),
    ("trafficserver", "eviction = 'lru'\nadmission = 'seen'"),
];

pub(super) fn find(name: &str) -> Checked<Table> {
    let (_, toml) = names::find("preset", name, &PRESETS)?;
    file::parse(toml).map_err(|error| error.to_string())
}

/// Puts the preset that `settings` name under them. A wrong name is reported with the other keys.
pub(super) fn under(settings: Table) -> Table {
    let preset = settings.get("preset").and_then(|name| name.text().and_then(find).ok());
    overlay(preset.unwrap_or_default(), settings)
}
