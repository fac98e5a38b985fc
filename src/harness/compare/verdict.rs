//! From the findings on each bin to a verdict and its reasons.

use super::bin::ComparedBin;
use super::calls::ComparedCalls;
use super::finding::{Check, Finding, Verdict};
use super::tolerance::{Tolerance, WELL_FILLED};
use crate::harness::LiveRun;
use crate::workload::{Scenario, format_duration};

const FEWEST_JOBS: u64 = 1000;
/// The share of the jobs that must be in bins that were judged.
const LEAST_COVERAGE: f64 = 0.8;
/// With a slower wake-up, in seconds, the allowance would excuse too much.
const SLOWEST_WAKE_UP: f64 = 1e-3;
/// With spawns that are later on average, in seconds, the run was not the one that was planned.
const MOST_LATENESS: f64 = 5e-3;
/// The share of a run for which workers may be stalled.
const MOST_STALLED: f64 = 0.1;

/// All that a verdict is drawn from.
pub(super) struct Case<'a> {
    pub live: &'a LiveRun,
    pub expected: &'a Scenario,
    pub tolerance: Tolerance,
    /// Each with whether its finding is a proven miss.
    pub bins: &'a [(ComparedBin, bool)],
    pub long_calls: Option<(ComparedCalls, bool)>,
    pub better_fit: Option<String>,
    pub interrupted: bool,
}

