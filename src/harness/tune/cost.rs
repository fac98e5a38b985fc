//! The order of preference among scores.

use super::Score;

/// A policy within the cap beats any that is not.
#[derive(Debug, Clone, Copy)]
pub(super) struct Cost {
    over_cap: f64,
    pub objective: f64,
}

impl Cost {
    pub const UNKNOWN: Self = Self { over_cap: f64::INFINITY, objective: f64::INFINITY };

    /// `cap` is the most that long jobs may take, in seconds.
    pub fn of(score: &Score, cap: f64) -> Self {
        Self { over_cap: (score.long_sojourn - cap).max(0.0), objective: score.objective }
    }

    /// Whether this is lower than `other` by more than the share `gain`, which may be negative.
    pub fn beats(self, other: Self, gain: f64) -> bool {
        if self.over_cap == other.over_cap {
            self.objective < other.objective * (1.0 - gain)
        } else {
            self.over_cap < other.over_cap
        }
    }
}
