//! From the evidence on each bin to a verdict. Nothing here runs or measures anything.

use std::fmt;

use super::ComparedBin;
use crate::harness::Estimate;
use crate::workload::{Scenario, format_duration};

pub(super) const TOLERANCE: f64 = 0.05;
/// A bin with this many jobs is well filled.
const WELL_FILLED: u64 = 50;
const FEWEST_JOBS: u64 = 1000;
/// The share of the jobs that must be in well-filled bins.
const LEAST_COVERAGE: f64 = 0.8;
/// With a slower wake-up, in seconds, the allowance would excuse too much.
const SLOWEST_WAKE_UP: f64 = 1e-3;
/// The share of a run for which workers may be stalled.
const MOST_STALLED: f64 = 0.1;
/// For comparisons between different samples. It is high because every bin is a new chance of a
/// false alarm.
const STEADY_CONFIDENCE: f64 = 0.999;
/// For the claim that a bin which is outside the tolerance would be so again. One side of
/// this interval has 95%.
const PAIRED_CONFIDENCE: f64 = 0.9;

/// Whether a live run did what the theory says.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// Every well-filled bin is within the tolerance.
    Agree,
    /// Some bin is outside it, by more than noise can explain.
    Differ,
    /// The run was too short or too noisy to say.
    Inconclusive,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Agree => "agree",
            Self::Differ => "differ",
            Self::Inconclusive => "inconclusive",
        })
    }
}

/// What the comparisons say of one bin. `Display` gives a word or two for a table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Finding {
    /// Every comparison is within the tolerance.
    Agrees,
    /// It has too few jobs to be judged.
    FewJobs,
    /// The live run differs from the exact replay.
    Differs,
    /// The model differs from the long simulation.
    ModelDiffers,
    /// The live run is off the replay, but stalls or scatter could explain that.
    Noisy,
    /// The live run matches the replay, but it or the long simulation is far from the steady state.
    Unsettled,
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Agrees => "agrees",
            Self::FewJobs => "few jobs",
            Self::Differs => "differs",
            Self::ModelDiffers => "model differs",
            Self::Noisy => "noisy",
            Self::Unsettled => "unsettled",
        })
    }
}