impl Case<'_> {
    pub fn conclude(&self) -> (Verdict, Vec<String>) {
        if let Some(reason) = self.obstacle() {
            return (Verdict::Inconclusive, vec![reason]);
        }
        let proven = self.bins.iter().filter(|(_, is_proven)| *is_proven);
        let mut reasons: Vec<String> =
            proven.map(|(bin, _)| self.describe(bin)).chain(self.better_fit.clone()).collect();
        reasons.extend(self.long_calls.filter(|calls| calls.1).map(describe_calls));
        if !reasons.is_empty() {
            return (Verdict::Differ, reasons);
        }
        let doubtful = self.found(&[Finding::Noisy, Finding::Unsettled, Finding::Quantum]);
        let mut reasons: Vec<String> = doubtful.map(|bin| self.describe(bin)).collect();
        let missed = self.long_calls.filter(|(calls, _)| calls.finding != Finding::Agrees);
        reasons.extend(missed.map(describe_calls));
        let (jobs, vague) = (self.jobs(), self.jobs_found(&[Finding::NotCompared]));
        let covered = jobs - vague - self.jobs_found(&[Finding::FewJobs]);
        if (covered as f64) < LEAST_COVERAGE * jobs as f64 {
            reasons.push(format!(
                "{vague} of {jobs} jobs are in bins that scatter too widely to be compared; run \
                 for longer, or on a quieter machine"
            ));
        }
        if !reasons.is_empty() {
            return (Verdict::Inconclusive, reasons);
        }
        let shown = self.what_was_shown(covered).into_iter();
        (Verdict::Agree, shown.chain(self.long_calls.map(describe_calls)).collect())
    }

    /// Why no verdict can be drawn at all.
    fn obstacle(&self) -> Option<String> {
        const QUIETER: &str = "use a quieter machine or fewer workers";
        let (noise, jobs) = (&self.live.noise, self.jobs());
        let filled = jobs - self.jobs_found(&[Finding::FewJobs]);
        let stalled = noise.stalled / self.live.length();
        let mostly_outside = self.live.logged.filter(|log| jobs < FEWEST_JOBS.min(log.jobs / 2));
        Some(if self.interrupted {
            "the run was interrupted".to_owned()
        } else if let Some(logged) = mostly_outside {
            format!(
                "too few jobs: only {jobs} of the {} in the log can be judged, and a verdict needs \
                 {FEWEST_JOBS}; log for longer, or log jobs that do not park",
                logged.jobs
            )
        } else if jobs < FEWEST_JOBS {
            format!("too few jobs: {jobs}, and a verdict needs {FEWEST_JOBS}; run for longer")
        } else if (filled as f64) < LEAST_COVERAGE * jobs as f64 {
            format!(
                "too few jobs: only {filled} of {jobs} are in bins of {WELL_FILLED} or more; run \
                 for longer"
            )
        } else if noise.wake_up > SLOWEST_WAKE_UP {
            format!("a worker took {} to wake; {QUIETER}", format_duration(noise.wake_up))
        } else if noise.mean_lateness > MOST_LATENESS {
            let late = format_duration(noise.mean_lateness);
            format!("jobs were spawned {late} late on average; {QUIETER}")
        } else if stalled > MOST_STALLED {
            format!("the host's hiccups took {:.0}% of the run; {QUIETER}", 100.0 * stalled)
        } else {
            return None;
        })
    }

    fn what_was_shown(&self, covered: u64) -> Vec<String> {
        let agreeing = || self.found(&[Finding::Agrees]);
        let tally = |what: &str, check: fn(&ComparedBin) -> Check| {
            let count = |wanted| agreeing().filter(|bin| check(bin) == wanted).count();
            let mut sentence = format!("{what} in {} of them", count(Check::Holds));
            if let missed @ 1.. = count(Check::Fails) {
                sentence += &format!(", and not in {missed}");
            }
            if let not_made @ 1.. = count(Check::NotMade) {
                sentence += &format!("; in {not_made} that comparison was not made");
            }
            sentence
        };
        let means = format!(
            "every well-filled bin that was compared is within {}% + {} of {} ({} of \
             {} bins, {covered} of {} jobs)",
            self.tolerance.fraction() * 100.0,
            format_duration(self.tolerance.allowance()),
            self.tolerance.replay_name(),
            agreeing().count(),
            self.bins.len(),
            self.jobs(),
        );
        let steady = match agreeing().any(|bin| bin.model.is_some()) {
            true => "the model matches",
            false => "the long simulation matches",
        };
        vec![means, tally("the p99 matches", |b| b.p99_check), tally(steady, |b| b.model_check)]
    }

    fn found<'a>(&'a self, findings: &'a [Finding]) -> impl Iterator<Item = &'a ComparedBin> {
        self.bins.iter().map(|(bin, _)| bin).filter(|bin| findings.contains(&bin.finding))
    }

    fn jobs_found(&self, findings: &[Finding]) -> u64 {
        self.found(findings).map(|bin| bin.live.jobs).sum()
    }

    fn jobs(&self) -> u64 {
        self.bins.iter().map(|(bin, _)| bin.live.jobs).sum()
    }

    fn describe(&self, bin: &ComparedBin) -> String {
        let shown = |time: Option<f64>| time.map_or_else(|| "none".to_owned(), format_duration);
        let (model, simulated) = (shown(bin.model), shown(bin.simulated.map(|mean| mean.mean())));
        let [live, replay] = [bin.live.sojourn.mean(), bin.replay].map(format_duration);
        let replay_name = self.tolerance.replay_name();
        let miss = format!("live {live} against {replay} in {replay_name}");
        let problem = match bin.finding {
            Finding::ModelDiffers => {
                format!("model {model} against {simulated} in a long simulation")
            }
            Finding::Unsettled => format!(
                "live {live} matches its replay, but has not settled ({} with no hiccups, model \
                 {model}, long simulation {simulated}); run for longer",
                shown(bin.without_stalls),
            ),
            Finding::Noisy => format!(
                "{miss}, which hiccups or scatter could explain; run for longer, or on a quieter \
                 machine"
            ),
            Finding::Quantum => format!(
                "{miss}. The quantum is the cause: with turns of {}, even a perfect machine gives \
                 {}; use a shorter quantum",
                format_duration(self.live.quantum),
                format_duration(bin.with_quantum),
            ),
            Finding::P99Differs => {
                let [live, replay] = [bin.live.p99, bin.replay_p99].map(format_duration);
                format!("live p99 {live} against {replay} in {replay_name}")
            }
            _ => miss,
        };
        let class = self.expected.classes()[bin.class].name();
        format!("class {class:?}, sizes {}: {problem}", bin.bin)
    }
}

fn describe_calls((calls, is_proven): (ComparedCalls, bool)) -> String {
    let [live, replay, limit] = [calls.live, calls.replay, calls.limit].map(format_duration);
    let ending = match calls.finding {
        Finding::Agrees => "",
        _ if is_proven => ", which is past the limit",
        _ => ", but they scatter too widely to tell; log for longer",
    };
    format!(
        "{} long calls, with {:.0}% of the work: live {live} against {replay} ± {limit} in their \
         simulation{ending}",
        calls.jobs,
        100.0 * calls.work
    )
}
