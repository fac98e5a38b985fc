//! Means with confidence intervals that allow for correlation between successive jobs.

use statrs::distribution::{ContinuousCDF, StudentsT};

/// A run is cut into between half this many batches and this many.
const BATCHES: usize = 32;

/// A mean, and how far it may be from the mean of an endless run.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    pub(in crate::harness) mean: f64,
    pub(in crate::harness) standard_error: f64,
    /// The batches that had any jobs.
    pub(in crate::harness) batches: usize,
}

impl Estimate {
    /// The mean of the values seen.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// Half the width of the 95% confidence interval, if there were enough jobs to give one.
    pub fn margin(&self) -> Option<f64> {
        Some(self.margin_at(0.95)).filter(|margin| margin.is_finite())
    }

    /// Infinite with fewer than two batches.
    pub(in crate::harness) fn margin_at(&self, confidence: f64) -> f64 {
        StudentsT::new(0.0, 1.0, self.batches as f64 - 1.0)
            .map_or(f64::INFINITY, |t| t.inverse_cdf(0.5 + confidence / 2.0) * self.standard_error)
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct BatchSum {
    count: u64,
    sum: f64,
}

impl BatchSum {
    fn add(&mut self, other: Self) {
        self.count += other.count;
        self.sum += other.sum;
    }
}

/// The method of batch means. Jobs that arrive close together wait behind the same work, but long
/// stretches of a run are nearly independent. Batches double in length as the run grows.
#[derive(Debug, Clone, Default)]
pub(in crate::harness) struct BatchMeans {
    /// A batch spans 2^`doublings` arrivals.
    doublings: u32,
    batches: [BatchSum; BATCHES],
}

impl BatchMeans {
    /// Records a value for the job with this place in the order of arrival.
    #[inline]
    pub fn record(&mut self, index: u64, value: f64) {
        while index >> self.doublings >= BATCHES as u64 {
            self.double();
        }
        self.batches[(index >> self.doublings) as usize].add(BatchSum { count: 1, sum: value });
    }

    pub fn merge(&mut self, other: &Self) {
        while self.doublings < other.doublings {
            self.double();
        }
        for (place, &batch) in other.batches.iter().enumerate() {
            self.batches[place >> (self.doublings - other.doublings)].add(batch);
        }
    }

    pub fn count(&self) -> u64 {
        self.batches.iter().map(|batch| batch.count).sum()
    }

    /// Batches hold different numbers of jobs, so this is a ratio estimator. The mean of no values
    /// is NaN.
    pub fn estimate(&self) -> Estimate {
        let count = self.count() as f64;
        let mean = self.batches.iter().map(|batch| batch.sum).sum::<f64>() / count;
        let batches = self.batches.iter().filter(|batch| batch.count > 0).count();
        let residuals = self.batches.iter().map(|batch| batch.sum - mean * batch.count as f64);
        let squares: f64 = residuals.map(|residual| residual * residual).sum();
        let standard_error =
            (squares * batches as f64 / (batches.max(2) - 1) as f64).sqrt() / count;
        Estimate { mean, standard_error, batches }
    }

    fn double(&mut self) {
        for (place, batch) in std::mem::take(&mut self.batches).into_iter().enumerate() {
            self.batches[place / 2].add(batch);
        }
        self.doublings += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn means(values: impl Iterator<Item = (u64, f64)>) -> BatchMeans {
        let mut means = BatchMeans::default();
        values.for_each(|(index, value)| means.record(index, value));
        means
    }

    #[test]
    fn with_one_value_in_each_batch_it_is_students_interval() {
        let estimate = means((0..).zip([1.0, 2.0, 3.0, 4.0, 5.0])).estimate();
        assert_eq!(estimate.mean(), 3.0);
        assert!((estimate.margin().unwrap() - 2.776_445 * 0.5_f64.sqrt()).abs() < 1e-4);
    }

    #[test]
    fn one_value_has_no_interval() {
        assert_eq!(means([(7, 1.0)].into_iter()).estimate().margin(), None);
    }

    #[test]
    fn merging_is_the_same_as_recording_together() {
        let value = |index: u64| (index, (index * index % 17) as f64);
        let mut merged = means((0..40).map(value));
        merged.merge(&means((100..1000).map(value)));
        merged.merge(&means((40..100).map(value)));
        assert_eq!(merged.estimate(), means((0..1000).map(value)).estimate());
    }
}
