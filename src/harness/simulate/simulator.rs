//! Runs jobs through a policy in virtual time.

use super::engine::{Finished, feed};
use super::fluid::{Fluid, Gittins, Psbs, Srpt, Strict, Weighted};
use super::sliced::Sliced;
use crate::harness::measure::limits::check_quantum;
use crate::harness::measure::{Ended, HarnessError};
use crate::policy::{Discipline, Nanos, PSBS, Policy, Rule};
use crate::schedule::Settings;
use crate::workload::{Class, Job, Scenario};

const FINE_QUANTUM: Nanos = 1_000;

/// A scenario's policy, class weights and workers, ready to run any jobs in virtual time.
///
/// It is exact unless it is given a quantum. It keeps only the jobs that are in the queue, so it can
/// run an input of any length. Limits and tenants need an [`Experiment`](crate::harness::Experiment).
///
/// ```
/// use timeshare::harness::Simulator;
/// use timeshare::workload::{Job, Scenario};
///
/// let scenario = Scenario::builder().policy("tlps:2s".parse()?).build()?;
/// let jobs = [Job::new(0.0, 10.0, 0), Job::new(5.0, 1.0, 0)];
/// assert_eq!(Simulator::new(&scenario).sojourns(jobs)?, [11.0, 1.0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Simulator {
    policy: Policy,
    class_weights: Vec<f64>,
    workers: usize,
    quantum: Option<Nanos>,
}

impl Simulator {
    /// The exact queue, in which sharing is perfectly fine and switching is free.
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            policy: scenario.effective_policy(),
            class_weights: scenario.classes().iter().map(Class::weight).collect(),
            workers: scenario.workers(),
            quantum: None,
        }
    }

    /// Uses the scheduler's own run queues, with a quantum of this many seconds.
    ///
    /// # Errors
    /// If the quantum is under a nanosecond or not finite.
    pub fn with_quantum(self, quantum: f64) -> Result<Self, HarnessError> {
        Ok(Self { quantum: Some(check_quantum(quantum)?), ..self })
    }

    pub(in crate::harness) fn with_workers(self, workers: usize) -> Self {
        Self { workers, ..self }
    }

    /// Runs `jobs`, which are in order of arrival, and calls `finished` for each as it ends.
    ///
    /// # Errors
    /// At the first job that is out of order, has an unknown class, or has a time that is negative
    /// or not finite.
    pub fn run(
        &self,
        jobs: impl IntoIterator<Item = Job>,
        finished: impl FnMut(Finished),
    ) -> Result<(), HarnessError> {
        let (classes, workers) = (&self.class_weights[..], self.workers);
        if let Some(quantum) = self.quantum {
            return self.run_sliced(quantum, jobs, finished);
        }
        match self.policy.rule() {
            Rule::Strict { disciplines, thresholds, min_share } => {
                let queue = Strict::new(disciplines, thresholds, *min_share, workers);
                feed(Fluid::new(queue), classes.len(), jobs, finished)
            }
            Rule::Weighted { weights, thresholds } => {
                let queue = Weighted::new(weights, thresholds, classes, workers);
                feed(Fluid::new(queue), classes.len(), jobs, finished)
            }
            Rule::Srpt => feed(Fluid::new(Srpt::new(workers)), classes.len(), jobs, finished),
            Rule::Named(PSBS) => {
                feed(Fluid::new(Psbs::new(classes, workers)), classes.len(), jobs, finished)
            }
            // With no exact engine, the policy's own queue stands in.
            Rule::Named(_) => self.run_sliced(FINE_QUANTUM, jobs, finished),
            Rule::Gittins(Some(ranks)) => {
                feed(Fluid::new(Gittins::new(ranks, workers)), classes.len(), jobs, finished)
            }
            // With no sizes to rank by, a scheduler favours the youngest job.
            Rule::Gittins(None) => {
                let queue = Strict::new(&[Discipline::Fb], &[], None, workers);
                feed(Fluid::new(queue), classes.len(), jobs, finished)
            }
        }
    }

    fn run_sliced(
        &self,
        quantum: Nanos,
        jobs: impl IntoIterator<Item = Job>,
        mut finished: impl FnMut(Finished),
    ) -> Result<(), HarnessError> {
        let (classes, settings) = (&self.class_weights, Settings::new(self.workers, quantum));
        feed(
            Sliced::new(&self.policy, classes, settings),
            classes.len(),
            jobs,
            |Ended { index, job, sojourn, .. }| finished(Finished { index, job, sojourn }),
        )
    }

    /// Runs `jobs`, and returns their sojourns in the order of the input.
    ///
    /// # Errors
    /// As for [`Simulator::run`].
    pub fn sojourns(&self, jobs: impl IntoIterator<Item = Job>) -> Result<Vec<f64>, HarnessError> {
        let mut sojourns = Vec::new();
        self.run(jobs, |finished| {
            let index = finished.index as usize;
            sojourns.resize(sojourns.len().max(index + 1), f64::NAN);
            sojourns[index] = finished.sojourn;
        })?;
        Ok(sojourns)
    }
}
