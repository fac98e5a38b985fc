//! How far a bin may be from the theory. Nothing here runs or measures anything.

use super::finding::{Check, Finding};
use crate::harness::Estimate;
use crate::harness::measure::BatchMeans;

const TOLERANCE: f64 = 0.05;
/// Beside long calls the system shares the cores, and does so far less evenly than the simulation.
const TOLERANCE_WITH_CALLS: f64 = 0.2;
/// What a job may then wait for a core, in seconds: on average, and at the 99th percentile.
const WAIT_FOR_CORE: (f64, f64) = (0.001, 0.004);
/// A bin with this many jobs is well filled.
pub(super) const WELL_FILLED: u64 = 50;
/// An interval that is wider than this part of its mean could not tell the mean from its half.
const WIDEST_INTERVAL: f64 = 0.5;
/// For comparisons between different samples, and of the few jobs in a tail. It is high because
/// every bin is a new chance of a false alarm.
pub(super) const HIGH_CONFIDENCE: f64 = 0.999;
/// For the claim that a mean which is outside the tolerance would be so again. One side of this
/// interval has 95%.
const PAIRED_CONFIDENCE: f64 = 0.9;

/// Where hiccups were not measured, they may have hit this share of a bin's jobs.
const UNSEEN_STALLS: f64 = 0.05;

/// One job's sojourns, in seconds.
#[derive(Debug, Clone, Copy)]
pub(super) struct Paired {
    /// Its place in the order of arrival.
    pub index: u64,
    pub live: f64,
    pub exact: f64,
    pub with_quantum: f64,
    /// The most that hiccups could have added, since a replay has their effect only roughly.
    pub stall_delay: f64,
}

/// A bin's jobs beside the long run. Times are mean sojourns, in seconds.
#[derive(Debug, Clone, Copy)]
pub(super) struct SteadyEvidence {
    /// With the interval of a run of this length.
    pub without_stalls: Estimate,
    /// By the model, or else by the long simulation.
    pub expected: f64,
    pub simulated: Estimate,
    /// Long simulation less model, job by job.
    pub model_excess: Option<Estimate>,
    pub saw_the_tail: bool,
    /// Whether the arrivals are known to be those of the model, so that a miss counts.
    pub binding: bool,
}

impl SteadyEvidence {
    pub fn limit(&self) -> f64 {
        TOLERANCE * self.expected + self.without_stalls.margin_at(HIGH_CONFIDENCE)
    }

    fn model_is_off(&self) -> bool {
        self.model_excess.is_some_and(|excess| {
            let model = self.simulated.mean() - excess.mean();
            excess.mean().abs() > TOLERANCE * model + excess.margin_at(HIGH_CONFIDENCE)
        })
    }

