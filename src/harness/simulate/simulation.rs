//! Simulates an experiment.

use std::collections::VecDeque;
use std::iter;

use super::engine::Finished;
use super::simulator::Simulator;
use crate::harness::measure::{Experiment, HarnessError, Length, Measurement, Tally, limits};
use crate::workload::Job;

const DEFAULT_SIMULATED_JOBS: u64 = 1_000_000;
/// Drawing many jobs in a row lets the processor overlap the work on their sizes.
const JOBS_PER_DRAW: usize = 256;

impl Experiment {
    /// Simulates the scenario in virtual time, starting from an empty queue.
    ///
    /// # Errors
    /// If a setting is out of range, or the simulation is past a limit on run length.
    pub fn simulate(&self) -> Result<Measurement, HarnessError> {
        self.tally(|_| {})
    }

    /// Simulates, and also calls `each` with every job and its sojourn, in order of arrival.
    ///
    /// # Errors
    /// As for [`Experiment::simulate`].
    pub fn simulate_with(
        &self,
        mut each: impl FnMut(&Job, f64),
    ) -> Result<Measurement, HarnessError> {
        // The jobs from the oldest unfinished one on.
        let (mut waiting, mut oldest) = (VecDeque::new(), 0);
        self.tally(|finished| {
            let place = (finished.index - oldest) as usize;
            waiting.resize(waiting.len().max(place + 1), None);
            waiting[place] = Some((finished.job, finished.sojourn));
            while let Some(&Some((job, sojourn))) = waiting.front() {
                each(&job, sojourn);
                waiting.pop_front();
                oldest += 1;
            }
        })
    }

    fn tally(&self, mut each: impl FnMut(Finished)) -> Result<Measurement, HarnessError> {
        let mut tally = Tally::new(&self.scenario);
        self.for_each_finished(|finished| {
            tally.record(finished.index, &finished.job, finished.sojourn);
            each(finished);
        })?;
        Ok(tally.measurement())
    }

    /// Simulates, and calls `each` as jobs finish.
    pub(in crate::harness) fn for_each_finished(
        &self,
        each: impl FnMut(Finished),
    ) -> Result<(), HarnessError> {
        let length =
            self.length(Length { jobs: DEFAULT_SIMULATED_JOBS, seconds: f64::INFINITY })?;
        let mut simulator = Simulator::new(&self.scenario);
        if let Some(quantum) = self.quantum {
            simulator = simulator.with_quantum(quantum)?;
        }
        let expected = length.expected_jobs(&self.scenario);
        limits::check_simulation(&self.scenario, expected, self.quantum)?;

        let (mut jobs, mut drawn) = (length.jobs_of(&self.scenario), 0);
        let draws = iter::from_fn(|| {
            self.progress.report("simulating", drawn as f64 / expected);
            let mut draw = Vec::with_capacity(JOBS_PER_DRAW);
            jobs.by_ref().take(JOBS_PER_DRAW).for_each(|job| draw.push(job));
            drawn += draw.len();
            (!draw.is_empty() && !self.progress.is_stopped()).then_some(draw)
        });
        simulator.run(draws.flatten(), each)
    }
}
