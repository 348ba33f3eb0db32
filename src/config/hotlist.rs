//! The `[hotlist]` table.

use std::time::Duration;

use super::section::Section;
use super::value::Value;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct HotlistSettings {
    global: Spans,
    groups: Vec<(String, Spans)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Spans {
    data: Option<Duration>,
    metadata: Option<Duration>,
}

impl HotlistSettings {
    pub(super) fn read(section: &mut Section<'_>) -> Self {
        let global = Spans::read(section);
        let groups = section.section("groups", |groups| {
            let names = groups.keys().into_iter();
            names.map(|name| (name.clone(), groups.section(&name, Spans::read))).collect()
        });
        Self { global, groups }
    }

    #[cfg(feature = "recency")]
    pub(super) fn build(
        &self,
        inner: impl Fn() -> Box<dyn crate::Eviction> + Send + Sync + 'static,
    ) -> Box<dyn crate::Eviction> {
        use crate::{Group, Hotlist};

        let mut hotlist = Hotlist::with(inner).windows(self.global.windows());
        for (name, spans) in &self.groups {
            let group = name.parse().map_or_else(|_| Group::named(name), Group::new);
            hotlist = hotlist.group(group, spans.windows());
        }
        Box::new(hotlist)
    }
}

impl Spans {
    fn read(section: &mut Section<'_>) -> Self {
        Self {
            data: section.get("data", Value::duration),
            metadata: section.get("metadata", Value::duration),
        }
    }

    #[cfg(feature = "recency")]
    fn windows(self) -> crate::Windows {
        use super::set;
        use crate::Windows;

        set(set(Windows::new(), self.data, Windows::data), self.metadata, Windows::metadata)
    }
}
