//! The tuner's settings, and how it comes to a recommendation.

use super::candidate::{Candidate, reweighted};
use super::judge::Judge;
use super::search::{Cost, Search};
use super::{Family, Method, Objective, Score, TuneError, Tuning};
use crate::Policy;
use crate::harness::Progress;
use crate::model::{ModelError, Precision};
use crate::workload::Scenario;

/// The model's cost grows with the classes, and the simulator's hardly does.
const MAX_MODELLED_CLASSES: usize = 8;
/// How many candidates a search scores with the model of one class.
const MODEL_BUDGET: usize = 900;
/// How many jobs a search simulates over all its candidates, on one worker.
const SIMULATION_BUDGET: usize = 7_000_000;
/// The jobs that each candidate is tried on, and the jobs behind the scores that are reported.
const SEARCH_JOBS: usize = 50_000;
const SCORE_JOBS: usize = 300_000;
/// By the model, a family must beat FCFS and PS by this much to be recommended.
const MODELLED_GAIN: f64 = 0.004;
/// The same by simulation, where a search can fit the noise.
const SIMULATED_GAIN: f64 = 0.02;
/// The model's choice for a trace stands if the replay finds none that is better by this much.
const REPLAY_GAIN: f64 = 0.002;

/// Finds the best policy of a family for a workload.
///
/// It uses the exact model where there is one. For a quantile, several workers, over eight classes
/// or a trace's own arrivals, it simulates the same jobs under every policy. The same scenario
/// always gives the same answer.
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
    ///
    /// # Errors
    /// If a setting is out of range, Poisson arrivals have a load of 1 or more, or `dps` is asked
    /// of one class.
    pub fn tune(&self, scenario: &Scenario) -> Result<Tuning, TuneError> {
        self.check()?;
        if self.family == Family::Dps && scenario.classes().len() == 1 {
            return Err(TuneError::OneClass);
        }
        if scenario.is_poisson() && scenario.load() >= 1.0 {
            return Err(ModelError::NoSteadyState { load: scenario.load() }.into());
        }
        let (rough, judge) = (self.rough_judge(scenario)?, self.judge(scenario)?);
        let plain = |policy| judge.score(&policy, &[]);
        let (ps, fcfs) = (plain(Policy::ps())?, plain(Policy::fcfs())?);
        let cost = |score: &Score| Cost::of(score, self.cap(&ps));
        let scored = |candidate: Candidate| {
            let score = judge.score(&candidate.policy()?, &candidate.class_weights()).ok()?;
            Some((score, candidate.class_weights()))
        };

        let poisson_choice = self.poisson_choice(scenario).and_then(scored);
        let mut search = self.search(&rough, 1.0)?;
        let candidate = search.best(self.family);
        let curve = search.curve(&candidate, self.family);
        let mut found = scored(candidate);
        let by_threshold = found.iter().flat_map(|(score, _)| {
            curve.iter().map(|&(threshold, share)| (threshold, share * score.objective))
        });
        let by_threshold = by_threshold.collect();

        // What just meets the cap on the search's jobs can miss it on more of them.
        if let Some((missed, _)) = found.as_ref().filter(|(s, _)| s.long_sojourn > self.cap(&ps)) {
            let margin = (self.cap(&ps) / missed.long_sojourn).powi(2);
            found = scored(self.search(&rough, margin)?.best(self.family));
        }
        let found = poisson_choice.clone().into_iter().chain(found).reduce(|model, replay| {
            if cost(&replay.0).beats(cost(&model.0), REPLAY_GAIN) { replay } else { model }
        });

        let gain = if judge.method() == Method::Model { MODELLED_GAIN } else { SIMULATED_GAIN };
        let fallback = if cost(&fcfs).beats(cost(&ps), gain) { &fcfs } else { &ps };
        let found =
            found.filter(|(s, _)| [&fcfs, &ps].iter().all(|p| cost(s).beats(cost(p), gain)));
        let helps = found.is_some();
        let (best, class_weights) = found.unwrap_or_else(|| (fallback.clone(), Vec::new()));
        Ok(Tuning {
            scenario: reweighted(scenario, &class_weights)?.with_policy(best.policy.clone()),
            helps,
            method: judge.method(),
            gittins: plain(Policy::gittins())?,
            srpt: plain(Policy::srpt())?,
            given: plain(scenario.policy().clone()).ok(),
            poisson_choice: poisson_choice.map(|(score, _)| score),
            by_threshold,
            best,
            fcfs,
            ps,
        })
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

    pub(super) fn check(&self) -> Result<(), TuneError> {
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
        Some(self.search(&judge, 1.0).ok()?.best(self.family))
    }

    /// A search under the cap times `margin`.
    fn search<'a>(&'a self, judge: &'a Judge, margin: f64) -> Result<Search<'a>, TuneError> {
        let cap = margin * self.cap(&judge.score(&Policy::ps(), &[])?);
        let budget = match judge.method() {
            Method::Model => MODEL_BUDGET / judge.scenario().classes().len(),
            Method::Simulation { jobs } => (SIMULATION_BUDGET / jobs).min(MODEL_BUDGET),
        };
        Ok(Search::new(judge, cap, budget, &self.progress))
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

    fn rough_judge(&self, scenario: &Scenario) -> Result<Judge, TuneError> {
        self.judge_with(scenario, Precision::COARSE, SEARCH_JOBS)
    }

    fn judge(&self, scenario: &Scenario) -> Result<Judge, TuneError> {
        self.judge_with(scenario, Precision::FINE, SCORE_JOBS)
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
