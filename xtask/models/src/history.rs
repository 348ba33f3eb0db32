//! Performing operations, and recording what each saw and when.
//!
//! The records use std's locks and atomics. loom cannot see those, so they add no interleavings
//! and no ordering that could hide a fault.

use std::fmt;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};

use tidecache::{CacheOn, Outcome, Store};

use crate::keys::{Key, Keys, Name};
use crate::models::Op;

/// A value of the caches under test. Its reference count tells how many copies live.
#[derive(Clone, Debug)]
pub struct Value(Arc<Label>);

impl Value {
    pub(crate) fn label(&self) -> Label {
        *self.0
    }
}

/// Tells a value from all others.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Label {
    pub(crate) key: Name,
    pub(crate) weight: u64,
    written_at: u32,
}

impl fmt::Debug for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}@{}", self.key, self.written_at)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Effect {
    Got(Name, Option<Label>),
    /// The last look at a key, once the threads have finished.
    Peeked(Name, Option<Label>),
    Wrote(Label, Outcome),
    Removed(Name, Option<Label>),
    Cleared,
    Listed(Vec<Label>),
    Resized {
        old: u64,
        new: u64,
        evicted: u64,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Event {
    pub(crate) start: u32,
    pub(crate) end: u32,
    pub(crate) effect: Effect,
}

pub(crate) struct Recorder {
    keys: Keys,
    time: AtomicU32,
    events: Mutex<Vec<Event>>,
    values: Mutex<Vec<(Label, Weak<Label>)>>,
}

impl Recorder {
    pub(crate) fn new(keys: Keys) -> Self {
        Self { keys, time: AtomicU32::new(0), events: Mutex::default(), values: Mutex::default() }
    }

    pub(crate) fn play<S: Store<Key, Value>>(&self, cache: &CacheOn<Key, Value, S>, ops: &[Op]) {
        let key = |name| self.keys.get(name);
        let label = |value: Value| value.label();
        for &op in ops {
            self.record(|now| match op {
                Op::Get(name) => Effect::Got(name, cache.get(&key(name)).map(label)),
                Op::Insert(name, weight) => {
                    let value = self.new_value(Label { key: name, weight, written_at: now });
                    Effect::Wrote(value.label(), cache.insert(key(name), value))
                }
                Op::Remove(name) => Effect::Removed(name, cache.remove(&key(name)).map(label)),
                Op::Clear => {
                    cache.clear();
                    Effect::Cleared
                }
                Op::Iterate => {
                    Effect::Listed(cache.iter().map(|(_, value)| label(value)).collect())
                }
                Op::Resize(new) => {
                    let resize = cache.resize(new);
                    Effect::Resized { old: resize.old, new, evicted: resize.evicted }
                }
            });
        }
    }

    pub(crate) fn peek_all<S: Store<Key, Value>>(&self, cache: &CacheOn<Key, Value, S>) {
        for name in Name::ALL {
            let peek = || cache.peek(&self.keys.get(name)).map(|value| value.label());
            self.record(|_| Effect::Peeked(name, peek()));
        }
    }

    pub(crate) fn events(&self) -> Vec<Event> {
        self.events.lock().unwrap().clone()
    }

    /// One label for each copy of a value that has not been dropped.
    pub(crate) fn live_values(&self) -> Vec<Label> {
        let values = self.values.lock().unwrap();
        let copies = |(label, value): &(Label, Weak<Label>)| vec![*label; value.strong_count()];
        values.iter().flat_map(copies).collect()
    }

    fn new_value(&self, label: Label) -> Value {
        let value = Arc::new(label);
        self.values.lock().unwrap().push((label, Arc::downgrade(&value)));
        Value(value)
    }

    fn record(&self, perform: impl FnOnce(u32) -> Effect) {
        let start = self.time.fetch_add(1, Relaxed);
        let effect = perform(start);
        let end = self.time.fetch_add(1, Relaxed);
        self.events.lock().unwrap().push(Event { start, end, effect });
    }
}

impl fmt::Display for Recorder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Event { start, end, effect } in self.events() {
            writeln!(f, "  {start:>2}..{end:<2}  {effect:?}")?;
        }
        Ok(())
    }
}
