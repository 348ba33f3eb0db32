//! Counts and sizes, and changes to them.

use std::ops::{Add, AddAssign, Sub};

/// A number of entries and their size. Addition saturates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Usage {
    /// How many entries.
    pub count: u64,
    /// Their size together.
    pub bytes: u64,
}

impl Usage {
    /// `count` entries of `bytes` in all.
    pub const fn new(count: u64, bytes: u64) -> Self {
        Self { count, bytes }
    }
}

impl Add for Usage {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.count.saturating_add(other.count), self.bytes.saturating_add(other.bytes))
    }
}

impl AddAssign for Usage {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// A change in [`Usage`], wide enough that no run of writes overflows it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Delta {
    /// Entries gained, or lost if negative.
    pub count: i128,
    /// Bytes gained, or lost if negative.
    pub bytes: i128,
}

impl Delta {
    /// A gain of `count` entries and `bytes`.
    pub const fn new(count: i128, bytes: i128) -> Self {
        Self { count, bytes }
    }

    /// The nearest usage that can exist.
    pub(super) fn clamped(self) -> Usage {
        let clamp = |amount: i128| u64::try_from(amount.max(0)).unwrap_or(u64::MAX);
        Usage::new(clamp(self.count), clamp(self.bytes))
    }
}

impl From<Usage> for Delta {
    fn from(usage: Usage) -> Self {
        Self::new(usage.count.into(), usage.bytes.into())
    }
}

impl Add for Delta {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.count + other.count, self.bytes + other.bytes)
    }
}

impl Sub for Delta {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::new(self.count - other.count, self.bytes - other.bytes)
    }
}
