//! What the scenario gives in the long run: by the model, and by a long exact simulation.

use super::tolerance::SteadyEvidence;
use crate::harness::measure::BatchMeans;
use crate::harness::measure::ByBin;
use crate::harness::{Estimate, Experiment, HarnessError, LiveRun, Progress, SizeBin};
use crate::model::Model;
use crate::workload::Scenario;

/// The long simulation has this many jobs for each live one, within the bounds below.
const JOBS_PER_LIVE_JOB: u64 = 200;
const FEWEST_JOBS: u64 = 100_000;
const MOST_JOBS: u64 = 4_000_000;
/// Waiting times follow the second moment of the sizes. A simulation whose own is further off than
/// this has missed the tail, and its confidence intervals do not show it.
const SECOND_MOMENT_ERROR: f64 = 0.1;

#[derive(Debug, Default)]
struct Simulated {
    sojourn: BatchMeans,
    /// Simulated less modelled sojourn.
    excess: BatchMeans,
}

#[derive(Default)]
pub(super) struct SteadyState {
    pub model: Option<Model>,
    pub notes: Vec<String>,
    simulated: ByBin<Simulated>,
    saw_the_tail: bool,
    binding: bool,
}

impl SteadyState {
    pub fn new(
        scenario: &Scenario,
        live: &LiveRun,
        progress: &Progress,
    ) -> Result<Self, HarnessError> {
        let is_log = live.logged.is_some();
        let mut steady = Self { binding: scenario.is_poisson() && !is_log, ..Self::default() };
        if scenario.load() >= 1.0 {
            let load = scenario.load();
            let note =
                format!("Load {load:.2} has no steady state; the verdict rests on the replay.");
            return Ok(Self { notes: vec![note], ..steady });
        }
        let endless = with_endless_poisson_arrivals(scenario);
        match Model::new(&endless) {
            Ok(model) => steady.model = Some(model),
            Err(why) => steady.notes.push(format!("Compared with simulation alone: {why}.")),
        }
        if is_log {
            let note = "The model is for Poisson arrivals at a steady rate. A service need not \
                        have those, so the verdict rests on the replay.";
            steady.notes.push(note.to_owned());
        }
        if scenario.is_poisson() || is_log {
            let jobs = live.records.len() as u64 * JOBS_PER_LIVE_JOB;
            steady.simulate(&endless, jobs.clamp(FEWEST_JOBS, MOST_JOBS), progress)?;
        } else {
            let note = "A trace's arrivals are not Poisson, so the verdict rests on the replay. \
                        The model shows what Poisson arrivals would give.";
            steady.notes.push(note.to_owned());
        }
        Ok(steady)
    }

    fn simulate(
        &mut self,
        scenario: &Scenario,
        jobs: u64,
        progress: &Progress,
    ) -> Result<(), HarnessError> {
        let mut squares = 0.0;
        Experiment::new(scenario).jobs(jobs).progress(progress).for_each_finished(|finished| {
            let (job, cell) = (finished.job, self.simulated.cell(&finished.job));
            squares += job.size * job.size;
            cell.sojourn.record(finished.index, finished.sojourn);
            if let Some(model) = &self.model {
                let excess = finished.sojourn - model.sojourn(job.class, job.size);
                cell.excess.record(finished.index, excess);
            }
        })?;
        let error = squares / jobs as f64 / scenario.pooled_sizes().second_moment() - 1.0;
        self.saw_the_tail = error.abs() <= SECOND_MOMENT_ERROR;
        if progress.is_stopped() {
            self.simulated = ByBin::default();
        }
        Ok(())
    }

    pub fn evidence(
        &self,
        class: usize,
        bin: SizeBin,
        without_stalls: &BatchMeans,
        model: Option<f64>,
    ) -> Option<SteadyEvidence> {
        let cell = self.simulated.get(class, bin)?;
        let simulated = cell.sojourn.estimate();
        // A short run that happens to miss the largest jobs looks steadier than it is. The long one
        // shows how much a run of that length really varies.
        let times_longer = cell.sojourn.count() as f64 / without_stalls.count() as f64;
        let scatter = simulated.standard_error * times_longer.sqrt();
        let own = without_stalls.estimate();
        Some(SteadyEvidence {
            without_stalls: Estimate { standard_error: own.standard_error.max(scatter), ..own },
            expected: model.unwrap_or(simulated.mean()),
            simulated,
            model_excess: model.map(|_| cell.excess.estimate()),
            saw_the_tail: self.saw_the_tail,
            binding: self.binding,
        })
    }
}

/// A trace's sizes, drawn at random. Any other scenario is as it was.
fn with_endless_poisson_arrivals(scenario: &Scenario) -> Scenario {
    let mut builder = Scenario::builder()
        .policy(scenario.policy().clone())
        .load(scenario.load())
        .batch(scenario.batch().clone())
        .workers(scenario.workers())
        .seed(scenario.seed());
    if let Some(sigma) = scenario.size_error() {
        builder = builder.size_error(sigma);
    }
    for class in scenario.classes() {
        builder = builder.class(class.name(), class.share(), class.weight(), class.sizes().clone());
    }
    // Only a trace whose own load is too small to ask for is refused.
    builder.build().unwrap_or_else(|_| scenario.clone())
}
