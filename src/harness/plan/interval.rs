//! Figures with their uncertainty.

use crate::harness::measure::BatchMeans;

/// The normal distribution's 97.5th percentile.
const Z: f64 = 1.96;

/// A figure, and the range that holds its true value 19 times in 20.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Interval<T = f64> {
    /// The best estimate.
    pub value: T,
    /// The low end.
    pub low: T,
    /// The high end. It is `None` if there were too few jobs to give one.
    pub high: Option<T>,
}

/// Each job's place in the order of arrival, and its sojourn.
pub(super) type Sojourns = [(u32, f64)];

impl Interval {
    pub(super) fn high_or_infinity(&self) -> f64 {
        self.high.unwrap_or(f64::INFINITY)
    }

    /// `None` if there are no jobs.
    pub(super) fn of_mean(means: &BatchMeans) -> Option<Self> {
        let estimate = Some(means.estimate()).filter(|_| means.count() > 0)?;
        let (value, margin) = (estimate.mean(), estimate.margin());
        let low = margin.map_or(0.0, |margin| (value - margin).max(0.0));
        Some(Self { value, low, high: margin.map(|margin| value + margin) })
    }

    /// Woodruff's method: an interval for the share of jobs up to the quantile, read back as
    /// sojourns. Slow jobs come in clusters, so batch means say how many independent jobs these are
    /// worth. `sojourns` is not empty, and is left in another order.
    pub(super) fn of_quantile(sojourns: &mut Sojourns, quantile: f64) -> Self {
        let jobs = sojourns.len() as f64;
        let value = at_rank(sojourns, quantile * jobs);
        let mut above = BatchMeans::default();
        for &(index, sojourn) in &*sojourns {
            above.record(index.into(), f64::from(sojourn > value));
        }
        let above = above.estimate();
        let (share, margin) = (above.mean(), above.margin().unwrap_or(0.0));
        // With none above, this is 0/0, and `min` then gives all the jobs.
        let independent = (share * (1.0 - share) * (Z / margin).powi(2)).min(jobs);
        let [least, most] = wilson(quantile, independent);
        // The quantile may lie beyond the slowest job, unless one that slow was to be expected.
        let is_bounded = quantile.powf(jobs) < 0.025;
        let high = is_bounded.then(|| at_rank(sojourns, most * jobs));
        Self { value, low: at_rank(sojourns, least * jobs), high }
    }
}

fn at_rank(sojourns: &mut Sojourns, rank: f64) -> f64 {
    let place = (rank.ceil() as usize).clamp(1, sojourns.len()) - 1;
    sojourns.select_nth_unstable_by(place, |a, b| a.1.total_cmp(&b.1)).1.1
}

/// Wilson's interval for a share that was seen in so many independent trials.
fn wilson(share: f64, trials: f64) -> [f64; 2] {
    let pull = Z * Z / trials;
    let margin = (pull * share * (1.0 - share) + pull * pull / 4.0).sqrt();
    [-margin, margin].map(|margin| (share + pull / 2.0 + margin) / (1.0 + pull))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn p99(sojourns: impl Iterator<Item = u32>) -> Interval {
        Interval::of_quantile(&mut (0..).zip(sojourns.map(f64::from)).collect::<Vec<_>>(), 0.99)
    }

    #[test]
    fn slow_jobs_that_come_together_widen_the_interval() {
        let (mixed, together) = (p99((0..10_000).map(|n| n * 7919 % 10_000)), p99(0..10_000));
        assert_eq!((mixed.value, together.value), (9899.0, 9899.0));
        assert!((9870.0..9890.0).contains(&mixed.low) && together.low < 9700.0, "{mixed:?}");
    }

    #[test]
    fn a_few_jobs_put_no_upper_bound_on_a_high_quantile() {
        assert_eq!((p99(0..300).high, p99(0..400).high.is_some()), (None, true));
    }
}
