//! Scores a policy, by the model or by simulating one list of jobs.

use std::time::Duration;

use super::candidate::reweighted;
use super::condense::condensed;
use super::effort::MAX_MODELLED_CLASSES;
use super::landmarks::Landmarks;
use super::{Method, Objective, Score, TuneError};
use crate::Policy;
use crate::harness::{Finished, Simulator};
use crate::model::{Model, Precision};
use crate::policy::Rule;
use crate::workload::{Job, Scenario};

/// A trace that is too long to replay whole is sampled in this many stretches, evenly spaced.
const STRETCHES: usize = 8;

pub(super) struct Judge {
    /// The classes and workers, without any trace, so that it is cheap to give it other weights.
    scenario: Scenario,
    objective: Objective,
    pub landmarks: Landmarks,
    evidence: Evidence,
}

enum Evidence {
    Model(Precision),
    /// Every policy gets the same jobs, so most of the sampling noise cancels between them.
    Jobs(Vec<Job>),
}

impl Judge {
    /// By the model, which takes arrivals to be Poisson and knows nothing of quantiles.
    pub fn by_model(
        scenario: &Scenario,
        objective: Objective,
        precision: Precision,
    ) -> Result<Self, TuneError> {
        Self::new(scenario, scenario.load(), objective, Evidence::Model(precision))
    }

    /// By simulating at most `most` of the scenario's jobs.
    pub fn by_simulation(
        scenario: &Scenario,
        objective: Objective,
        most: usize,
    ) -> Result<Self, TuneError> {
        let jobs = scenario.jobs().map(|job| Job::new(job.arrival, job.size, job.class));
        let jobs: Vec<Job> = match scenario.trace_len() {
            Some(all) if all > most => {
                let sampled = |place: usize| place % all.div_ceil(STRETCHES) < most / STRETCHES;
                jobs.enumerate().filter(|&(place, _)| sampled(place)).map(|(_, job)| job).collect()
            }
            _ => jobs.take(most).collect(),
        };
        let smallest = jobs.iter().map(|job| job.size).fold(f64::INFINITY, f64::min);
        // The jobs carry the load, and a trace's own may be one that no setting can have.
        let judge = Self::new(scenario, 1.0, objective, Evidence::Jobs(jobs))?;
        if let Objective::ShortQuantile { share, .. } = objective
            && judge.landmarks.short.is_some_and(|short| short < smallest)
        {
            let allowed = "a share that holds some of the simulated jobs, such as 0.9";
            return Err(TuneError::out_of_range(
                "the share of short jobs",
                format!("{share:?}"),
                allowed,
            ));
        }
        Ok(judge)
    }

    fn new(
        scenario: &Scenario,
        load: f64,
        objective: Objective,
        evidence: Evidence,
    ) -> Result<Self, TuneError> {
        let is_search = matches!(evidence, Evidence::Model(Precision::COARSE));
        let builder = scenario.classes().iter().fold(Scenario::builder(), |builder, class| {
            let sizes = if is_search { condensed(class.sizes()) } else { class.sizes().clone() };
            builder.class(class.name(), class.share(), class.weight(), sizes)
        });
        let builder = builder.load(load).batch(scenario.batch().clone());
        let scenario = builder.workers(scenario.workers()).build()?;
        let landmarks = Landmarks::new(scenario.pooled_sizes(), objective);
        Ok(Self { scenario, objective, landmarks, evidence })
    }

    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    pub fn method(&self) -> Method {
        match &self.evidence {
            Evidence::Model(_) => Method::Model,
            Evidence::Jobs(jobs) => Method::Simulation { jobs: jobs.len() },
        }
    }

    /// With no `class_weights`, the classes keep their own.
    pub fn score(&self, policy: &Policy, class_weights: &[f64]) -> Result<Score, TuneError> {
        let scenario = reweighted(&self.scenario, class_weights)?.with_policy(policy.clone());
        match &self.evidence {
            Evidence::Model(precision) => self.solve(&scenario, *precision),
            Evidence::Jobs(jobs) => self.simulate(&scenario, jobs),
        }
    }

    fn solve(&self, scenario: &Scenario, precision: Precision) -> Result<Score, TuneError> {
        let model = Model::with_precision(scenario, precision)?;
        let mean_sojourn = model.overall_mean_sojourn();
        let objective = match self.objective {
            Objective::MeanSlowdown => {
                model.mean_above(self.landmarks.tiny, |size, sojourn| sojourn / size)
            }
            _ => mean_sojourn,
        };
        let long_sojourn = model.mean_above(self.landmarks.long, |_, sojourn| sojourn);
        Ok(Score { policy: scenario.policy().clone(), objective, mean_sojourn, long_sojourn })
    }

    fn simulate(&self, scenario: &Scenario, jobs: &[Job]) -> Result<Score, TuneError> {
        let Landmarks { tiny, short, long, .. } = self.landmarks;
        let [mut all, mut slowdowns, mut longest] = [Mean::default(); 3];
        let mut shortest = Vec::new();
        simulator(scenario, jobs).run(
            jobs.iter().copied(),
            |Finished { job, sojourn, .. }| {
                all.add(sojourn);
                if job.size > tiny {
                    slowdowns.add(sojourn / job.size);
                }
                if job.size > long {
                    longest.add(sojourn);
                }
                if short.is_some_and(|short| job.size <= short) {
                    shortest.push(sojourn);
                }
            },
        )?;
        let objective = match self.objective {
            Objective::MeanSojourn => all.value(),
            Objective::MeanSlowdown => slowdowns.value(),
            Objective::ShortQuantile { quantile, .. } => quantile_of(&mut shortest, quantile),
        };
        let (mean_sojourn, long_sojourn) = (all.value(), longest.value());
        Ok(Score { policy: scenario.policy().clone(), objective, mean_sojourn, long_sojourn })
    }
}

/// Gittins ranks come from `jobs` if there are many classes: ranking their mixture takes far longer.
fn simulator(scenario: &Scenario, jobs: &[Job]) -> Simulator {
    let sizes = jobs.iter().filter_map(|job| Duration::try_from_secs_f64(job.size).ok());
    if *scenario.policy().rule() == Rule::Gittins(None)
        && scenario.classes().len() > MAX_MODELLED_CLASSES
        && let Ok(ranked) = Policy::gittins_from_sizes(sizes)
    {
        return Simulator::new(&scenario.with_policy(ranked));
    }
    Simulator::new(scenario)
}

/// With no values it is zero, under every policy alike.
#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: u32,
}

impl Mean {
    fn add(&mut self, value: f64) {
        self.sum += value;
        self.count += 1;
    }

    fn value(self) -> f64 {
        self.sum / f64::from(self.count.max(1))
    }
}

fn quantile_of(values: &mut [f64], quantile: f64) -> f64 {
    let rank = (quantile * values.len() as f64).ceil() as usize;
    rank.checked_sub(1).map_or(0.0, |place| *values.select_nth_unstable_by(place, f64::total_cmp).1)
}
