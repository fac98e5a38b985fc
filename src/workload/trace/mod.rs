//! Recorded jobs, and the files that hold them.

mod cell;
mod collector;
mod columns;
mod delimited;
mod doubt;
mod format;
mod job_log;
mod json;
mod keyed;
mod kind;
mod known;
mod layout;
mod lengths;
mod measured;
mod memory;
mod names;
mod pairs;
mod read;
mod reader;
mod reading;
mod row;
mod skips;
mod stamp;
mod table;
mod ties;
mod times;
mod unit;
mod wrappers;

use std::fmt;
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, OnceLock};

pub use self::cell::DecimalMark;
pub use self::format::{DateOrder, TraceFormat};
pub use self::job_log::JobLog;
pub(crate) use self::measured::MeasuredJob;
pub use self::measured::MeasuredLog;
pub(super) use self::names::{composed, measure_in, unit_in};
pub use self::reading::{Reading, SizeMeasure, SkippedRows, UnitSource, UsedColumn};
pub(super) use self::ties::Ties;
use super::class::check_new_class;
use super::error::{in_range, quoted};
use super::input::Lines;
use super::sizes::MIN_SECONDS;
use super::{Class, Job, Sizes, WorkloadError};
use crate::policy::duration::MAX_SECONDS;

const MAX_JOBS: usize = 50_000_000;
/// A size may be a count of bytes or cycles until a scenario rescales it.
const MAX_RAW_SIZE: f64 = 1e24;
const NO_JOBS: &str = "there are no jobs; a trace needs a time and a size for each";

/// Recorded jobs, in order of arrival. Cloning is cheap.
///
/// ```
/// use timeshare::workload::{Job, Scenario, Trace};
///
/// let trace = Trace::from_jobs([Job::new(0.0, 1.0, 0), Job::new(8.0, 3.0, 0)], ["all"])?;
/// assert_eq!(Scenario::builder().trace(trace).build()?.load(), 0.5);
/// # Ok::<(), timeshare::workload::WorkloadError>(())
/// ```
#[derive(Clone)]
pub struct Trace(Arc<Checked>);

/// What is known of a trace besides its jobs.
#[derive(Clone, Default)]
pub(super) struct Recorded {
    class_names: Vec<String>,
    pub tenant_names: Arc<[String]>,
    /// The size and the logged latency of each job that has one, in no order.
    pub latencies: Arc<[[f32; 2]]>,
    reading: Option<Reading>,
    pub ties: Option<Ties>,
    /// Its sizes are no longer those that were logged.
    pub is_rescaled: bool,
}

/// There is at least one job, and the mean size is above zero.
struct Checked {
    jobs: Vec<Job>,
    recorded: Recorded,
    work: f64,
    /// Sorting the sizes is most of the cost of building a scenario, so it is done once.
    classes: OnceLock<Vec<Class>>,
}

impl Trace {
    /// Reads a service's log, a table, JSON or `key=value` cells, plain or gzipped. The path `-` is standard
    /// input. Times count from the earliest job, except in a [`JobLog`], whose times are kept.
    ///
    /// # Errors
    /// If the file cannot be read, or any row is malformed or ambiguous. No row is passed over
    /// unless `format` says so.
    pub fn open(path: impl AsRef<Path>, format: &TraceFormat) -> Result<Self, WorkloadError> {
        Self::open_all([path], format)
    }

    /// Reads several files as one trace, such as a log and its rotated parts, in any order.
    ///
    /// # Errors
    /// As for [`Trace::open`], or if a file is named twice.
    pub fn open_all(
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
        format: &TraceFormat,
    ) -> Result<Self, WorkloadError> {
        let mut opened = Vec::new();
        let open = |path: &Path| {
            let real = path.canonicalize().unwrap_or_else(|_| path.to_owned());
            if opened.contains(&real) {
                let problem = format!("{path:?} is given twice, which would double its jobs");
                return Err(WorkloadError::setting(problem + "; give it once"));
            }
            opened.push(real);
            Lines::open(path)
        };
        let paths: Vec<_> = paths.into_iter().collect();
        read::read(paths.iter().map(AsRef::as_ref).map(open), format)
    }

    /// As [`Trace::open`]. `name` is what messages call the file.
    ///
    /// # Errors
    /// As for [`Trace::open`].
    pub fn from_reader(
        reader: impl Read,
        name: &str,
        format: &TraceFormat,
    ) -> Result<Self, WorkloadError> {
        read::read([Lines::new(reader, name)], format)
    }

