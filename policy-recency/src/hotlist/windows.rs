//! How long data counts as recent.

use std::collections::BTreeMap;
use std::time::Duration;

use tidecache_core::{Attributes, Group};

const DEFAULT_DATA: Duration = Duration::from_secs(24 * 3600);
const DEFAULT_METADATA: Duration = Duration::from_secs(360 * 3600);

/// The ages up to which a [`Hotlist`](super::Hotlist) protects entries.
///
/// A window left unset inherits: a group's from the hotlist's, and the hotlist's from the
/// defaults of 24 hours for data and 360 hours for metadata.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Windows {
    data: Option<Duration>,
    metadata: Option<Duration>,
}

impl Windows {
    /// Both windows unset.
    pub const fn new() -> Self {
        Self { data: None, metadata: None }
    }

    /// Sets the window for data.
    #[must_use]
    pub const fn data(mut self, window: Duration) -> Self {
        self.data = Some(window);
        self
    }

    /// Sets the window for metadata, which is protected for the longer of the two windows.
    #[must_use]
    pub const fn metadata(mut self, window: Duration) -> Self {
        self.metadata = Some(window);
        self
    }
}

/// The global windows and the groups' own.
#[derive(Clone, Debug, Default)]
pub(super) struct WindowTable {
    pub(super) global: Windows,
    pub(super) groups: BTreeMap<Group, Windows>,
}

impl WindowTable {
    pub(super) fn window_for(&self, attributes: &Attributes) -> Duration {
        let own =
            attributes.group.and_then(|group| self.groups.get(&group)).unwrap_or(&self.global);
        let data = own.data.or(self.global.data).unwrap_or(DEFAULT_DATA);
        let metadata = own.metadata.or(self.global.metadata).unwrap_or(DEFAULT_METADATA);
        if attributes.is_metadata { metadata.max(data) } else { data }
    }
}
