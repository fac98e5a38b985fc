//! Sojourns by class and size, in constant memory.

use hdrhistogram::Histogram;

use super::bins::{ByBin, SizeBin};
use super::estimate::{BatchMeans, Estimate};
use crate::policy::duration::to_seconds;
use crate::workload::{Job, Scenario};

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

/// The finished jobs of one class.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct MeasuredClass {
    /// The class's name.
    pub name: String,
    /// All of its jobs, if it had any.
    pub overall: Option<Summary>,
    /// The bins that had jobs, smallest sizes first.
    pub bins: Vec<(SizeBin, Summary)>,
}

/// Sojourns by class and size, from a simulation or a live run.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// In the order of the scenario's classes.
    pub classes: Vec<MeasuredClass>,
    /// All jobs, if any finished.
    pub overall: Option<Summary>,
}

/// Builds a [`Measurement`] one job at a time.
///
/// ```
/// use timeshare::harness::Tally;
/// use timeshare::workload::{Job, Scenario};
///
/// let mut tally = Tally::new(&Scenario::builder().build()?);
/// tally.record(0, &Job::new(0.0, 1.0, 0), 2.0);
/// tally.record(1, &Job::new(0.5, 1.0, 0), 4.0);
/// assert_eq!(tally.measurement().overall.unwrap().slowdown, Some(3.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Tally {
    class_names: Vec<String>,
    cells: ByBin<Cell>,
}

impl Tally {
    /// An empty tally for the scenario's classes.
    pub fn new(scenario: &Scenario) -> Self {
        let class_names = scenario.classes().iter().map(|class| class.name().to_owned()).collect();
        Self { class_names, cells: ByBin::default() }
    }

    /// Counts a job, in any order. `index` is its place in the order of arrival.
    ///
    /// # Panics
    /// If the job's class is not one of the scenario's.
    #[inline]
    pub fn record(&mut self, index: u64, job: &Job, sojourn: f64) {
        assert!(job.class < self.class_names.len(), "the scenario has no class {}", job.class);
        self.cells.cell(job).record(index, job.size, sojourn);
    }

    /// The jobs counted so far.
    pub fn measurement(&self) -> Measurement {
        let mut all = Cell::default();
        let classes = self.class_names.iter().enumerate().map(|(class, name)| {
            let (mut whole, mut bins) = (Cell::default(), Vec::new());
            for (bin, cell) in self.cells.of_class(class) {
                whole.merge(cell);
                bins.extend(cell.summary().map(|summary| (bin, summary)));
            }
            all.merge(&whole);
            MeasuredClass { name: name.clone(), overall: whole.summary(), bins }
        });
        Measurement { classes: classes.collect(), overall: all.summary() }
    }
}

#[derive(Debug)]
struct Cell {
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
    fn record(&mut self, index: u64, size: f64, sojourn: f64) {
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

    fn merge(&mut self, other: &Self) {
        self.sojourns.merge(&other.sojourns);
        self.nanos.add(&other.nanos).expect("the histogram grows to fit");
        self.least = self.least.min(other.least);
        self.most = self.most.max(other.most);
        self.work += other.work;
        self.slowdowns += other.slowdowns;
        self.jobs_with_work += other.jobs_with_work;
    }

    fn summary(&self) -> Option<Summary> {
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
