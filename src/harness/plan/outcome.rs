//! What a planner found.

use super::doubt::{Replay, hides_waits};
use super::{Doubt, Interval, PlanError};
use crate::Policy;
use crate::policy::duration::to_seconds;
use crate::schedule::PACED_FROM_AGE;
use crate::schedule::replay::PACED_SHARE;
use crate::workload::Scenario;

/// A smaller gain for the short jobs is not worth a new scheduler.
const WORTHWHILE: f64 = 1.5;
/// Nor is one of fewer seconds than this, which the real scheduler's time slices would use up.
const LEAST_SAVING: f64 = 200e-6;
/// Fewer jobs than this cannot show that sizes are alike: the rare long one may not be among them.
const FEWEST_ALIKE: usize = 100;

/// The load from which the queue grows for ever. Pacing keeps a part of the quota from old jobs.
pub(super) fn steady_load(scenario: &Scenario) -> f64 {
    let has_old_jobs = scenario.pooled_sizes().max() > to_seconds(PACED_FROM_AGE);
    let quota = scenario.cpu_quota().filter(|_| scenario.is_paced() && has_old_jobs);
    quota.map_or(1.0, |quota| (PACED_SHARE * quota / scenario.capacity()).min(1.0))
}

/// What one policy would give. Its own figures are for jobs that have checkpoints, and so can be
/// interrupted at any moment. Times are in seconds.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Outlook {
    /// The policy.
    pub policy: Policy,
    /// The chosen quantile of the short jobs' sojourn, at the present load.
    pub short_sojourn: Interval,
    /// The mean sojourn of the longest 1% of jobs, if any were simulated.
    pub long_sojourn: Option<Interval>,
    /// The mean sojourn of all jobs.
    pub mean_sojourn: Interval,
    /// The highest load at which the present workers meet the target, up to
    /// [`Plan::HIGHEST_LOAD`]. `None` if there is no target, or no load meets it.
    pub max_load: Option<Interval>,
    /// The fewest workers that meet the target with the present traffic. `None` if there is no
    /// target, or no number meets it. A CPU quota is taken to be as many cores.
    pub min_workers: Option<Interval<usize>>,
    /// Loads in rising order, each with a rough `short_sojourn`, for a plot.
    pub by_load: Vec<(f64, f64)>,
    /// The same figures for code that is left as it is, in which each job is one call.
    pub without_checkpoints: Forecast,
}

/// The figures of an [`Outlook`], for jobs with checkpoints or for jobs without.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// As [`Outlook::short_sojourn`].
    pub short_sojourn: Interval,
    /// As [`Outlook::long_sojourn`].
    pub long_sojourn: Option<Interval>,
    /// As [`Outlook::mean_sojourn`].
    pub mean_sojourn: Interval,
    /// As [`Outlook::max_load`].
    pub max_load: Option<Interval>,
    /// As [`Outlook::min_workers`].
    pub min_workers: Option<Interval<usize>>,
    /// As [`Outlook::by_load`].
    pub by_load: Vec<(f64, f64)>,
}

impl Outlook {
    pub(super) fn new(policy: Policy, own: Forecast, without_checkpoints: Forecast) -> Self {
        let Forecast { short_sojourn, long_sojourn, mean_sojourn, max_load, min_workers, by_load } =
            own;
        Self {
            policy,
            short_sojourn,
            long_sojourn,
            mean_sojourn,
            max_load,
            min_workers,
            by_load,
            without_checkpoints,
        }
    }

    /// Its own figures, in the form of [`without_checkpoints`](Self::without_checkpoints).
    pub fn with_checkpoints(&self) -> Forecast {
        let &Self { short_sojourn, long_sojourn, mean_sojourn, max_load, min_workers, .. } = self;
        let by_load = self.by_load.clone();
        Forecast { short_sojourn, long_sojourn, mean_sojourn, max_load, min_workers, by_load }
    }
}

/// Whether the short jobs would gain, at the present load.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Advice {
    /// The best policy makes them at least 1.5 times as fast, by more than the uncertainty.
    Helps,
    /// They hardly wait as it is.
    LoadIsLow,
    /// They wait for jobs that are not much longer than they are.
    SizesAreAlike,
    /// None of the policies gains enough, for neither of those reasons.
    NoGain,
    /// There are too few jobs to tell, or there is a [`Plan::doubt`].
    Unsure,
    /// The load is 1 or more, or more than pacing leaves of a quota, so no policy keeps up.
    Overloaded,
}

