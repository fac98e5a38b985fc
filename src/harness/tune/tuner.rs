//! The tuner's settings, and how it comes to a recommendation.

use super::candidate::{Candidate, reweighted};
use super::cost::Cost;
use super::effort::{self, MAX_MODELLED_CLASSES, MAX_WORKERS};
use super::judge::Judge;
use super::search::Search;
use super::{Family, Method, Objective, Score, TuneError, Tuning};
use crate::Policy;
use crate::harness::Progress;
use crate::model::{ModelError, Precision};
use crate::workload::Scenario;

/// By the model, a family must beat FCFS and PS by this much to be recommended.
const MODELLED_GAIN: f64 = 0.004;
/// The same by simulation, where a search can fit the noise.
const SIMULATED_GAIN: f64 = 0.02;
/// The scenario's own policy, and then the model's choice for a trace, stand unless another is
/// better by this much.
const CHANGE_GAIN: f64 = 0.002;
/// How often a search is tried again with a tighter cap.
const RETRIES: usize = 3;

/// A score, and the class weights behind it if they are not the scenario's own.
type Choice = (Score, Vec<f64>);
/// Thresholds, each with its objective.
type Curve = Vec<(f64, f64)>;

/// Finds the best policy of a family for a workload.
///
/// It uses the exact model where there is one. For a quantile, several workers, over eight classes
/// or a trace's own arrivals, it simulates the same jobs under every policy. The same scenario
/// always gives the same answer.
///
/// It scans one threshold, changes one number at a time, and adds a level while that gains 0.5%.
/// Where it costs under 0.2%, a threshold is rounded up, and lifted clear of a size that many jobs
/// share, since those would drop a level whenever they ran slightly long. A histogram is searched
/// in a condensed copy, and the choice is scored on the real one.
///
/// A simulated search tries each policy on 50,000 jobs, and scores its choice on 300,000. Both are
/// fewer on many workers, and a longer trace is sampled in eight evenly spaced stretches.
///
/// ```
/// use timeshare::harness::{Family, Tuner};
/// use timeshare::workload::Scenario;
///
/// let sizes = "discrete:0.99@100us,0.01@20ms".parse()?;
/// let scenario = Scenario::builder().sizes(sizes).load(0.8).build()?;
/// let tuning = Tuner::new().family(Family::Tlps).tune(&scenario)?;
/// assert!(tuning.best.mean_sojourn < 0.85 * tuning.ps.mean_sojourn);
/// assert!(tuning.best.policy.to_string().starts_with("tlps:"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Tuner {
    pub(super) family: Family,
    objective: Objective,
    long_cap: Option<f64>,
    progress: Progress,
}

impl Tuner {
    /// Searches `tlps` for the lowest mean sojourn, with no cap.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the policies to choose among.
    pub fn family(self, family: Family) -> Self {
        Self { family, ..self }
    }

    /// Sets what to minimise.
    pub fn objective(self, objective: Objective) -> Self {
        Self { objective, ..self }
    }

    /// Holds the mean sojourn of the longest 1% of jobs to `factor` times what PS gives them. The
    /// factor is 1 or more.
    pub fn long_cap(self, factor: f64) -> Self {
        Self { long_cap: Some(factor), ..self }
    }

    /// Reports to `progress`. If that is stopped, the search ends with the best policy so far.
    pub fn progress(self, progress: &Progress) -> Self {
        Self { progress: progress.clone(), ..self }
    }

