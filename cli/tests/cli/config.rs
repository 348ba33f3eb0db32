//! Replays of nested policies and configuration files.

use crate::support::{hits, json, replay};

#[test]
fn a_file_and_flags_compose_the_same_cache() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let toml = "capacity = 2\neviction = 'multiqueue(hotlist(lru))'\nadmission = 'seen'";
    std::fs::write(&file, toml).unwrap();
    let trace = "a\na\na\na\n";
    let flags = "- --capacity 2 --eviction multiqueue(hotlist(lru)) --admission seen";
    let from_file = json(replay("- --config").arg(file.path()).write_stdin(trace));
    assert_eq!(from_file, json(replay(flags).write_stdin(trace)));
    assert_eq!(hits(&from_file), [2]);

    let mut overridden = replay("- --admission always --config");
    assert_eq!(hits(&json(overridden.arg(file.path()).write_stdin(trace))), [3]);
}
