//! From a histogram of sizes back to a distribution with the same mean.

use std::collections::BTreeMap;

use super::sample::Sample;
use crate::policy::duration::MAX_SECONDS;
use crate::workload::error::{parse_in_range, quoted};
use crate::workload::{Sizes, format_duration};

const MAX_BUCKETS: usize = 1024;
const MAX_JOBS: f64 = 1e15;
/// A busy service's sum and buckets are not read at one instant. This is far more than that explains.
const MAX_MISMATCH: f64 = 2.0;

#[derive(Debug, Clone, Default)]
pub(super) struct Histogram {
    /// The jobs up to each bound, by the bound's bits, which are in the same order as the bounds.
    up_to: BTreeMap<u64, Option<f64>>,
    pub sum: Option<f64>,
}

pub(super) struct Bucket {
    jobs: f64,
    low: f64,
    high: f64,
}

impl Histogram {
    /// Takes a sample of the sum, or of a bucket whose bound is at most `most`.
    pub fn record(&mut self, sample: &Sample, most: f64) -> Result<(), String> {
        if sample.metric.ends_with("_sum") {
            return sample.fill(&mut self.sum);
        }
        let bound = sample.label("le").unwrap_or_default();
        let value = match bound.parse() {
            Ok(f64::INFINITY) => f64::INFINITY,
            _ => parse_in_range("the le label", bound, 0.0..=most)?.abs(),
        };
        if self.up_to.len() == MAX_BUCKETS {
            return Err(format!("bucket {} is past the limit of {MAX_BUCKETS}", quoted(bound)));
        }
        sample.fill(self.up_to.entry(value.to_bits()).or_default())
    }

    /// Whether it has a sum and no buckets.
    pub fn is_summary(&self) -> bool {
        self.up_to.is_empty() && self.sum.is_some()
    }

    pub fn bounds(&self) -> Vec<u64> {
        self.up_to.keys().copied().collect()
    }

    /// Adds the jobs of `other`, in which 1 stands for `unit` seconds.
    pub fn add(&mut self, other: &Self, unit: f64) {
        *self.sum.get_or_insert(0.0) += other.sum.unwrap_or(0.0) * unit;
        for (&bits, count) in &other.up_to {
            let bound = f64::from_bits(bits) * unit;
            *self.up_to.entry(bound.to_bits()).or_default().get_or_insert(0.0) +=
                count.unwrap_or(0.0);
        }
    }

    /// The number of jobs and their sizes, unless there are none.
    ///
    /// Sizes are uniform within each bucket, and all buckets lean to one side just enough to give
    /// the mean that the sum tells. Jobs past the last bound take whatever work is left over.
    pub fn spread(&self) -> Result<Option<(f64, Sizes)>, String> {
        if self.up_to.is_empty() && self.sum.is_none() {
            return Ok(None);
        }
        let (sum, mut buckets) = self.check()?;
        let jobs: f64 = buckets.iter().map(|bucket| bucket.jobs).sum();
        let total = |buckets: &[Bucket], size: fn(&Bucket) -> f64| -> f64 {
            buckets.iter().map(|bucket| bucket.jobs * size(bucket)).sum()
        };
        let Some((last, rest)) = buckets.split_last_mut() else { return Ok(None) };
        if last.high.is_infinite() {
            let mean = (sum - total(rest, |bucket| bucket.low.midpoint(bucket.high))) / last.jobs;
            last.high = (2.0 * mean - last.low).clamp(last.low, MAX_SECONDS);
        }

        let (least, most) = (total(&buckets, |b| b.low), total(&buckets, |b| b.high));
        if sum < least / MAX_MISMATCH || sum > most * MAX_MISMATCH {
            let [sum, least, most] = [sum, least, most].map(format_duration);
            return Err(format!(
                "the _sum is {sum} but the buckets hold from {least} to {most}; save the scrape again"
            ));
        }
        let reached = sum.clamp(least, most.max(least));
        let scale = if reached > 0.0 { sum / reached } else { 1.0 };
        let lean = if most > least { (reached - least) / (most - least) } else { 0.0 };
        let (from, to) = ((2.0 * lean - 1.0).max(0.0), (2.0 * lean).min(1.0));
        let part = |bucket: &Bucket| {
            let at = |position: f64| scale * (bucket.low + position * (bucket.high - bucket.low));
            (bucket.jobs, Sizes::between(at(from), at(to)))
        };
        Ok(Some((jobs, Sizes::mixture(buckets.iter().map(part).collect()))))
    }

    /// Gives the sum and the buckets that hold jobs, if the histogram is whole and its counts rise.
    pub fn check(&self) -> Result<(f64, Vec<Bucket>), String> {
        let has_last = self.up_to.contains_key(&f64::INFINITY.to_bits());
        let sum = self.sum.filter(|_| has_last).ok_or(
            "the histogram lacks its _sum or its +Inf bucket; save the whole scrape again",
        )?;
        let (mut buckets, mut low, mut below) = (Vec::new(), 0.0, 0.0);
        for (&bits, count) in &self.up_to {
            let (high, count) = (f64::from_bits(bits), count.unwrap_or(below));
            if count < below || count > MAX_JOBS || count.fract() != 0.0 {
                return Err(format!(
                    "bucket le={high:?} counts {count:?} jobs after {below}; counts must be whole \
                     and never fall, so save the scrape again"
                ));
            } else if count > below {
                buckets.push(Bucket { jobs: count - below, low, high });
            }
            (low, below) = (high, count);
        }
        Ok((sum, buckets))
    }
}