    /// Finds the best policy for the scenario's jobs. Its own policy is only scored for contrast.
    /// If that has [the rules for overload](Policy::with_overload_rules), as the default has, the
    /// recommended one keeps them, unless it is `fcfs`.
    ///
    /// # Errors
    /// If a setting is out of range, Poisson arrivals have a load of 1 or more, there are over 256
    /// workers, or `dps` is asked of one class.
    pub fn tune(&self, scenario: &Scenario) -> Result<Tuning, TuneError> {
        self.check(scenario.workers())?;
        if self.family == Family::Dps && scenario.classes().len() == 1 {
            return Err(TuneError::OneClass);
        }
        if scenario.is_poisson() && scenario.load() >= 1.0 {
            return Err(ModelError::NoSteadyState { load: scenario.load() }.into());
        }
        let judge = self.judge(scenario)?;
        let plain = |policy| judge.score(&policy, &[]);
        let (ps, fcfs) = (plain(Policy::ps())?, plain(Policy::fcfs())?);
        let (gittins, srpt) = (plain(Policy::gittins())?, plain(Policy::srpt())?);
        let given = plain(scenario.policy().clone()).ok();
        let default = match *scenario.policy() == Policy::default() {
            true => given.clone(),
            false => plain(Policy::default()).ok(),
        };
        let beats = |one: &Score, other: &Score, gain| {
            Cost::of(one, self.cap(&ps)).beats(Cost::of(other, self.cap(&ps)), gain)
        };

        let poisson_choice = self.poisson_choice(scenario).and_then(|found| choice(&judge, &found));
        let (found, by_threshold) = self.find(scenario, &judge, self.cap(&ps))?;
        let own = given.clone().filter(|given| self.family.has(&given.policy));
        let choices = [own.map(|own| (own, Vec::new())), poisson_choice.clone(), found];
        let found = choices.into_iter().flatten().reduce(|earlier, later| {
            if beats(&later.0, &earlier.0, CHANGE_GAIN) { later } else { earlier }
        });

        let gain = if judge.method() == Method::Model { MODELLED_GAIN } else { SIMULATED_GAIN };
        let found = found.filter(|(best, _)| beats(best, &fcfs, gain) && beats(best, &ps, gain));
        let helps = found.is_some();
        let fallback = if beats(&fcfs, &ps, gain) { &fcfs } else { &ps };
        let (best, class_weights) = found.unwrap_or_else(|| (fallback.clone(), Vec::new()));
        // The rules act only under overload, so the scores hold with them.
        let with_rules =
            |score: Score| Score { policy: score.policy.with_rules_of(scenario.policy()), ..score };
        let best = with_rules(best);
        Ok(Tuning {
            scenario: reweighted(scenario, &class_weights)?.with_policy(best.policy.clone()),
            helps,
            method: judge.method(),
            best,
            fcfs,
            ps,
            gittins,
            srpt,
            given,
            default,
            poisson_choice: poisson_choice.map(|(score, _)| with_rules(score)),
            by_threshold,
        })
    }

    /// Searches with a quicker judge than `judge`, which then scores the result. The curve is
    /// scaled to pass through that score.
    fn find(
        &self,
        scenario: &Scenario,
        judge: &Judge,
        cap: f64,
    ) -> Result<(Option<Choice>, Curve), TuneError> {
        let quick = self.judge_with(scenario, Precision::COARSE, effort::trial_jobs(scenario))?;
        let mut search = self.search(&quick)?;
        let mut best = search.best(self.family);
        let mut found = choice(judge, &best);
        // What just meets the cap on the search's jobs can miss it on more of them.
        for _ in 0..RETRIES {
            let Some((missed, _)) = found.as_ref().filter(|f| f.0.long_sojourn > cap) else {
                break;
            };
            search.tighten((cap / missed.long_sojourn).powi(2).min(0.999));
            best = search.best(self.family);
            found = choice(judge, &best);
        }
        let Some((Score { objective, .. }, _)) = found else { return Ok((None, Vec::new())) };
        let curve = search.curve(&best, self.family).into_iter();
        Ok((found, curve.map(|(threshold, share)| (threshold, share * objective)).collect()))
    }

    /// What the search alone finds, for a caller that does its own scoring.
    pub(in crate::harness) fn best_policy(&self, scenario: &Scenario) -> Result<Policy, TuneError> {
        let quick = self.judge_with(scenario, Precision::COARSE, effort::trial_jobs(scenario))?;
        let best = self.search(&quick)?.best(self.family).policy().unwrap_or_default();
        Ok(best.with_rules_of(scenario.policy()))
    }

