//! A job log, read with what each job experienced.

mod contents;
mod settings;

use std::io::Read;
use std::path::Path;

use self::contents::Contents;
pub(crate) use self::contents::MeasuredJob;
use crate::Policy;
use crate::workload::input::Lines;
use crate::workload::{Job, Scenario, ScenarioBuilder, Sizes, Trace, WorkloadError};

/// A job log with each job's sojourn, for
/// [`Experiment::compare_measured`](crate::harness::Experiment::compare_measured).
///
/// A running scheduler writes version 2, which also has its settings. A
/// [`JobLog`](crate::workload::JobLog) is version 1, and has none.
///
/// ```
/// use timeshare::workload::MeasuredLog;
///
/// let file = "# version,2\n# policy,ps\n# workers,4\narrival,size,class,sojourn\n0.5,1,api,2\n";
/// let log = MeasuredLog::from_reader(file.as_bytes(), "jobs.csv")?;
/// let scenario = log.scenario().build()?;
/// assert_eq!((scenario.policy().to_string().as_str(), scenario.workers()), ("ps", 4));
/// # Ok::<(), timeshare::workload::WorkloadError>(())
/// ```
#[derive(Debug, Clone)]
pub struct MeasuredLog {
    contents: Contents,
    trace: Trace,
}

impl MeasuredLog {
    /// Reads a job log, plain or gzipped. The path `-` is standard input.
    ///
    /// # Errors
    /// If the file cannot be read, is no job log, or has a malformed row. No row is passed over.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, WorkloadError> {
        Self::new(Lines::open(path.as_ref())?)
    }

    /// As [`MeasuredLog::open`]. `name` is what messages call the file.
    ///
    /// # Errors
    /// As for [`MeasuredLog::open`].
    pub fn from_reader(reader: impl Read, name: &str) -> Result<Self, WorkloadError> {
        Self::new(Lines::new(reader, name)?)
    }

    fn new(lines: Lines) -> Result<Self, WorkloadError> {
        let contents = Contents::read(lines)?;
        let jobs = contents.jobs.iter().map(|job| Job::new(job.arrival, job.size, job.class));
        let trace = Trace::from_jobs(jobs, contents.classes.clone().in_order())
            .map_err(|problem| WorkloadError::in_file(&contents.file, problem))?;
        Ok(Self { contents, trace })
    }

    /// The logged jobs as a trace, under the policy, class weights and workers that the log gives.
    pub fn scenario(&self) -> ScenarioBuilder {
        let weights =
            self.class_names().iter().map(String::as_str).zip(self.contents.weights.clone());
        self.under(self.policy().cloned().unwrap_or_default(), weights, 1)
    }

    /// As [`MeasuredLog::scenario`], but under the policy and the class weights of `settings`. Its
    /// workers count only if the log gives none, and its load and sizes never do.
    ///
    /// # Errors
    /// If `settings` do not fit the logged jobs, as when a class's name is misspelt.
    pub fn scenario_from(
        &self,
        settings: ScenarioBuilder,
    ) -> Result<ScenarioBuilder, WorkloadError> {
        let given = settings.trace(self.trace.clone()).build()?;
        let weights = given.classes().iter().map(|class| (class.name(), class.weight()));
        Ok(self.under(given.policy().clone(), weights, given.workers()))
    }

    fn under<'a>(
        &self,
        policy: Policy,
        weights: impl Iterator<Item = (&'a str, f64)>,
        workers_if_unknown: usize,
    ) -> ScenarioBuilder {
        let workers = self.contents.settings.workers.unwrap_or(workers_if_unknown);
        let builder = Scenario::builder().policy(policy).workers(workers).trace(self.trace.clone());
        weights.fold(builder, |builder, (name, weight)| {
            builder.class(name, 1.0, weight, Sizes::default())
        })
    }

    /// The policy that was in force, if the log says.
    pub fn policy(&self) -> Option<&Policy> {
        self.contents.settings.policy.as_ref()
    }

    pub(crate) fn quantum(&self) -> Option<f64> {
        self.contents.settings.quantum
    }

    /// In the order of the file.
    pub(crate) fn jobs(&self) -> &[MeasuredJob] {
        &self.contents.jobs
    }

    pub(crate) fn class_names(&self) -> &[String] {
        self.trace.class_names()
    }

    /// Whether it was cut from the life of a scheduler, so that other jobs ran at its two ends.
    pub(crate) fn is_excerpt(&self) -> bool {
        self.contents.has_outcomes
    }
}
