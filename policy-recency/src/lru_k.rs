//! LRU-K (O'Neil, O'Neil and Weikum, 1993).

use std::num::NonZeroU8;

use tidecache_core::eviction::{Column, Entries, EntryId, IdList, Needs, Renumbering};
use tidecache_core::{Eviction, Newcomer};

use crate::heap::IdHeap;

const DEFAULT_K: NonZeroU8 = NonZeroU8::new(3).unwrap();
const NEVER_USED: u64 = 0;

/// Evicts entries with fewer than K uses first, least recently used first, and then the entry
/// whose K-th latest use is oldest.
///
/// The insert counts as a use, and an entry's history leaves with it. K is 3 by default.
#[derive(Clone, Debug)]
pub struct LruK {
    /// The numbers of each entry's last K uses, latest first.
    history: Vec<Column<u64>>,
    uses: u64,
    under_k: IdList,
    by_kth_use: IdHeap<u64>,
}

impl LruK {
    /// The policy that remembers `k` uses of each entry, at eight bytes each.
    pub fn new(k: NonZeroU8) -> Self {
        Self {
            history: vec![Column::new(); k.get().into()],
            uses: NEVER_USED,
            under_k: IdList::new(),
            by_kth_use: IdHeap::default(),
        }
    }

    fn record_use(&mut self, id: EntryId) {
        self.uses += 1;
        let (mut carried, mut kth_use) = (self.uses, NEVER_USED);
        for column in &mut self.history {
            kth_use = std::mem::replace(&mut carried, column.get(id));
            column.set(id, kth_use);
        }
        if kth_use == NEVER_USED {
            self.under_k.push_back(id);
        } else {
            self.under_k.remove(id);
            self.by_kth_use.set(id, kth_use);
        }
    }
}

impl Default for LruK {
    fn default() -> Self {
        Self::new(DEFAULT_K)
    }
}

impl Eviction for LruK {
    fn needs(&self) -> Needs {
        Needs::new().ordered_hits()
    }

    fn insert(&mut self, id: EntryId, _: &Newcomer<'_>, _: &mut Entries<'_>) {
        self.history.iter_mut().for_each(|column| column.set(id, NEVER_USED));
        self.record_use(id);
    }

    fn remove(&mut self, id: EntryId, _: &mut Entries<'_>) {
        self.under_k.remove(id);
        self.by_kth_use.remove(id);
    }

    fn evict(&mut self, _: Option<&Newcomer<'_>>, _: &mut Entries<'_>) -> Option<EntryId> {
        self.under_k.pop_front().or_else(|| self.by_kth_use.pop())
    }

    fn for_each(&self, visit: &mut dyn FnMut(EntryId)) {
        self.under_k.iter().chain(self.by_kth_use.sorted()).for_each(visit);
    }

    fn renumber(&mut self, ids: &Renumbering) {
        self.history.iter_mut().for_each(|column| column.renumber(ids));
        self.under_k.renumber(ids);
        self.by_kth_use.renumber(ids);
    }

    fn hit(&mut self, id: EntryId, _: &mut Entries<'_>) {
        self.record_use(id);
    }
}