    /// Whether `policy` beats the scenario's own by the share `gain`, or that cannot be scored.
    pub(super) fn prefers(&self, policy: &Policy, scenario: &Scenario, gain: f64) -> bool {
        let compare = || {
            let judge = self.judge(scenario)?;
            let cap = self.cap(&judge.score(&Policy::ps(), &[])?);
            let cost = |policy| judge.score(policy, &[]).map(|score| Cost::of(&score, cap));
            let new = cost(policy)?;
            Ok::<_, TuneError>(cost(scenario.policy()).map_or(true, |old| new.beats(old, gain)))
        };
        policy != scenario.policy() && compare().unwrap_or(false)
    }

    pub(in crate::harness) fn check(&self, workers: usize) -> Result<(), TuneError> {
        if workers > MAX_WORKERS {
            let allowed = "at most 256 for tuning; with more, jobs seldom wait at all";
            return Err(TuneError::out_of_range("workers", workers.to_string(), allowed));
        }
        let refuse = |name, value: f64, allowed| {
            Err(TuneError::out_of_range(name, format!("{value:?}"), allowed))
        };
        let is_share = |value: f64| value > 0.0 && value <= 1.0;
        match (self.long_cap, self.objective) {
            (Some(cap), _) if !(1.0..f64::INFINITY).contains(&cap) => {
                refuse("the cap on long jobs", cap, "1 or more, such as 1.2 for 20% slower than ps")
            }
            (_, Objective::ShortQuantile { quantile, .. }) if !is_share(quantile) => {
                refuse("quantile", quantile, "a number above 0 and up to 1, such as 0.99")
            }
            (_, Objective::ShortQuantile { share, .. }) if !is_share(share) => refuse(
                "the share of short jobs",
                share,
                "a number above 0 and up to 1, such as 0.9",
            ),
            _ => Ok(()),
        }
    }

    /// What the model would choose for a trace that has its own arrivals.
    fn poisson_choice(&self, scenario: &Scenario) -> Option<Candidate> {
        if scenario.is_poisson() || !self.has_model(scenario) {
            return None;
        }
        let judge = Judge::by_model(scenario, self.objective, Precision::COARSE).ok()?;
        Some(self.search(&judge).ok()?.best(self.family))
    }

    fn search<'a>(&'a self, judge: &'a Judge) -> Result<Search<'a>, TuneError> {
        Ok(Search::new(judge, self.cap(&judge.score(&Policy::ps(), &[])?), &self.progress))
    }

    /// The most that long jobs may take, in seconds. A policy that equals PS passes despite rounding.
    fn cap(&self, ps: &Score) -> f64 {
        self.long_cap.map_or(f64::INFINITY, |factor| factor * ps.long_sojourn * (1.0 + 1e-9))
    }

    fn has_model(&self, scenario: &Scenario) -> bool {
        scenario.workers() == 1
            && scenario.classes().len() <= MAX_MODELLED_CLASSES
            && !matches!(self.objective, Objective::ShortQuantile { .. })
    }

    fn judge(&self, scenario: &Scenario) -> Result<Judge, TuneError> {
        self.judge_with(scenario, Precision::FINE, effort::scored_jobs(scenario))
    }

    fn judge_with(
        &self,
        scenario: &Scenario,
        precision: Precision,
        jobs: usize,
    ) -> Result<Judge, TuneError> {
        if scenario.is_poisson() && self.has_model(scenario) {
            Judge::by_model(scenario, self.objective, precision)
        } else {
            Judge::by_simulation(scenario, self.objective, jobs)
        }
    }
}

fn choice(judge: &Judge, candidate: &Candidate) -> Option<Choice> {
    let class_weights = candidate.class_weights();
    Some((judge.score(&candidate.policy()?, &class_weights).ok()?, class_weights))
}
