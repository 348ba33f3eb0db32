//! The policy's settings, and what can be wrong with them.

use std::time::Duration;

use super::arithmetic::{is_valid_conservatism, is_valid_target};

/// The settings of a [`Window`](super::Window). Capacities are in the cache's unit of weight.
///
/// The cache stays at the floor unless both a ceiling and a target are set. For both, 0 is unset.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct WindowSettings {
    pub(super) floor: u64,
    pub(super) ceiling: u64,
    pub(super) target: f64,
    pub(super) conservatism: f64,
    pub(super) min_samples: u64,
    pub(super) idle: Option<Duration>,
}

impl WindowSettings {
    const DEFAULT_FLOOR: u64 = 100;

    /// Starts from `floor`, the first and lowest capacity, which replaces the builder's.
    pub fn new(floor: u64) -> Self {
        Self { floor, ceiling: 0, target: 0.0, conservatism: 2.5, min_samples: 100, idle: None }
    }

    /// Changes the floor.
    pub fn down_to(self, floor: u64) -> Self {
        Self { floor, ..self }
    }

    /// Sets the ceiling, which must be above the floor.
    pub fn up_to(self, ceiling: u64) -> Self {
        Self { ceiling, ..self }
    }

    /// Sets the hit rate to aim for, above 0 and below 1.
    pub fn targeting(self, hit_rate: f64) -> Self {
        Self { target: hit_rate, ..self }
    }

    /// Sets how many standard deviations a window's evictions must lie below the misses that the
    /// target allows, for the cache to shrink. The default is 2.5.
    pub fn shrink_conservatism(self, conservatism: f64) -> Self {
        Self { conservatism, ..self }
    }

    /// Sets the fewest gets to decide on; a cache of fewer entries can grow on that many. The
    /// default is 100.
    pub fn min_samples(self, min_samples: u64) -> Self {
        Self { min_samples, ..self }
    }

    /// Returns to the floor after `idle` without a get. An idle cache notices the time only when
    /// it is maintained, and looks for gets every quarter of `idle`.
    pub fn decay_after(self, idle: Duration) -> Self {
        Self { idle: Some(idle), ..self }
    }

    /// Checks the settings.
    ///
    /// # Errors
    /// Lists every problem, in the order floor, ceiling, target, conservatism, idle time.
    pub fn validate(&self) -> Result<(), WindowError> {
        let Self { floor, ceiling, target, conservatism, .. } = *self;
        let mut problems = Vec::new();
        if self.is_adaptive() {
            if floor == 0 {
                problems.push(WindowProblem::ZeroFloor);
            }
            if ceiling == 0 {
                problems.push(WindowProblem::NoCeiling);
            } else if ceiling <= floor {
                problems.push(WindowProblem::LowCeiling { floor, ceiling });
            }
            if !is_valid_target(target) {
                problems.push(WindowProblem::Target(target));
            }
        }
        if !is_valid_conservatism(conservatism) {
            problems.push(WindowProblem::Conservatism(conservatism));
        }
        if self.idle == Some(Duration::ZERO) {
            problems.push(WindowProblem::ZeroIdleTime);
        }
        if problems.is_empty() { Ok(()) } else { Err(WindowError { problems }) }
    }

    pub(super) fn is_adaptive(&self) -> bool {
        self.ceiling != 0 || self.target != 0.0
    }

    /// The fixed size that stands in for invalid settings.
    pub(super) fn fallback(&self) -> Self {
        if self.floor == 0 { Self::default() } else { Self::new(self.floor) }
    }
}

impl Default for WindowSettings {
    /// A fixed capacity of 100.
    fn default() -> Self {
        Self::new(Self::DEFAULT_FLOOR)
    }
}

/// Everything that is wrong with some [`WindowSettings`].
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}", problems.iter().map(ToString::to_string).collect::<Vec<_>>().join("; "))]
pub struct WindowError {
    problems: Vec<WindowProblem>,
}

impl WindowError {
    /// The problems: at least one.
    pub fn problems(&self) -> &[WindowProblem] {
        &self.problems
    }
}

/// One thing that is wrong with some [`WindowSettings`].
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum WindowProblem {
    /// A capacity of 0 cannot double.
    #[error("the floor must be at least 1")]
    ZeroFloor,
    /// There is a target but no ceiling.
    #[error("a target hit rate needs a ceiling")]
    NoCeiling,
    /// The ceiling leaves no room to grow.
    #[error("the ceiling ({ceiling}) must be above the floor ({floor})")]
    LowCeiling {
        /// The floor given.
        floor: u64,
        /// The ceiling given.
        ceiling: u64,
    },
    /// The target is unset or out of range.
    #[error("the target hit rate must be above 0 and below 1, not {0}")]
    Target(f64),
    /// The conservatism is negative or not finite.
    #[error("the shrink conservatism must be finite and at least 0, not {0}")]
    Conservatism(f64),
    /// The cache would always count as idle.
    #[error("the idle time must be above zero")]
    ZeroIdleTime,
}