/// The means of one bin, in seconds.
#[derive(Debug, Clone, Copy)]
pub(super) struct Evidence {
    pub jobs: u64,
    pub replay: f64,
    /// Live less replay, job by job.
    pub excess: Estimate,
    /// The most that stalls could have added to that.
    pub stall_delay: f64,
    pub steady: Option<SteadyEvidence>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct SteadyEvidence {
    pub live: Estimate,
    /// By the model, or else by the long simulation.
    pub expected: f64,
    pub simulated: Estimate,
    /// Long simulation less model, job by job.
    pub model_excess: Option<Estimate>,
    pub saw_the_tail: bool,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Rules {
    quantum: f64,
    wake_up: f64,
}

impl Rules {
    pub fn new(quantum: f64, wake_up: f64) -> Self {
        Self { quantum, wake_up }
    }

    pub fn allowance(&self) -> f64 {
        2.0 * self.quantum + self.wake_up
    }

    pub fn judge(&self, evidence: &Evidence) -> Finding {
        let &Evidence { jobs, replay, excess, stall_delay, steady } = evidence;
        if jobs < WELL_FILLED {
            return Finding::FewJobs;
        }
        let outside = excess.mean().abs() - (TOLERANCE * replay + self.allowance());
        if outside > stall_delay + excess.margin_at(PAIRED_CONFIDENCE) {
            return Finding::Differs;
        }
        match steady.map_or(Finding::Agrees, |steady| self.judge_steady_state(&steady)) {
            Finding::ModelDiffers => Finding::ModelDiffers,
            finding if outside <= 0.0 => finding,
            _ => Finding::Noisy,
        }
    }

    fn judge_steady_state(&self, steady: &SteadyEvidence) -> Finding {
        let model_holds = steady.model_excess.is_none_or(|excess| {
            let model = steady.simulated.mean() - excess.mean();
            excess.mean().abs() <= TOLERANCE * model + excess.margin_at(STEADY_CONFIDENCE)
        });
        let room = TOLERANCE * steady.expected + self.allowance();
        let distance = (steady.live.mean() - steady.expected).abs();
        if !model_holds && steady.saw_the_tail {
            Finding::ModelDiffers
        } else if model_holds && distance <= room + steady.live.margin_at(STEADY_CONFIDENCE) {
            Finding::Agrees
        } else {
            Finding::Unsettled
        }
    }

    /// The verdict and its reasons.
    pub fn conclude(
        &self,
        bins: &[ComparedBin],
        scenario: &Scenario,
        interrupted: bool,
        stalled_share: f64,
    ) -> (Verdict, Vec<String>) {
        let judged = || bins.iter().filter(|bin| bin.finding != Finding::FewJobs);
        let jobs: u64 = bins.iter().map(|bin| bin.live.jobs).sum();
        let covered: u64 = judged().map(|bin| bin.live.jobs).sum();
        let obstacle = if interrupted {
            Some("the run was interrupted".to_owned())
        } else if jobs < FEWEST_JOBS {
            Some(format!("too few jobs: {jobs}, and a verdict needs {FEWEST_JOBS}; run for longer"))
        } else if (covered as f64) < LEAST_COVERAGE * jobs as f64 {
            Some(format!(
                "too few jobs: only {covered} of {jobs} are in bins of {WELL_FILLED} or more; \
                 run for longer"
            ))
        } else if self.wake_up > SLOWEST_WAKE_UP {
            let wake_up = format_duration(self.wake_up);
            Some(format!("a worker took {wake_up} to wake; use a quieter machine or fewer workers"))
        } else if stalled_share > MOST_STALLED {
            Some(format!(
                "the host stalled a worker for {:.0}% of the run; use a quieter machine or fewer \
                 workers",
                100.0 * stalled_share
            ))
        } else {
            None
        };
        if let Some(reason) = obstacle {
            return (Verdict::Inconclusive, vec![reason]);
        }
        let outcomes = [
            (Verdict::Differ, [Finding::Differs, Finding::ModelDiffers]),
            (Verdict::Inconclusive, [Finding::Noisy, Finding::Unsettled]),
        ];
        for (verdict, findings) in outcomes {
            let at_fault = bins.iter().filter(|bin| findings.contains(&bin.finding));
            let reasons: Vec<String> = at_fault.map(|bin| describe(bin, scenario)).collect();
            if !reasons.is_empty() {
                return (verdict, reasons);
            }
        }
        let reason = format!(
            "every well-filled bin is within {}% + {} of the exact replay ({} of {} bins, {covered} \
             of {jobs} jobs)",
            TOLERANCE * 100.0,
            format_duration(self.allowance()),
            judged().count(),
            bins.len(),
        );
        (Verdict::Agree, vec![reason])
    }
}

fn describe(bin: &ComparedBin, scenario: &Scenario) -> String {
    let shown = |time: Option<f64>| time.map_or_else(|| "none".to_owned(), format_duration);
    let (live, replay) = (format_duration(bin.live.sojourn.mean()), format_duration(bin.replay));
    let (model, simulated) = (shown(bin.model), shown(bin.simulated.map(|mean| mean.mean())));
    let problem = match bin.finding {
        Finding::ModelDiffers => format!("model {model} against {simulated} in a long simulation"),
        Finding::Unsettled => format!(
            "live {live} matches its replay, but has not settled (model {model}, long simulation \
             {simulated}); run for longer, or on a quieter machine"
        ),
        Finding::Noisy => format!(
            "live {live} against {replay} in the exact replay, which stalls or scatter could \
             explain; run for longer, or on a quieter machine"
        ),
        _ => format!("live {live} against {replay} in the exact replay"),
    };
    format!("class {:?}, sizes {}: {problem}", scenario.classes()[bin.class].name(), bin.bin)
}
