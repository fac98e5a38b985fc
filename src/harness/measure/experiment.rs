//! A scenario with a length: what is simulated, run or compared.

use super::error::HarnessError;
use super::progress::Progress;
use crate::workload::{Job, Scenario};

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
    pub(in crate::harness) scenario: Scenario,
    pub(in crate::harness) jobs: Option<u64>,
    pub(in crate::harness) duration: Option<f64>,
    pub(in crate::harness) quantum: Option<f64>,
    pub(in crate::harness) progress: Progress,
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

    pub(in crate::harness) fn length(&self, default: Length) -> Result<Length, HarnessError> {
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
pub(in crate::harness) struct Length {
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
