//! The sizes that matter to a search: where short and long jobs lie, and thresholds worth trying.

use super::Objective;
use crate::policy::duration::MAX_SECONDS;
use crate::workload::Sizes;

/// The share of jobs that count as long.
const LONG_SHARE: f64 = 0.01;
/// The share of jobs that is left out of the mean slowdown.
const TINY_SHARE: f64 = 1e-3;
/// No threshold is tried that fewer jobs than this pass.
const RAREST_SHARE: f64 = 1e-6;
/// A size that this share of the jobs has exactly is tried as a threshold.
const COMMON_SHARE: f64 = 0.005;
/// Switching takes too long for a lower threshold to be of use, unless all jobs are that small.
const LEAST_THRESHOLD: f64 = 1e-6;
/// This share of the jobs within 2% below a threshold would pass it if they ran slightly longer.
const CROWD_SHARE: f64 = 0.05;

#[derive(Debug, Clone)]
pub(in crate::harness) struct Landmarks {
    sizes: Sizes,
    /// Jobs up to this size are left out of the mean slowdown.
    pub tiny: f64,
    /// Jobs up to this size are short, if the objective has short jobs.
    pub short: Option<f64>,
    /// Jobs above this size are long.
    pub long: f64,
    /// The lowest threshold to try.
    pub least: f64,
    /// The highest.
    pub most: f64,
}

impl Landmarks {
    pub fn new(sizes: Sizes, objective: Objective) -> Self {
        let smallest = sizes.quantile(1.0 - sizes.tail(0.0) * (1.0 - TINY_SHARE));
        let long = sizes.quantile(1.0 - LONG_SHARE);
        let short = match objective {
            Objective::ShortQuantile { share, .. } => Some(sizes.quantile(share)),
            _ => None,
        };
        let floor = LEAST_THRESHOLD.min(sizes.mean() / 100.0).max(1e-9);
        let least = smallest.clamp(floor, MAX_SECONDS / 4.0);
        Self {
            tiny: smallest.next_down(),
            short,
            long: if sizes.tail(long) > 0.0 { long } else { long.next_down() },
            least,
            most: sizes.quantile(1.0 - RAREST_SHARE).clamp(2.0 * least, MAX_SECONDS),
            sizes,
        }
    }

    /// `count` geometric thresholds, and those at which the objective may jump, in rising order.
    pub fn thresholds(&self, count: usize) -> Vec<f64> {
        let mut common = self.sizes.atoms();
        common.retain(|&(_, share)| share >= COMMON_SHARE);
        common.sort_unstable_by(|a, b| b.1.total_cmp(&a.1));
        let jumps = common.iter().take(count / 2).map(|&(size, _)| size).chain(self.short);
        let mut all: Vec<f64> = geometric(self.least, self.most, count)
            .chain(jumps.map(|size| size.clamp(self.least, self.most)))
            .collect();
        all.sort_unstable_by(f64::total_cmp);
        all.dedup();
        all
    }

    /// Whether many jobs finish only just below `threshold`.
    pub fn is_crowded(&self, threshold: f64) -> bool {
        self.sizes.tail(threshold / 1.02) - self.sizes.tail(threshold) >= CROWD_SHARE
    }
}

/// `count` values, which is two or more, from `least` to `most`.
pub(super) fn geometric(least: f64, most: f64, count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |place| least * (most / least).powf(place as f64 / (count - 1) as f64))
}
