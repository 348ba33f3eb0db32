//! A whole trace in memory, for the policy that needs to know the future.

use std::sync::Arc;

use foldhash::HashMap;

use crate::trace::{Details, Key, Request};

/// The place of a request in its trace, counted from 0.
pub(super) type Position = u32;

/// For each request, the position of the next one for the same key.
#[derive(Clone, Debug)]
pub(super) struct Future(Arc<Vec<Position>>);

impl Future {
    pub(super) const NEVER: Position = Position::MAX;

    pub(super) fn next_use(&self, position: Position) -> Position {
        self.0.get(position as usize).copied().unwrap_or(Self::NEVER)
    }
}

#[derive(Default)]
pub(super) struct Recorder {
    last_use: HashMap<Key, Position>,
    next_use: Vec<Position>,
    keys: Vec<Position>,
    details: Vec<Details>,
}

impl Recorder {
    pub(super) const MAX_REQUESTS: u64 = Future::NEVER as u64;

    pub(super) fn push(&mut self, request: Request) {
        let position = self.keys.len() as Position;
        let mut first_use = position;
        if let Some(last_use) = self.last_use.insert(request.key, position) {
            self.next_use[last_use as usize] = position;
            first_use = self.keys[last_use as usize];
        }
        if request.details != Details::default() {
            self.details.resize(self.keys.len(), Details::default());
            self.details.push(request.details);
        }
        self.keys.push(first_use);
        self.next_use.push(Future::NEVER);
    }

    pub(super) fn finish(self) -> Recording {
        Recording {
            future: Future(Arc::new(self.next_use)),
            keys: self.keys,
            details: self.details,
        }
    }
}

pub(super) struct Recording {
    future: Future,
    /// Each key is renamed to the position of its first use, which takes a quarter of the room.
    keys: Vec<Position>,
    /// Stops at the last request that has any, so a trace of bare keys pays nothing.
    details: Vec<Details>,
}

impl Recording {
    pub(super) fn future(&self) -> Future {
        self.future.clone()
    }

    pub(super) fn requests(&self) -> impl Iterator<Item = Request> {
        self.keys.iter().enumerate().map(|(index, &key)| Request {
            key: u64::from(key).into(),
            details: self.details.get(index).cloned().unwrap_or_default(),
        })
    }
}
