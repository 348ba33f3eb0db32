//! The work that falls due while a cache is idle.

use super::Engine;
use super::resize::STEP;
use crate::Store;

impl<K, V, S: Store<K, V>> Engine<K, V, S> {
    pub(crate) fn maintain(&self) {
        let now = self.now_if_any_due();
        for index in 0..self.partitions.len() {
            while let Some(now) = now
                && self.dismissing(|departures| self.lock(index).reap_up_to(STEP, now, departures))
            {
            }
            self.lock(index).policy(|policy, entries| policy.maintain(entries));
        }
        self.horizon.recompute(&self.rota.lock());
        if let Some(sizer) = &self.sizer {
            self.review_if_due(sizer);
        }
        self.trim();
        self.compact();
    }
}
