//! A scenario with a length: what is simulated, run or compared.

use super::error::HarnessError;
use super::progress::Progress;
use crate::policy::Nanos;
use crate::policy::duration::{MAX_SECONDS, from_seconds};
use crate::schedule::Limits;
use crate::workload::{Job, Scenario};

/// A scenario, and how much of it to simulate or run.
///
/// Arrivals end at [`jobs`](Self::jobs) or [`duration`](Self::duration), whichever comes first, and
/// every job that has arrived runs to its end. With neither, a trace is used whole; other scenarios are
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
    pub(in crate::harness) checkpoints: bool,
    pub(in crate::harness) timeout: Option<f64>,
    pub(in crate::harness) admission: Limits,
    pub(in crate::harness) progress: Progress,
}

impl Experiment {
    /// An experiment of the default length.
    pub fn new(scenario: &Scenario) -> Self {
        let (scenario, progress) = (scenario.clone(), Progress::default());
        Self {
            scenario,
            jobs: None,
            duration: None,
            quantum: None,
            checkpoints: true,
            timeout: None,
            admission: Limits::default(),
            progress,
        }
    }

    /// Ends the arrivals after this many jobs.
    pub fn jobs(self, jobs: u64) -> Self {
        Self { jobs: Some(jobs), ..self }
    }

    /// Ends the arrivals after this many seconds.
    pub fn duration(self, seconds: f64) -> Self {
        Self { duration: Some(seconds), ..self }
    }

    /// Sets the quantum, in seconds. Without one a simulation is exact, unless it has limits or
    /// tenants. Then, like a live run, it has the scheduler's default.
    pub fn quantum(self, seconds: f64) -> Self {
        Self { quantum: Some(seconds), ..self }
    }

    /// Sets whether the jobs have checkpoints, as they do by default. A job with none is one call
    /// that cannot be stopped, and the scheduler has [handoff](crate::Builder::max_handoffs) on.
    ///
    /// ```
    /// use timeshare::harness::Experiment;
    /// use timeshare::workload::Scenario;
    ///
    /// let scenario = Scenario::builder().sizes("discrete:0.99@100us,0.01@20ms".parse()?).build()?;
    /// let short_p99 = |checkpoints| {
    ///     let measured = Experiment::new(&scenario).checkpoints(checkpoints).jobs(20_000).simulate();
    ///     measured.unwrap().classes[0].bins[0].1.p99
    /// };
    /// assert!(short_p99(true) < 0.001 && short_p99(false) > 0.001);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn checkpoints(self, checkpoints: bool) -> Self {
        Self { checkpoints, ..self }
    }

    /// Gives every job a [time limit](crate::JobBuilder::timeout) of this many seconds.
    ///
    /// With this, any of the next three limits, or tenants, a simulation runs the scheduler's own
    /// code in virtual time, and a measurement has a [`Breakdown`](super::Breakdown).
    ///
    /// ```
    /// use timeshare::harness::Experiment;
    /// use timeshare::workload::Scenario;
    ///
    /// let scenario = Scenario::builder().sizes("det:20ms".parse()?).load(2.0).build()?;
    /// let useful_cpu = |scenario| {
    ///     let measured = Experiment::new(&scenario).timeout(0.2).jobs(1000).simulate();
    ///     measured.unwrap().breakdown.unwrap().overall.useful_cpu
    /// };
    /// assert!(useful_cpu(scenario.with_policy("ps".parse()?)) < 0.1);
    /// assert!(useful_cpu(scenario) > 0.5);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn timeout(self, seconds: f64) -> Self {
        Self { timeout: Some(seconds), ..self }
    }

    /// Turns jobs away while this many are ready, as [`Builder::max_ready`](crate::Builder::max_ready)
    /// does. They are not offered again.
    pub fn max_ready(self, jobs: usize) -> Self {
        Self { admission: Limits { max_ready: Some(jobs), ..self.admission }, ..self }
    }

    /// Turns jobs away as [`Builder::admit_by_delay`](crate::Builder::admit_by_delay) does.
    pub fn admit_by_delay(self, admit: bool) -> Self {
        Self { admission: Limits { by_delay: admit, ..self.admission }, ..self }
    }

    /// Makes room at either limit as [`Builder::shed_old_jobs`](crate::Builder::shed_old_jobs) does.
    pub fn shed_old_jobs(self, shed: bool) -> Self {
        Self { admission: Limits { shed_old: shed, ..self.admission }, ..self }
    }

    /// Reports to `progress`, and ends the arrivals early if that is stopped.
    pub fn progress(self, progress: &Progress) -> Self {
        Self { progress: progress.clone(), ..self }
    }

    pub(in crate::harness) fn refuses_jobs(&self) -> bool {
        self.admission.max_ready.is_some() || self.admission.by_delay
    }

    /// Whether it asks for what only the schedule does, and the exact queue and the model do not.
    pub(in crate::harness) fn has_limits_or_tenants(&self) -> bool {
        self.refuses_jobs() || self.timeout.is_some() || self.scenario.tenant_count() > 0
    }

    pub(in crate::harness) fn check_has_a_theory(&self) -> Result<(), HarnessError> {
        let (value, allowed) = if self.has_limits_or_tenants() {
            ("with limits or tenants", "neither, since the theory has none")
        } else if !self.checkpoints {
            ("without checkpoints", "jobs that have them, or judge a job log")
        } else {
            return Ok(());
        };
        Err(HarnessError::OutOfRange { name: "a comparison", value: value.to_owned(), allowed })
    }

    /// Checks the limits, and gives the time limit.
    pub(in crate::harness) fn check_limits(&self) -> Result<Option<Nanos>, HarnessError> {
        let (name, value, allowed) = match (self.timeout, self.admission) {
            (Some(seconds), _) if !(1e-9..=MAX_SECONDS).contains(&seconds) => {
                ("timeout", format!("{seconds:?}s"), "1ns or more, such as 1s")
            }
            (_, Limits { max_ready: Some(0), .. }) => ("max_ready", "0".to_owned(), "1 or more"),
            (_, Limits { shed_old: true, .. }) if !self.refuses_jobs() => {
                ("shed_old_jobs", "true".to_owned(), "it with max_ready or admit_by_delay")
            }
            _ => return Ok(self.timeout.map(from_seconds)),
        };
        Err(HarnessError::OutOfRange { name, value, allowed })
    }

    /// The most jobs that its limits let be in the queue at once.
    pub(in crate::harness) fn most_present(&self) -> f64 {
        let Limits { max_ready, by_delay, .. } = self.admission;
        // Admission by delay sets in within about a second.
        let seconds = self.timeout.into_iter().chain(by_delay.then_some(1.0));
        let bounds = seconds.map(|seconds| seconds * self.scenario.rate());
        bounds.chain(max_ready.map(|jobs| jobs as f64)).fold(f64::INFINITY, f64::min)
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