    fn check(&self) -> Check {
        let distance = (self.without_stalls.mean() - self.expected).abs();
        if self.model_is_off() || distance > self.limit() {
            Check::Fails
        } else if self.without_stalls.margin_at(HIGH_CONFIDENCE) > WIDEST_INTERVAL * self.expected {
            Check::NotMade
        } else {
            Check::Holds
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Judgement {
    pub finding: Finding,
    /// Whether the finding is a miss that neither hiccups nor scatter could explain.
    pub is_proven: bool,
    pub p99: Check,
    pub model: Check,
}

/// How far one run may be from its replay. Times are in seconds.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tolerance {
    pub quantum: f64,
    pub wake_up: f64,
    pub has_calls: bool,
}

impl Tolerance {
    pub fn fraction(&self) -> f64 {
        if self.has_calls { TOLERANCE_WITH_CALLS } else { TOLERANCE }
    }

    /// What the run is judged by, in words.
    pub fn replay_name(&self) -> &'static str {
        if self.has_calls { "the simulation of long calls" } else { "the exact replay" }
    }

    pub fn allowance(&self) -> f64 {
        2.0 * self.quantum + self.wake_up + if self.has_calls { WAIT_FOR_CORE.0 } else { 0.0 }
    }

    /// How far a live time may be from a replayed one.
    pub fn limit(&self, replayed: f64) -> f64 {
        self.fraction() * replayed + self.allowance()
    }

    pub fn judge(&self, jobs: &[Paired], steady: Option<&SteadyEvidence>) -> Judgement {
        if (jobs.len() as u64) < WELL_FILLED {
            let (p99, model) = (Check::NotMade, Check::NotMade);
            return Judgement { finding: Finding::FewJobs, is_proven: false, p99, model };
        }
        let (p99, model) = (self.check_p99(jobs), steady.map_or(Check::NotMade, |s| s.check()));
        let missed = steady.filter(|steady| steady.binding && model == Check::Fails);
        let (finding, is_proven) = match self.judge_mean(jobs) {
            proven @ (_, true) => proven,
            _ if p99 == Check::Fails => (Finding::P99Differs, true),
            _ if missed.is_some_and(|steady| steady.model_is_off() && steady.saw_the_tail) => {
                (Finding::ModelDiffers, true)
            }
            (Finding::Agrees, _) if missed.is_some() => (Finding::Unsettled, false),
            unproven => unproven,
        };
        Judgement { finding, is_proven, p99, model }
    }

    /// The finding, and whether it is proven.
    pub fn judge_mean(&self, jobs: &[Paired]) -> (Finding, bool) {
        let exact = estimate(jobs, |job| job.exact).mean();
        let excess = estimate(jobs, |job| job.live - job.exact);
        let slicing = estimate(jobs, |job| job.with_quantum - job.exact);
        let (limit, scatter) = (self.limit(exact), excess.margin_at(PAIRED_CONFIDENCE));
        if excess.mean().abs() <= limit {
            let is_vague = scatter > limit.max(WIDEST_INTERVAL * exact);
            return (if is_vague { Finding::NotCompared } else { Finding::Agrees }, false);
        }
        let stall_delay = estimate(jobs, |job| job.stall_delay).mean();
        let is_proven = excess.mean().abs() > limit + scatter + stall_delay;
        let left_over = (excess.mean() - slicing.mean()).abs();
        if left_over < slicing.mean().abs() && left_over <= limit + stall_delay {
            let misses_by_itself =
                slicing.mean().abs() > limit + slicing.margin_at(PAIRED_CONFIDENCE);
            return (Finding::Quantum, is_proven || misses_by_itself);
        }
        (if is_proven { Finding::Differs } else { Finding::Noisy }, is_proven)
    }

    /// The slowest jobs wait for a turn of each of many others, which two quanta do not cover. So
    /// the live p99 may lie anywhere from the exact replay's to that of the one with the quantum.
    fn check_p99(&self, jobs: &[Paired]) -> Check {
        let (exact, sliced) = (p99(jobs, |job| job.exact), p99(jobs, |job| job.with_quantum));
        let least = exact.min(sliced) - self.limit(exact);
        let most = exact.max(sliced)
            + self.limit(exact)
            + if self.has_calls { WAIT_FOR_CORE.1 } else { 0.0 };
        if (least..=most).contains(&p99(jobs, |job| job.live)) {
            return Check::Holds;
        }
        // A percentile has no simple interval, but the share of the jobs beyond a bound has.
        let too_many_are_slow = |job: &Paired| {
            f64::from(job.live - job.stall_delay > most) - f64::from(job.exact > exact)
        };
        let too_few_are_slow = |job: &Paired| {
            f64::from(job.exact >= exact) - f64::from(job.live + job.stall_delay >= least)
        };
        let shares = [estimate(jobs, too_many_are_slow), estimate(jobs, too_few_are_slow)];
        if shares.iter().any(|share| share.mean() > share.margin_at(HIGH_CONFIDENCE)) {
            Check::Fails
        } else {
            Check::NotMade
        }
    }
}

/// Takes the jobs that were furthest behind both replays to have been stalled. That can turn a
/// proven miss into a doubt, but never into agreement.
pub(super) fn allow_for_unseen_stalls(jobs: &mut [Paired]) {
    let delay = |job: &Paired| (job.live - job.exact.max(job.with_quantum)).max(0.0);
    let stalled = (UNSEEN_STALLS * jobs.len() as f64).ceil() as usize;
    jobs.sort_by(|a, b| delay(b).total_cmp(&delay(a)));
    jobs[..stalled].iter_mut().for_each(|job| job.stall_delay = delay(job));
}

fn estimate(jobs: &[Paired], value: impl Fn(&Paired) -> f64) -> Estimate {
    let mut means = BatchMeans::default();
    jobs.iter().for_each(|job| means.record(job.index, value(job)));
    means.estimate()
}

/// The least value that 99% of `items` do not exceed. There is at least one.
pub(super) fn p99<T>(items: &[T], value: impl Fn(&T) -> f64) -> f64 {
    let mut values: Vec<f64> = items.iter().map(value).collect();
    let place = (99 * values.len()).div_ceil(100) - 1;
    *values.select_nth_unstable_by(place, f64::total_cmp).1
}
