//! How much work a tuning may do. It is counted, not timed, so that answers are repeatable.

use super::Method;
use crate::workload::Scenario;

/// With more, simulating enough jobs to fill the workers takes too long.
pub(super) const MAX_WORKERS: usize = 256;
/// The model's cost grows with the classes, and the simulator's hardly does.
pub(super) const MAX_MODELLED_CLASSES: usize = 8;
/// How many candidates a search scores with the model of one class.
const MODEL_CANDIDATES: usize = 900;
/// On one worker: the jobs that a search simulates over all its candidates, those for each
/// candidate, and those behind each score that is reported.
const SEARCHED_JOBS: f64 = 7e6;
const TRIAL_JOBS: f64 = 50_000.0;
const SCORED_JOBS: f64 = 300_000.0;
/// Each this many workers add the cost of simulating one.
const WORKERS_PER_COST: f64 = 5.0;

/// What it costs to simulate a job, against one worker.
pub(in crate::harness) fn job_cost(workers: usize) -> f64 {
    1.0 + workers.saturating_sub(1) as f64 / WORKERS_PER_COST
}

pub(super) fn trial_jobs(scenario: &Scenario) -> usize {
    (TRIAL_JOBS / job_cost(scenario.workers()).sqrt()) as usize
}

pub(super) fn scored_jobs(scenario: &Scenario) -> usize {
    (SCORED_JOBS * (4.0 / job_cost(scenario.workers())).min(1.0)) as usize
}

/// How many candidates a search may score.
pub(super) fn candidates(scenario: &Scenario, method: Method) -> usize {
    match method {
        Method::Model => MODEL_CANDIDATES / scenario.classes().len(),
        Method::Simulation { jobs } => {
            ((SEARCHED_JOBS / job_cost(scenario.workers())) as usize / jobs).min(MODEL_CANDIDATES)
        }
    }
}
