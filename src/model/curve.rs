//! What every policy's solution offers.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;

use crate::policy::Nanos;
use crate::policy::duration::to_seconds;

/// Mean sojourn as a function of size.
pub(super) trait Curve: Debug + Send + Sync + RefUnwindSafe {
    /// T(`size`), for a finite size that is not negative.
    fn sojourn(&self, size: f64) -> f64;

    /// The sizes just above which the curve may jump or bend.
    fn breaks(&self) -> &[f64] {
        &[]
    }
}

/// T(x) = wait + slowdown · x.
#[derive(Debug, Clone, Copy)]
pub(super) struct Straight {
    pub wait: f64,
    pub slowdown: f64,
}

impl Curve for Straight {
    fn sojourn(&self, size: f64) -> f64 {
        self.wait + self.slowdown * size
    }
}

pub(super) fn in_seconds(thresholds: &[Nanos]) -> Vec<f64> {
    thresholds.iter().copied().map(to_seconds).collect()
}

/// The level in which a job finishes. A size equal to a threshold finishes below it.
pub(super) fn last_level(thresholds: &[f64], size: f64) -> usize {
    thresholds.partition_point(|&threshold| threshold < size)
}

/// The ages at which a level starts and ends.
pub(super) fn level_ages(thresholds: &[f64], level: usize) -> (f64, f64) {
    let start = level.checked_sub(1).map_or(0.0, |below| thresholds[below]);
    (start, thresholds.get(level).copied().unwrap_or(f64::INFINITY))
}
