//! The attributes of a partition's entries.

use std::time::Duration;

use crate::eviction::{Column, EntryId, Renumbering};
use crate::{Attributes, Group, Queue, Timestamp};

/// One column per attribute, so that each costs memory only once it is used.
#[derive(Default)]
pub(super) struct AttributeColumns {
    queue: Column<Queue>,
    retention: Column<Option<Duration>>,
    event_time: Column<Option<Timestamp>>,
    group: Column<Option<Group>>,
    is_metadata: Column<bool>,
    time_to_live: Column<Option<Duration>>,
    time_to_idle: Column<Option<Duration>>,
    pub(super) is_pinned: Column<bool>,
    tag: Column<u64>,
}

impl AttributeColumns {
    pub(super) fn get(&self, id: EntryId) -> Attributes {
        Attributes {
            queue: self.queue.get(id),
            retention: self.retention.get(id),
            event_time: self.event_time.get(id),
            group: self.group.get(id),
            is_metadata: self.is_metadata.get(id),
            time_to_live: self.time_to_live.get(id),
            time_to_idle: self.time_to_idle.get(id),
            is_pinned: self.is_pinned.get(id),
            tag: self.tag.get(id),
        }
    }

    pub(super) fn set(&mut self, id: EntryId, attributes: &Attributes) {
        self.queue.set(id, attributes.queue);
        self.retention.set(id, attributes.retention);
        self.event_time.set(id, attributes.event_time);
        self.group.set(id, attributes.group);
        self.is_metadata.set(id, attributes.is_metadata);
        self.time_to_live.set(id, attributes.time_to_live);
        self.time_to_idle.set(id, attributes.time_to_idle);
        self.is_pinned.set(id, attributes.is_pinned);
        self.tag.set(id, attributes.tag);
    }

    pub(super) fn renumber(&mut self, ids: &Renumbering) {
        self.queue.renumber(ids);
        self.retention.renumber(ids);
        self.event_time.renumber(ids);
        self.group.renumber(ids);
        self.is_metadata.renumber(ids);
        self.time_to_live.renumber(ids);
        self.time_to_idle.renumber(ids);
        self.is_pinned.renumber(ids);
        self.tag.renumber(ids);
    }
}
