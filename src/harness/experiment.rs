//! A scenario with a length: what is simulated, run or compared.

use std::collections::VecDeque;
use std::iter;

use super::limits;
use super::{Finished, HarnessError, Measurement, Progress, Simulator, Tally};
use crate::workload::{Job, Scenario};

const DEFAULT_SIMULATED_JOBS: u64 = 1_000_000;
/// Drawing many jobs in a row lets the processor overlap the work on their sizes.
const JOBS_PER_DRAW: usize = 256;

/// A scenario, and how much of it to simulate or run.
///
/// Arrivals end at [`jobs`](Self::jobs) or [`duration`](Self::duration), whichever comes first, and
/// every job that has arrived is finished. With neither, a trace is used whole; other scenarios are
/// simulated for a million jobs, and run live for 20 seconds. Settings are checked when it starts.
///
/// ```
/// use timeshare::harness::Experiment;
/// use timeshare::workload::Scenario;
///
/// let scenario =
///     Scenario::builder().policy("ps".parse()?).sizes("exp:1ms".parse()?).load(0.5).build()?;
/// let measured = Experiment::new(&scenario).jobs(200_000).simulate()?;
/// let mean = measured.overall.unwrap().sojourn.mean();
/// assert!((mean - 0.002).abs() < 0.0001);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Experiment {
    pub(super) scenario: Scenario,
    pub(super) jobs: Option<u64>,
    pub(super) duration: Option<f64>,
    pub(super) quantum: Option<f64>,
    pub(super) progress: Progress,
}

impl Experiment {
    /// An experiment of the default length.
    pub fn new(scenario: &Scenario) -> Self {
        let (scenario, progress) = (scenario.clone(), Progress::default());
        Self { scenario, jobs: None, duration: None, quantum: None, progress }
    }

    /// Ends the arrivals after this many jobs.
    pub fn jobs(self, jobs: u64) -> Self {
        Self { jobs: Some(jobs), ..self }
    }

    /// Ends the arrivals after this many seconds.
    pub fn duration(self, seconds: f64) -> Self {
        Self { duration: Some(seconds), ..self }
    }

    /// Sets the quantum, in seconds. Without one a simulation is exact, and a live run has the
    /// scheduler's default.
    pub fn quantum(self, seconds: f64) -> Self {
        Self { quantum: Some(seconds), ..self }
    }

    /// Reports to `progress`, and ends the arrivals early if that is stopped.
    pub fn progress(self, progress: &Progress) -> Self {
        Self { progress: progress.clone(), ..self }
    }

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
    pub(super) fn for_each_finished(&self, each: impl FnMut(Finished)) -> Result<(), HarnessError> {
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

    pub(super) fn length(&self, default: Length) -> Result<Length, HarnessError> {
        let (name, value, allowed) = match (self.jobs, self.duration) {
            (Some(0), _) => ("job count", "0".to_owned(), "1 or more"),
            (_, Some(seconds)) if !(seconds > 0.0 && seconds.is_finite()) => {
                ("duration", format!("{seconds:?}s"), "a time above zero, such as 10s")
            }
            (None, None) if self.scenario.trace_len().is_none() => return Ok(default),
            (jobs, seconds) => {
                let (jobs, seconds) = (jobs.unwrap_or(u64::MAX), seconds.unwrap_or(f64::INFINITY));
                return Ok(Length { jobs, seconds });
            }
        };
        Err(HarnessError::OutOfRange { name, value, allowed })
    }
}

/// Arrivals end at whichever of these comes first.
#[derive(Debug, Clone, Copy)]
pub(super) struct Length {
    pub jobs: u64,
    pub seconds: f64,
}

impl Length {
    pub fn jobs_of(self, scenario: &Scenario) -> impl Iterator<Item = Job> {
        let jobs = usize::try_from(self.jobs).unwrap_or(usize::MAX);
        scenario.jobs().take(jobs).take_while(move |job| job.arrival <= self.seconds)
    }

    pub fn expected_jobs(self, scenario: &Scenario) -> f64 {
        match scenario.trace_len() {
            Some(_) => self.jobs_of(scenario).count() as f64,
            None if self.jobs == u64::MAX && self.seconds.is_finite() => {
                scenario.rate() * self.seconds
            }
            None => (scenario.rate() * self.seconds).min(self.jobs as f64),
        }
    }
}
