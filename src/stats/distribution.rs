//! One measured quantity.

use std::fmt;
use std::marker::PhantomData;
use std::time::Duration;

use hdrhistogram::Histogram;

/// Quantiles are within 1%, in about 1 KiB for each doubling of the largest value.
const SIGNIFICANT_FIGURES: u8 = 2;
/// Keeps a histogram's growth within what it can hold: 146 years in nanoseconds.
const LARGEST: u64 = u64::MAX / 4;
/// Ratios are recorded in thousandths.
pub(crate) const RATIO_SCALE: f64 = 1000.0;

/// The values that a time (`Duration`) or a ratio (`f64`) took over many jobs.
///
/// Means are exact, and quantiles are at most 1% too high. With no jobs, all are zero.
#[derive(Clone)]
pub struct Distribution<T> {
    histogram: Histogram<u64>,
    sum: u128,
    unit: PhantomData<T>,
}

impl<T> Distribution<T> {
    pub(super) fn new() -> Self {
        let histogram = Histogram::new(SIGNIFICANT_FIGURES).expect("the precision is valid");
        Self { histogram, sum: 0, unit: PhantomData }
    }

    #[inline]
    pub(super) fn record(&mut self, value: u64) {
        let value = value.min(LARGEST);
        self.histogram.record(value).expect("the histogram grows to fit");
        self.sum += u128::from(value);
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.histogram.add(&other.histogram).expect("the histogram grows to fit");
        self.sum += other.sum;
    }

    pub(super) fn len(&self) -> u64 {
        self.histogram.len()
    }

    /// Each recorded value, in nanoseconds or thousandths and rising, with how often it was seen.
    pub(crate) fn recorded(&self) -> impl Iterator<Item = (u64, u64)> {
        self.histogram.iter_recorded().map(|step| {
            (self.histogram.median_equivalent(step.value_iterated_to()), step.count_at_value())
        })
    }

    fn raw_mean(&self) -> f64 {
        self.sum as f64 / self.len().max(1) as f64
    }

    fn raw_quantile(&self, quantile: f64) -> u64 {
        self.histogram.value_at_quantile(quantile.clamp(0.0, 1.0))
    }
}

impl Distribution<Duration> {
    /// The mean time.
    pub fn mean(&self) -> Duration {
        Duration::from_nanos(self.raw_mean().round() as u64)
    }

    /// The time that this part of the jobs (0.99 for p99, 1.0 for all) did not exceed.
    pub fn quantile(&self, quantile: f64) -> Duration {
        Duration::from_nanos(self.raw_quantile(quantile))
    }
}

impl Distribution<f64> {
    /// The mean ratio.
    pub fn mean(&self) -> f64 {
        self.raw_mean() / RATIO_SCALE
    }

    /// The ratio that this part of the jobs (0.99 for p99, 1.0 for all) did not exceed.
    pub fn quantile(&self, quantile: f64) -> f64 {
        self.raw_quantile(quantile) as f64 / RATIO_SCALE
    }
}

impl fmt::Debug for Distribution<Duration> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "mean {:?}, p99 {:?}", self.mean(), self.quantile(0.99))
    }
}

impl fmt::Debug for Distribution<f64> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "mean {:.3}, p99 {:.3}", self.mean(), self.quantile(0.99))
    }
}