    /// A trace of `jobs`, whose classes are places in `class_names`. Jobs are sorted by arrival,
    /// and those that tie keep their order.
    ///
    /// # Errors
    /// If a time is negative or not finite, a class has no name of its own, or there is no work.
    pub fn from_jobs(
        jobs: impl IntoIterator<Item = Job>,
        class_names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Self, WorkloadError> {
        let mut names: Vec<String> = Vec::new();
        for name in class_names {
            let name = name.as_ref();
            check_new_class(name, names.len()).map_err(WorkloadError::setting)?;
            if names.iter().any(|earlier| earlier == name) {
                let problem = format!("class {} is named twice; rename one", quoted(name));
                return Err(WorkloadError::setting(problem));
            }
            names.push(name.to_owned());
        }
        // A job may come from a scenario, whose tenants have no names here.
        let jobs = jobs.into_iter().take(MAX_JOBS + 1).map(|job| Job { tenant: None, ..job });
        let recorded = Recorded { class_names: names, ..Recorded::default() };
        Self::new(jobs.collect(), recorded).map_err(WorkloadError::setting)
    }

    fn new(mut jobs: Vec<Job>, recorded: Recorded) -> Result<Self, String> {
        check_job_count(jobs.len())?;
        for (index, job) in jobs.iter().enumerate() {
            check_job(job, recorded.class_names.len())
                .map_err(|problem| format!("job {}: {problem}", index + 1))?;
        }
        if jobs.is_empty() {
            return Err(NO_JOBS.to_owned());
        }
        if !jobs.is_sorted_by(|a, b| a.arrival <= b.arrival) {
            jobs.sort_by(|a, b| a.arrival.total_cmp(&b.arrival));
        }
        let work: f64 = jobs.iter().map(|job| job.size).sum();
        if work < MIN_SECONDS {
            return Err("every size is zero; a trace needs a size above zero".to_owned());
        }
        Ok(Self(Arc::new(Checked { jobs, recorded, work, classes: OnceLock::new() })))
    }

    /// The jobs, in order of arrival.
    pub fn jobs(&self) -> &[Job] {
        &self.0.jobs
    }

    /// The names that the jobs' class numbers stand for.
    pub fn class_names(&self) -> &[String] {
        &self.0.recorded.class_names
    }

    /// How its files were read, if it came from files.
    pub fn reading(&self) -> Option<&Reading> {
        self.0.recorded.reading.as_ref()
    }

    pub(super) fn recorded(&self) -> &Recorded {
        &self.0.recorded
    }

    pub(super) fn work(&self) -> f64 {
        self.0.work
    }

    /// The time from the first arrival to the last.
    pub(super) fn span(&self) -> f64 {
        let jobs = self.jobs();
        jobs[jobs.len() - 1].arrival - jobs[0].arrival
    }

    pub(super) fn with_mean_size(&self, mean: f64) -> Result<Self, String> {
        let scale = mean / (self.work() / self.jobs().len() as f64);
        let resize =
            |job: &Job| Job { size: job.size * scale, estimate: job.estimate * scale, ..*job };
        let recorded = Recorded { is_rescaled: true, ..self.recorded().clone() };
        Self::new(self.jobs().iter().map(resize).collect(), recorded)
    }

    /// Each class with its share and sizes, at weight 1. One that has no jobs has a share of zero
    /// and the sizes of the whole trace.
    pub(super) fn classes(&self) -> &[Class] {
        self.0.classes.get_or_init(|| {
            let mut by_class = vec![Vec::new(); self.class_names().len()];
            for job in self.jobs() {
                by_class[job.class].push(job.size);
            }
            let observe = |sizes: Vec<f64>| {
                let share = sizes.len() as f64 / self.jobs().len() as f64;
                (share > 0.0).then(|| (share, Sizes::observed(sizes)))
            };
            let observed: Vec<_> = by_class.into_iter().map(observe).collect();
            let unused = (0.0, Sizes::mixture(observed.iter().flatten().cloned().collect()));
            let describe = |(name, observed): (&String, Option<_>)| {
                let (share, sizes) = observed.unwrap_or_else(|| unused.clone());
                Class { name: name.clone(), share, weight: 1.0, sizes }
            };
            self.class_names().iter().zip(observed).map(describe).collect()
        })
    }
}

fn check_job_count(count: usize) -> Result<(), String> {
    if count > MAX_JOBS {
        return Err(format!("there are too many jobs; cut the trace to at most {MAX_JOBS}"));
    }
    Ok(())
}

fn check_job(job: &Job, classes: usize) -> Result<(), String> {
    in_range("arrival", job.arrival, 0.0..=MAX_SECONDS)?;
    in_range("size", job.size, 0.0..=MAX_RAW_SIZE)?;
    if !(job.estimate.is_finite() && job.estimate >= 0.0) {
        return Err(format!("estimate {:?} is out of range; use zero or more", job.estimate));
    }
    if job.class >= classes {
        return Err(format!("class {} has no name; only {classes} were given", job.class));
    }
    Ok(())
}

impl fmt::Debug for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut trace = f.debug_struct("Trace");
        trace.field("jobs", &self.jobs().len()).field("classes", &self.class_names()).finish()
    }
}
