//! The ages by which usage is broken down.

use std::sync::Arc;
use std::time::Duration;

const DAYS: [u64; 7] = [1, 2, 4, 7, 14, 30, 90];

/// Cumulative age groups: each holds the entries last used no longer ago than its age.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cohorts(pub(super) Arc<[Duration]>);

impl Cohorts {
    /// 1, 2, 4, 7, 14, 30 and 90 days. A `max_age` ends the list, in place of all longer ages.
    pub fn new(max_age: Option<Duration>) -> Self {
        let ages = DAYS.into_iter().map(|days| Duration::from_secs(days * 86_400));
        Self(ages.filter(|&age| max_age.is_none_or(|max| age < max)).chain(max_age).collect())
    }

    /// The ages, shortest first. The cohort of all entries has none, and is not listed.
    pub fn ages(&self) -> &[Duration] {
        &self.0
    }
}
