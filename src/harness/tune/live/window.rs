//! The sizes of the jobs that finished in a stretch of time.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::Policy;
use crate::policy::Nanos;
use crate::policy::duration::{MAX_SECONDS, to_seconds};
use crate::stats::ClassStats;
use crate::workload::{Scenario, Sizes};

/// A histogram gives the middle of a bucket. This reaches its top, so that a threshold chosen at a
/// common size is not just below the real one.
const TO_BUCKET_TOP: f64 = 1.004;
/// The policy matters in the busy spells, however quiet the average. Overload has no steady state.
const TUNED_LOADS: (f64, f64) = (0.5, 0.95);
/// Two samples of one distribution pass this Kolmogorov–Smirnov statistic once in 100,000 times.
const CHANCE_DISTANCE: f64 = 2.5;
/// A smaller difference in P(X ≤ x) is drift, however certain it is.
const LEAST_DISTANCE: f64 = 0.05;

/// How many jobs had each size.
type Counts = BTreeMap<Nanos, u64>;

#[derive(Debug, Clone, Default)]
pub(super) struct Window {
    pub length: Duration,
    /// Each class's latest weight, and its sizes.
    classes: Vec<(f64, Counts)>,
}

impl Window {
    /// All that a scheduler has finished in its `uptime`.
    pub fn since_start(uptime: Duration, classes: &[ClassStats]) -> Self {
        let class = |class: &ClassStats| {
            let mut counts = Counts::new();
            for bin in class.bins() {
                add(&mut counts, bin.timings().running().recorded());
            }
            (class.weight(), counts)
        };
        Self { length: uptime, classes: classes.iter().map(class).collect() }
    }

    /// What this has beyond `earlier`, which began at the same moment.
    pub fn since(&self, earlier: &Self) -> Self {
        let mut rest = self.clone();
        rest.length = self.length.saturating_sub(earlier.length);
        for ((_, counts), (_, before)) in rest.classes.iter_mut().zip(&earlier.classes) {
            counts.retain(|size, count| {
                *count = count.saturating_sub(before.get(size).copied().unwrap_or(0));
                *count > 0
            });
        }
        rest
    }

    /// `windows` as one. The last has the latest weights.
    pub fn joined<'a>(windows: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut all = Self::default();
        for window in windows {
            all.length += window.length;
            all.classes.resize(window.classes.len(), Default::default());
            for (sum, (weight, counts)) in all.classes.iter_mut().zip(&window.classes) {
                sum.0 = *weight;
                add(&mut sum.1, counts.iter().map(|(&size, &count)| (size, count)));
            }
        }
        all
    }

    pub fn jobs(&self) -> u64 {
        self.sizes().map(|(_, count)| count).sum()
    }

    /// Whether the sizes differ by more than chance and drift explain.
    pub fn differs_from(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.jobs() as f64, other.jobs() as f64);
        let mut steps = BTreeMap::<Nanos, f64>::new();
        for (window, per_job) in [(self, 1.0 / ours), (other, -1.0 / theirs)] {
            for (size, count) in window.sizes() {
                *steps.entry(size).or_default() += per_job * count as f64;
            }
        }
        let limit = LEAST_DISTANCE.max(CHANCE_DISTANCE * (1.0 / ours + 1.0 / theirs).sqrt());
        let mut gap = 0.0;
        steps.values().any(|step| {
            gap += step;
            gap.abs() > limit
        })
    }

    /// Poisson arrivals of such jobs under `policy`, if they did any work. Classes of one weight
    /// are treated alike, so they become one.
    pub fn scenario(&self, workers: usize, policy: &Policy) -> Option<Scenario> {
        let work: f64 = self.sizes().map(|(size, count)| to_seconds(size) * count as f64).sum();
        if work == 0.0 {
            return None;
        }
        let mut by_weight = BTreeMap::<u64, Counts>::new();
        for (weight, counts) in self.classes.iter().filter(|(_, counts)| !counts.is_empty()) {
            let sizes = counts.iter().map(|(&size, &count)| (size, count));
            add(by_weight.entry(weight.to_bits()).or_default(), sizes);
        }
        let mut builder = Scenario::builder().policy(policy.clone()).workers(workers);
        for (&weight, counts) in &by_weight {
            let top = |size| (to_seconds(size) * TO_BUCKET_TOP).min(MAX_SECONDS);
            let sizes = Sizes::counted(counts.iter().map(|(&size, &n)| (top(size), n as f64)));
            let jobs = counts.values().sum::<u64>() as f64;
            builder = builder.class(weight.to_string(), jobs, f64::from_bits(weight), sizes);
        }
        let load = work / (self.length.as_secs_f64() * workers as f64);
        builder.load(load.clamp(TUNED_LOADS.0, TUNED_LOADS.1)).build().ok()
    }

    fn sizes(&self) -> impl Iterator<Item = (Nanos, u64)> {
        self.classes.iter().flat_map(|(_, counts)| counts).map(|(&size, &count)| (size, count))
    }
}

fn add(counts: &mut Counts, sizes: impl Iterator<Item = (Nanos, u64)>) {
    for (size, count) in sizes {
        *counts.entry(size).or_default() += count;
    }
}
