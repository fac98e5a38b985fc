//! Runs jobs through a policy in virtual time.

use super::engine::{Finished, feed};
use super::fluid::{Fluid, Gittins, Psbs, Srpt, Strict, Weighted};
use super::sliced::{Calls, Sliced};
use crate::harness::measure::limits::check_quantum;
use crate::harness::measure::{Ended, HarnessError};
use crate::policy::{DEFAULT_QUANTUM, Discipline, Nanos, PSBS, Policy, Rule};
use crate::schedule::replay::Machine;
use crate::schedule::{Limits, Settings};
use crate::workload::{Class, Job, Scenario};

const FINE_QUANTUM: Nanos = 1_000;

/// A scenario's policy, class weights and workers, ready to run any jobs in virtual time.
///
/// It is exact unless it has a quantum, a CPU quota or jobs without checkpoints. It keeps only the
/// jobs that are in the queue, so it can run an input of any length.
/// Limits and tenants need an [`Experiment`](crate::harness::Experiment).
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
    cores: Option<usize>,
    cpu_quota: Option<f64>,
    paces: bool,
    quantum: Option<Nanos>,
    calls: Calls,
}

impl Simulator {
    /// The exact queue, in which sharing is perfectly fine and switching is free.
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            policy: scenario.effective_policy(),
            class_weights: scenario.classes().iter().map(Class::weight).collect(),
            workers: scenario.workers(),
            cores: scenario.cores(),
            cpu_quota: scenario.cpu_quota(),
            paces: scenario.is_paced(),
            quantum: scenario.is_constrained().then_some(DEFAULT_QUANTUM),
            calls: Calls::None,
        }
    }

    /// Uses the scheduler's own run queues, with a quantum of this many seconds.
    ///
    /// # Errors
    /// If the quantum is under a nanosecond or not finite.
    pub fn with_quantum(self, quantum: f64) -> Result<Self, HarnessError> {
        Ok(Self { quantum: Some(check_quantum(quantum)?), ..self })
    }

    /// Makes each job one call that cannot be stopped. The scheduler's own code then hands long
    /// calls off, and learns from each job's [kind](Job::kind) and class which to hold back. Calls
    /// that have started share the cores equally. While they take every core, a worker that wakes
    /// waits for the kernel's next tick, of which there is one every 4 ms.
    pub fn without_checkpoints(self) -> Self {
        self.with_calls(Calls::All)
    }

    pub(in crate::harness) fn with_calls(self, calls: Calls) -> Self {
        Self { calls, quantum: self.quantum.or(Some(DEFAULT_QUANTUM)), ..self }
    }

    pub(in crate::harness) fn with_cores(self, cores: usize) -> Self {
        Self { cores: Some(cores), ..self }
    }

    pub(in crate::harness) fn without_pacing(self) -> Self {
        Self { paces: false, ..self }
    }

    pub(in crate::harness) fn has_only_calls(&self) -> bool {
        matches!(self.calls, Calls::All)
    }

    /// A quota grows or shrinks to as many cores, and the machine has at least those.
    pub(in crate::harness) fn with_workers(self, workers: usize) -> Self {
        let cores = self.cores.map(|cores| cores.max(workers));
        Self { workers, cores, cpu_quota: self.cpu_quota.map(|_| workers as f64), ..self }
    }

    /// The scheduler's own code, on the scenario's machine.
    pub(super) fn sliced(&self, quantum: Nanos, limits: Limits) -> Sliced {
        let mut settings = Settings { limits, ..Settings::new(self.workers, quantum) };
        if !matches!(self.calls, Calls::None) {
            settings = settings.with_handoff();
        }
        // A container's host usually has far more cores than its quota pays for.
        let usual_cores = if self.cpu_quota.is_some() { usize::MAX } else { self.workers };
        let machine = Machine::new(self.cores.unwrap_or(usual_cores), self.cpu_quota);
        // A log has each job from its spawn, and so leaves out the spawner's wait for a core.
        let machine =
            if let Calls::Logged(_) = self.calls { machine.without_tick() } else { machine };
        Sliced::new(&self.policy, &self.class_weights, settings, machine, self.calls.clone())
            .with_cpu_quota(self.cpu_quota, self.paces)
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
        feed(
            self.sliced(quantum, Limits::default()),
            self.class_weights.len(),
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
