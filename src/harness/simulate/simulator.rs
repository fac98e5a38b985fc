//! Runs jobs through a policy in virtual time.

use super::engine::{Engine, Finished};
use super::fluid::{Fluid, Gittins, Psbs, Srpt, Strict, Weighted};
use super::sliced::Sliced;
use crate::harness::measure::HarnessError;
use crate::harness::measure::limits::check_quantum;
use crate::policy::{Discipline, Nanos, PSBS, Policy, Rule};
use crate::workload::{Class, Job, Scenario};

const FINE_QUANTUM: Nanos = 1_000;

/// A scenario's policy, class weights and workers, ready to run any jobs in virtual time.
///
/// It is exact unless it is given a quantum. It keeps only the jobs that are in the queue, so it can
/// run an input of any length.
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
            return self.feed(Sliced::new(&self.policy, classes, workers, quantum), jobs, finished);
        }
        match self.policy.rule() {
            Rule::Strict { disciplines, thresholds, min_share } => {
                let queue = Strict::new(disciplines, thresholds, *min_share, workers);
                self.feed(Fluid::new(queue), jobs, finished)
            }
            Rule::Weighted { weights, thresholds } => {
                let queue = Weighted::new(weights, thresholds, classes, workers);
                self.feed(Fluid::new(queue), jobs, finished)
            }
            Rule::Srpt => self.feed(Fluid::new(Srpt::new(workers)), jobs, finished),
            Rule::Named(PSBS) => self.feed(Fluid::new(Psbs::new(classes, workers)), jobs, finished),
            // With no exact engine, the policy's own queue stands in.
            Rule::Named(_) => {
                self.feed(Sliced::new(&self.policy, classes, workers, FINE_QUANTUM), jobs, finished)
            }
            Rule::Gittins(Some(ranks)) => {
                self.feed(Fluid::new(Gittins::new(ranks, workers)), jobs, finished)
            }
            // With no sizes to rank by, a scheduler favours the youngest job.
            Rule::Gittins(None) => {
                let queue = Strict::new(&[Discipline::Fb], &[], None, workers);
                self.feed(Fluid::new(queue), jobs, finished)
            }
        }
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

    fn feed<E: Engine>(
        &self,
        mut engine: E,
        jobs: impl IntoIterator<Item = Job>,
        mut finished: impl FnMut(Finished),
    ) -> Result<(), HarnessError> {
        // On one worker the queue would be empty at `all_done`; on more, no later.
        let (mut previous, mut all_done) = (0.0, 0.0_f64);
        let is_length = |time: f64| (0.0..=f64::MAX).contains(&time);
        for (index, job) in (0..).zip(jobs) {
            let Job { arrival, size, class, estimate } = job;
            all_done = all_done.max(arrival) + size;
            let problem = if !(arrival.is_finite() && arrival >= previous) {
                format!("arrival {arrival:?} is not a time from {previous:?} on; sort the jobs")
            } else if !(is_length(size) && is_length(estimate)) {
                format!("size {size:?} and estimate {estimate:?} must be zero or more")
            } else if class >= self.class_weights.len() {
                format!("there is no class {class}; use one below {}", self.class_weights.len())
            } else if all_done > E::END_OF_TIME {
                format!("the work would last past {:e}s; use fewer or smaller jobs", E::END_OF_TIME)
            } else {
                previous = arrival;
                engine.arrive(index, job, &mut finished);
                continue;
            };
            return Err(HarnessError::BadJob { index, problem });
        }
        engine.drain(&mut finished);
        Ok(())
    }
}
