//! Checks a live run against an exact replay of its jobs, and both against the model.

mod paired;
mod steady;
#[cfg(test)]
mod tests;
mod verdict;

use self::paired::Paired;
use self::steady::SteadyState;
use self::verdict::{Evidence, Rules};
use super::{Estimate, Experiment, HarnessError, LiveRun, Progress, SizeBin, Summary};
use crate::Policy;
use crate::workload::Scenario;

pub use self::verdict::{Finding, Verdict};

/// One class's jobs of one size bin. Times are mean sojourns, in seconds.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ComparedBin {
    /// The class's place in the scenario.
    pub class: usize,
    /// The intended sizes.
    pub bin: SizeBin,
    /// What the scheduler gave them.
    pub live: Summary,
    /// What the exact queue gives the same jobs, as they really arrived and ran.
    pub replay: f64,
    /// The same under FCFS.
    pub fcfs: f64,
    /// The same under PS.
    pub ps: f64,
    /// What the model gives their sizes under Poisson arrivals, if there is a model.
    pub model: Option<f64>,
    /// What a long exact simulation gives the bin, if the scenario has a steady state to compare with.
    pub simulated: Option<Estimate>,
    /// What follows from these.
    pub finding: Finding,
}

/// The result of [`Experiment::compare`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Comparison {
    /// Whether the scheduler did what the theory says.
    pub verdict: Verdict,
    /// Why, in sentences that name the bins at fault.
    pub reasons: Vec<String>,
    /// Comparisons that could not be made, and why.
    pub notes: Vec<String>,
    /// The policy by which the run was judged.
    pub expected: Policy,
    /// A bin may be off by this fraction, plus the allowance.
    pub tolerance: f64,
    /// Two quanta and the measured wake-up time, in seconds.
    pub allowance: f64,
    /// By class, and then by size.
    pub bins: Vec<ComparedBin>,
    /// The run that was judged.
    pub live: LiveRun,
}

impl Experiment {
    /// Runs the scenario live, and makes three comparisons for each class and size bin: the model
    /// with a long exact simulation, the live run with an exact replay of the same jobs, and the
    /// live run with the model.
    ///
    /// # Errors
    /// As for [`Experiment::run`].
    pub fn compare(&self) -> Result<Comparison, HarnessError> {
        self.compare_with(self.scenario.policy().clone())
    }

    /// Like [`Experiment::compare`], but judges the live run as if its policy were `expected`.
    ///
    /// # Errors
    /// As for [`Experiment::run`].
    pub fn compare_with(&self, expected: Policy) -> Result<Comparison, HarnessError> {
        Comparison::new(self.run()?, &self.scenario.with_policy(expected), &self.progress)
    }
}

impl Comparison {
    fn new(live: LiveRun, expected: &Scenario, progress: &Progress) -> Result<Self, HarnessError> {
        let steady = SteadyState::new(expected, &live, progress)?;
        let paired = Paired::tabulate(&live, expected, steady.model.as_ref())?;
        let rules = Rules::new(live.quantum, live.noise.wake_up);

        let mut bins = Vec::new();
        for (class, measured) in live.measurement.classes.iter().enumerate() {
            for (&(bin, summary), (_, paired)) in measured.bins.iter().zip(paired.of_class(class)) {
                let mean = |sum: f64| sum / summary.jobs as f64;
                let model = steady.model.as_ref().map(|_| mean(paired.model));
                let evidence = Evidence {
                    jobs: summary.jobs,
                    replay: mean(paired.replay),
                    excess: paired.excess.estimate(),
                    stall_delay: mean(paired.stall_delay),
                    steady: steady.evidence(class, bin, &summary, model),
                };
                let lateness = mean(paired.lateness);
                bins.push(ComparedBin {
                    class,
                    bin,
                    live: summary,
                    replay: lateness + mean(paired.replay),
                    fcfs: lateness + mean(paired.fcfs),
                    ps: lateness + mean(paired.ps),
                    model,
                    simulated: evidence.steady.map(|steady| steady.simulated),
                    finding: rules.judge(&evidence),
                });
            }
        }
        let interrupted = live.interrupted || steady.cut_short;
        let stalled_share = live.noise.stalled / live.length();
        let (verdict, reasons) = rules.conclude(&bins, expected, interrupted, stalled_share);
        Ok(Self {
            verdict,
            reasons,
            notes: steady.notes,
            expected: expected.policy().clone(),
            tolerance: verdict::TOLERANCE,
            allowance: rules.allowance(),
            bins,
            live,
        })
    }
}
