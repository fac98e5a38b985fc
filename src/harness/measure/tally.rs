//! Sojourns by class and size, in constant memory.

use super::bins::{ByBin, SizeBin};
use super::breakdown::Breakdown;
use super::summary::{Cell, Summary};
use crate::workload::{Job, Scenario};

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
    /// With limits or tenants, what became of every job. The other fields have only those that
    /// finished.
    pub breakdown: Option<Breakdown>,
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
        Measurement { classes: classes.collect(), overall: all.summary(), breakdown: None }
    }
}
