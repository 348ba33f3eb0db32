//! kill -9 under load.
//!
//! A child process runs writers whose steps are known in advance, and reports each step that the
//! store acknowledged. So after a kill only the next step of each writer is in doubt.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{self, Command, Stdio};
use std::time::Duration;
use std::{env, io, thread};

use tidecache_store_blob::BlobStore;

use crate::audit::{Discrepancy, audit, key, mix, numbered, quiet, varied};

const ROUNDS: u64 = 100;
const KEYS_PER_WRITER: u64 = 16;
const KEYS: u64 = WRITERS as u64 * KEYS_PER_WRITER;
const WRITERS: usize = 4;
const DIR: &str = "TIDECACHE_CRASH_DIR";
const ROUND: &str = "TIDECACHE_CRASH_ROUND";

/// Writers are split between a store that must lose nothing and one that evicts all the time.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Room {
    Ample,
    Tight,
}

impl Room {
    fn of(writer: usize) -> Self {
        if writer.is_multiple_of(2) { Self::Ample } else { Self::Tight }
    }

    fn open(self, root: &Path) -> BlobStore {
        let capacity = if self == Self::Ample { 1 << 30 } else { 15_000 };
        quiet(&root.join(format!("{self:?}"))).capacity(capacity).open().unwrap()
    }
}

/// Sets a key to a value, or removes it.
struct Step {
    key: u64,
    value: Option<u64>,
}

impl Step {
    fn new(round: u64, writer: usize, number: u64) -> Self {
        let dice = mix((round << 40) | ((writer as u64) << 32) | number);
        let value = match (dice >> 8) % 8 {
            0 => None,
            1..=3 => Some((dice >> 16) % 6), // Shared between keys and writers.
            _ => Some(dice >> 16),
        };
        Self { key: writer as u64 * KEYS_PER_WRITER + dice % KEYS_PER_WRITER, value }
    }

    fn take(&self, store: &BlobStore) {
        let key = key(self.key);
        match self.value {
            None => _ = store.remove(&key).unwrap(),
            Some(value) if value.is_multiple_of(2) => {
                assert!(store.put(&key, &varied(value)).unwrap().is_stored());
            }
            Some(value) => {
                let mut writer = store.writer(&key).unwrap();
                writer.write_all(&varied(value)).unwrap();
                writer.commit().unwrap();
            }
        }
    }
}

#[test]
#[ignore = "the process that another test starts and kills"]
fn victim() {
    let (Some(root), Ok(round)) = (env::var_os(DIR), env::var(ROUND)) else { return };
    let round = round.parse().unwrap();
    let stores = [Room::Ample, Room::Tight].map(|room| room.open(root.as_ref()));
    std::panic::set_hook(Box::new(|panic| {
        eprintln!("{panic}");
        process::exit(1);
    }));
    for writer in 0..WRITERS {
        let store = stores[Room::of(writer) as usize].clone();
        thread::spawn(move || {
            for number in 0.. {
                let step = Step::new(round, writer, number);
                step.take(&store);
                // One write, so that a kill cannot tear it. It fails once the parent has gone.
                io::stdout().write_all(format!("\ndone {writer}\n").as_bytes()).unwrap();
                let is_right = store
                    .get(&key(step.key))
                    .map_or(step.value.is_none() || Room::of(writer) == Room::Tight, |found| {
                        Some(found) == step.value.map(varied)
                    });
                assert!(is_right, "key {} after step {number}", step.key);
            }
        });
    }
    loop {
        stores.iter().for_each(|store| store.rescan().unwrap());
        thread::sleep(Duration::from_millis(2));
    }
}

/// How many steps each writer had finished.
fn run_and_kill(root: &Path, round: u64) -> [u64; WRITERS] {
    let mut child = Command::new(env::current_exe().unwrap())
        .args(["--exact", "crash::victim", "--ignored", "--nocapture"])
        .env(DIR, root)
        .env(ROUND, round.to_string())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut done = [0; WRITERS];
    for line in BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap) {
        let Some(writer) = line.strip_prefix("done ") else { continue };
        done[writer.parse::<usize>().unwrap()] += 1;
        if done.iter().sum::<u64>() == 10 + mix(round) % 60 {
            // Or the kill would always fall just after a commit.
            thread::sleep(Duration::from_micros(mix(round) % 1000));
            child.kill().unwrap();
        }
    }
    assert_eq!(child.wait().unwrap().code(), None, "the child must die of the signal");
    done
}

#[test]
fn a_hundred_kills_leave_no_wrong_byte_no_lost_put_and_no_leaked_file() {
    let root = tempfile::tempdir().unwrap();
    let root = root.path();
    let mut model = [None; KEYS as usize];
    let mut orphanings = 0;
    for round in 0..ROUNDS {
        let done = run_and_kill(root, round);
        let stores = [Room::Ample, Room::Tight].map(|room| room.open(root));

        for (room, store) in [Room::Ample, Room::Tight].iter().zip(&stores) {
            let dir = root.join(format!("{room:?}"));
            let usage = store.usage();
            let before_scan = audit(store, &dir, numbered(KEYS));
            orphanings += u64::from(before_scan.is_err());
            assert!(
                matches!(before_scan, Ok(()) | Err(Discrepancy::LeakedFile(_))),
                "{before_scan:?}"
            );
            store.rescan().unwrap();
            assert_eq!(audit(store, &dir, numbered(KEYS)), Ok(()), "round {round}, {room:?}");
            assert_eq!(store.usage(), usage, "usage must be right before any scan");
        }

        for (writer, done) in done.into_iter().enumerate() {
            for step in (0..done).map(|number| Step::new(round, writer, number)) {
                model[step.key as usize] = step.value;
            }
            let (room, in_doubt) = (Room::of(writer), Step::new(round, writer, done));
            for number in (writer as u64 * KEYS_PER_WRITER..).take(KEYS_PER_WRITER as usize) {
                let found = stores[room as usize].get(&key(number));
                let expected = &mut model[number as usize];
                if number == in_doubt.key && found == in_doubt.value.map(varied) {
                    *expected = in_doubt.value;
                } else if room == Room::Tight && found.is_none() {
                    *expected = None;
                }
                assert!(found == expected.map(varied), "round {round}, key {number}, {room:?}");
            }
        }
    }
    println!("{orphanings} times a kill left a file for the scan to find");
}
