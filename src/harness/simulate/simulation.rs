//! Simulates an experiment.

use std::collections::VecDeque;
use std::iter;

use super::engine::{Finished, feed};
use super::simulator::Simulator;
use crate::harness::measure::limits::{self, check_quantum};
use crate::harness::measure::{
    BreakdownTally, Disposition, Experiment, HarnessError, Length, Measurement, Tally,
};
use crate::policy::DEFAULT_QUANTUM;
use crate::policy::duration::to_seconds;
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
        self.tally(|_, _| {})
    }

    /// Simulates, and also calls `each` with every job that finishes and its sojourn, in order of
    /// arrival.
    ///
    /// # Errors
    /// As for [`Experiment::simulate`].
    pub fn simulate_with(
        &self,
        mut each: impl FnMut(&Job, f64),
    ) -> Result<Measurement, HarnessError> {
        // From the oldest job that has not ended on: whether each has, and if so how.
        let (mut waiting, mut oldest) = (VecDeque::new(), 0);
        self.tally(|index, finished| {
            let place = (index - oldest) as usize;
            waiting.resize(waiting.len().max(place + 1), None);
            waiting[place] = Some(finished);
            while let Some(&Some(finished)) = waiting.front() {
                finished.inspect(|(job, sojourn)| each(job, *sojourn));
                waiting.pop_front();
                oldest += 1;
            }
        })
    }

    /// Calls `each` as jobs end: with the index, and if it finished, the job and its sojourn.
    fn tally(
        &self,
        mut each: impl FnMut(u64, Option<(Job, f64)>),
    ) -> Result<Measurement, HarnessError> {
        let (scenario, time_limit) = (&self.scenario, self.check_limits()?);
        let mut tally = Tally::new(scenario);
        if !self.has_limits_or_tenants() {
            self.for_each_finished(|Finished { index, job, sojourn }| {
                tally.record(index, &job, sojourn);
                each(index, Some((job, sojourn)));
            })?;
            return Ok(tally.measurement());
        }

        let quantum = self.quantum.map_or(Ok(DEFAULT_QUANTUM), check_quantum)?;
        let sliced = (self.simulator()?.sliced(quantum, self.admission))
            .with_time_limit(time_limit)
            .with_tenants(scenario.tenants());
        let mut breakdown = BreakdownTally::new(scenario, to_seconds(quantum));
        feed(
            sliced,
            scenario.classes().len(),
            self.arrivals(Some(to_seconds(quantum)))?,
            |ended| {
                let finished =
                    (ended.ending == Disposition::Finished).then_some((ended.job, ended.sojourn));
                finished.inspect(|(job, sojourn)| tally.record(ended.index, job, *sojourn));
                breakdown.record(&ended);
                each(ended.index, finished);
            },
        )?;
        Ok(Measurement { breakdown: Some(breakdown.breakdown()), ..tally.measurement() })
    }

    /// Simulates with no limits or tenants, and calls `each` as jobs finish.
    pub(in crate::harness) fn for_each_finished(
        &self,
        each: impl FnMut(Finished),
    ) -> Result<(), HarnessError> {
        let is_constrained = self.scenario.is_constrained();
        let quantum = self.quantum.or(is_constrained.then(|| to_seconds(DEFAULT_QUANTUM)));
        self.simulator()?.run(self.arrivals(quantum)?, each)
    }

    fn simulator(&self) -> Result<Simulator, HarnessError> {
        let mut simulator = Simulator::new(&self.scenario);
        if let Some(quantum) = self.quantum {
            simulator = simulator.with_quantum(quantum)?;
        }
        Ok(if self.checkpoints { simulator } else { simulator.without_checkpoints() })
    }

    /// The jobs, until they end or the experiment is stopped.
    fn arrivals(&self, quantum: Option<f64>) -> Result<impl Iterator<Item = Job>, HarnessError> {
        let length =
            self.length(Length { jobs: DEFAULT_SIMULATED_JOBS, seconds: f64::INFINITY })?;
        let expected = length.expected_jobs(&self.scenario);
        // A call is not sliced.
        let quantum = quantum.filter(|_| self.checkpoints);
        limits::check_simulation(&self.scenario, expected, self.most_present(), quantum)?;

        let (mut jobs, mut drawn) = (length.jobs_of(&self.scenario), 0);
        let draws = iter::from_fn(move || {
            self.progress.report("simulating", drawn as f64 / expected);
            let mut draw = Vec::with_capacity(JOBS_PER_DRAW);
            jobs.by_ref().take(JOBS_PER_DRAW).for_each(|job| draw.push(job));
            drawn += draw.len();
            (!draw.is_empty() && !self.progress.is_stopped()).then_some(draw)
        });
        Ok(draws.flatten())
    }
}