/// What a [`Planner`](super::Planner) found.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The answer in a word, for code that has no checkpoints.
    pub advice: Advice,
    /// The answer if checkpoints are added.
    pub advice_with_checkpoints: Advice,
    /// Why the recorded sizes cannot bear a verdict. The advice is then [`Advice::Unsure`].
    pub doubt: Option<Doubt>,
    /// First come, first served, which is how tokio runs handlers that do not yield.
    pub today: Outlook,
    /// The policies that were asked for, in order.
    pub policies: Vec<Outlook>,
    /// The tuned policy, if one was asked for. It is a plain one, if tuning found no better.
    pub tuned: Option<Outlook>,
    /// Jobs up to this size, in seconds, are short.
    pub short_size: f64,
    /// Their quantile if no job ever waited. No target below this can be met.
    pub least_sojourn: f64,
    /// How many jobs each simulation had.
    pub jobs: usize,
}

impl Plan {
    /// No higher load is tried. Short jobs may meet a target beyond it, while long ones pile up.
    pub const HIGHEST_LOAD: f64 = 0.99;

    /// The policy under which short jobs are fastest if there are checkpoints, or the first of
    /// those that tie.
    pub fn best(&self) -> &Outlook {
        self.best_by(|outlook| outlook.short_sojourn)
    }

    /// The same for code that has none.
    pub fn best_without_checkpoints(&self) -> &Outlook {
        self.best_by(|outlook| outlook.without_checkpoints.short_sojourn)
    }

    fn best_by(&self, short: fn(&Outlook) -> Interval) -> &Outlook {
        let others = self.policies.iter().chain(&self.tuned);
        others.fold(
            &self.today,
            |best, other| {
                if short(other).value < short(best).value { other } else { best }
            },
        )
    }

    /// Gives the advice that the figures bear, unless the log that they came from speaks against it.
    pub(super) fn judge(&mut self, scenario: &Scenario) -> Result<(), PlanError> {
        let sizes = scenario.pooled_sizes();
        let variation = sizes.second_moment() / sizes.mean().powi(2) - 1.0;
        let unchanged = self.best_without_checkpoints().without_checkpoints.short_sojourn;
        let bests = [unchanged, self.best().short_sojourn];
        let load = scenario.load() / steady_load(scenario);
        let advice = bests.map(|best| self.advise(best, load, variation));
        let promised = advice.iter().position(|&advice| advice == Advice::Helps);
        let replay = Replay::of(scenario)?;
        self.doubt = match (Doubt::beside(scenario, replay), replay.zip(promised), advice[1]) {
            // What the log has beyond the replay is a wait for something else, which would stay.
            (None, Some((replay, promised)), _) => {
                let other = (replay.logged - replay.predicted).max(0.0);
                let [today, best] =
                    [self.today.short_sojourn, bests[promised]].map(|s| s.value + other);
                (today < WORTHWHILE * best).then(|| replay.doubt())
            }
            (None, _, Advice::LoadIsLow | Advice::NoGain) => {
                hides_waits(scenario)?.then_some(Doubt::HiddenWaits)
            }
            (doubt, ..) => doubt,
        };
        [self.advice, self.advice_with_checkpoints] =
            if self.doubt.is_some() { [Advice::Unsure; 2] } else { advice };
        Ok(())
    }

    /// `variation` is the sizes' variance over their squared mean.
    fn advise(&self, best: Interval, load: f64, variation: f64) -> Advice {
        let today = self.today.short_sojourn;
        let is_gain = |from: f64, to: f64| from >= WORTHWHILE * to && from - to >= LEAST_SAVING;
        // Up to the exponential's variation, which is 1, what some jobs gain the others lose.
        let are_alike = variation < 1.1 && self.jobs >= FEWEST_ALIKE;
        if load >= 1.0 {
            Advice::Overloaded
        } else if today.high.is_none() && !are_alike {
            Advice::Unsure
        } else if !is_gain(today.value, self.least_sojourn) {
            Advice::LoadIsLow
        } else if are_alike && !is_gain(today.value, WORTHWHILE * best.value) {
            Advice::SizesAreAlike
        } else if !is_gain(today.value, best.value) {
            Advice::NoGain
        } else if best.high_or_infinity() < today.low {
            Advice::Helps
        } else {
            Advice::Unsure
        }
    }
}
