//! The sojourns of a set of jobs, in constant memory.

use hdrhistogram::Histogram;

use super::estimate::{BatchMeans, Estimate};
use crate::policy::duration::to_seconds;

/// What a set of finished jobs experienced. Times are in seconds.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// How many there were: at least one.
    pub jobs: u64,
    /// Their mean size.
    pub size: f64,
    /// Their mean sojourn.
    pub sojourn: Estimate,
    /// The median sojourn, within 0.5%.
    pub p50: f64,
    /// The 99th percentile of sojourn, within 0.5%.
    pub p99: f64,
    /// The mean of sojourn / size, if any size was above zero.
    pub slowdown: Option<f64>,
}

#[derive(Debug)]
pub(super) struct Cell {
    sojourns: BatchMeans,
    nanos: Histogram<u64>,
    least: f64,
    most: f64,
    work: f64,
    slowdowns: f64,
    jobs_with_work: u64,
}

impl Default for Cell {
    fn default() -> Self {
        Self {
            sojourns: BatchMeans::default(),
            nanos: Histogram::new(2).expect("two significant figures are allowed"),
            least: f64::INFINITY,
            most: 0.0,
            work: 0.0,
            slowdowns: 0.0,
            jobs_with_work: 0,
        }
    }
}

impl Cell {
    pub fn record(&mut self, index: u64, size: f64, sojourn: f64) {
        self.sojourns.record(index, sojourn);
        let nanos = ((sojourn * 1e9) as u64).min(u64::MAX / 4);
        self.nanos.record(nanos).expect("the histogram grows to fit");
        self.least = self.least.min(sojourn);
        self.most = self.most.max(sojourn);
        self.work += size;
        if size > 0.0 {
            self.slowdowns += sojourn / size;
            self.jobs_with_work += 1;
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.sojourns.merge(&other.sojourns);
        self.nanos.add(&other.nanos).expect("the histogram grows to fit");
        self.least = self.least.min(other.least);
        self.most = self.most.max(other.most);
        self.work += other.work;
        self.slowdowns += other.slowdowns;
        self.jobs_with_work += other.jobs_with_work;
    }

    pub fn summary(&self) -> Option<Summary> {
        let jobs = self.sojourns.count();
        let quantile = |p| {
            let middle = self.nanos.median_equivalent(self.nanos.value_at_quantile(p));
            to_seconds(middle).max(self.least).min(self.most)
        };
        (jobs > 0).then(|| Summary {
            jobs,
            size: self.work / jobs as f64,
            sojourn: self.sojourns.estimate(),
            p50: quantile(0.5),
            p99: quantile(0.99),
            slowdown: (self.jobs_with_work > 0)
                .then(|| self.slowdowns / self.jobs_with_work as f64),
        })
    }
}
