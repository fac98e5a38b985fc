//! A running service's workload, from a saved page of its Prometheus metrics.

mod histogram;
mod sample;
mod summed;

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use self::histogram::Histogram;
use self::sample::Sample;
use super::class::{ONLY_CLASS, check_new_class};
use super::error::{listed, quoted, suggestion};
use super::input::{Line, Lines};
use super::scenario::{LOADS, Scraped};
use super::sizes::MIN_SECONDS;
use super::{Scenario, ScenarioBuilder, SizeMeasure, Sizes, UnitSource, WorkloadError};
use crate::policy::duration::MAX_SECONDS;

const BUCKET: &str = "timeshare_job_size_seconds_bucket";
const SUM: &str = "timeshare_job_size_seconds_sum";
const WEIGHT: &str = "timeshare_class_weight";
const WORKERS: &str = "timeshare_workers";
const UPTIME: &str = "timeshare_uptime_seconds";
/// An exporter that has this counts the work and the uptime from the same moment.
const HANDOFFS: &str = "timeshare_handoffs_total";

const MAYBE_LATE: &str = "This scrape is from an earlier build, whose load comes out too low if it ran \
    jobs before its recorder was installed. Check the load against the service's CPU use.";
const NO_WORK: &str = "no job has done any work yet; scrape the service after some traffic";
const SUMMARIES: &str = "timeshare_job_size_seconds has no buckets: the service's exporter made it a \
    summary, whose few quantiles do not tell the sizes; give that exporter the limits from \
    timeshare::prometheus::buckets() with set_buckets_for_metric, and scrape again";

const MAX_LINES: u64 = 10_000_000;
const MAX_SCHEDULERS: usize = 1024;

/// The job sizes, class weights and load that a saved Prometheus text scrape tells of.
///
/// ```
/// use timeshare::workload::Scrape;
///
/// let page = r#"
/// timeshare_job_size_seconds_bucket{scheduler="web",class="api",le="1"} 40
/// timeshare_job_size_seconds_bucket{scheduler="web",class="api",le="+Inf"} 40
/// timeshare_job_size_seconds_sum{scheduler="web",class="api"} 20
/// timeshare_workers{scheduler="web"} 2
/// timeshare_uptime_seconds{scheduler="web"} 100
/// "#;
/// let scenario = Scrape::from_reader(page.as_bytes(), "metrics.txt")?.to_builder(None)?.build()?;
/// assert_eq!((scenario.load(), scenario.pooled_sizes().mean()), (0.1, 0.5));
/// # Ok::<(), timeshare::workload::WorkloadError>(())
/// ```
#[derive(Debug, Clone)]
pub struct Scrape {
    file: String,
    schedulers: BTreeMap<String, SchedulerSeries>,
}

#[derive(Debug, Clone, Default)]
struct SchedulerSeries {
    workers: Option<f64>,
    uptime: Option<f64>,
    has_one_start: bool,
    classes: BTreeMap<String, ClassSeries>,
}

#[derive(Debug, Clone, Default)]
struct ClassSeries {
    weight: Option<f64>,
    sizes: Histogram,
}

impl Scrape {
    /// Reads a saved scrape. The path `-` is standard input. Other programs' metrics are ignored.
    ///
    /// # Errors
    /// If the file cannot be read, is malformed, or has no job sizes.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, WorkloadError> {
        Self::read(Lines::open(path.as_ref())?)
    }

    /// As [`Scrape::open`]. `name` is what messages call the file.
    ///
    /// # Errors
    /// As for [`Scrape::open`].
    pub fn from_reader(reader: impl Read, name: &str) -> Result<Self, WorkloadError> {
        Self::read(Lines::new(reader, name)?)
    }

    /// A scenario whose sizes are those of any histogram of durations in a saved scrape, summed over
    /// its labels. `unit` is the seconds that 1 stands for; the default is the unit that the name
    /// ends with, or else 1.
    ///
    /// # Errors
    /// If the file cannot be read, or the histogram is absent, empty or malformed.
    pub fn open_histogram(
        path: impl AsRef<Path>,
        metric: &str,
        unit: Option<f64>,
    ) -> Result<ScenarioBuilder, WorkloadError> {
        summed::read(Lines::open(path.as_ref())?, metric, unit)
    }

    fn read(mut lines: Lines) -> Result<Self, WorkloadError> {
        let mut scrape = Self { file: lines.name().to_owned(), schedulers: BTreeMap::new() };
        each_line(&mut lines, |line| scrape.add(line))?;
        if scrape.schedulers.is_empty() {
            let problem = format!(
                "there is no {BUCKET}; save the service's /metrics page as text, or name another \
                 histogram of durations with `Scrape::open_histogram`"
            );
            return Err(WorkloadError::in_file(&scrape.file, problem));
        }
        Ok(scrape)
    }

    fn add(&mut self, line: &str) -> Result<(), String> {
        let Some(sample) = Sample::parse(line, &[BUCKET, SUM, WEIGHT, WORKERS, UPTIME, HANDOFFS])?
        else {
            return Ok(());
        };
        let name = sample.label("scheduler").unwrap_or_default();
        if self.schedulers.len() == MAX_SCHEDULERS && !self.schedulers.contains_key(name) {
            return Err(format!(
                "there are over {MAX_SCHEDULERS} schedulers; keep only one's lines"
            ));
        }
        let scheduler = self.schedulers.entry(name.to_owned()).or_default();
        match sample.metric {
            HANDOFFS => scheduler.has_one_start = true,
            WORKERS => sample.fill(&mut scheduler.workers)?,
            UPTIME => sample.fill(&mut scheduler.uptime)?,
            WEIGHT => sample.fill(&mut scheduler.class(&sample)?.weight)?,
            _ => scheduler.class(&sample)?.sizes.record(&sample, MAX_SECONDS)?,
        }
        Ok(())
    }

    /// The names of the schedulers in the scrape.
    pub fn schedulers(&self) -> impl Iterator<Item = &str> {
        self.schedulers.keys().map(String::as_str)
    }

    /// The mean load on each worker since the scheduler started, if the scrape tells it.
    ///
    /// # Errors
    /// If there is no such scheduler, or there are several and none is named.
    pub fn load(&self, scheduler: Option<&str>) -> Result<Option<f64>, WorkloadError> {
        Ok(self.pick(scheduler)?.load())
    }

    /// A scenario with the scheduler's classes, and with its workers and load if they are told.
    /// Classes that have finished no job are left out.
    ///
    /// # Errors
    /// As for [`Scrape::load`], or if the size histograms are empty or do not add up.
    pub fn to_builder(&self, scheduler: Option<&str>) -> Result<ScenarioBuilder, WorkloadError> {
        let builder = self.pick(scheduler)?.to_builder();
        builder.map_err(|problem| WorkloadError::in_file(&self.file, problem))
    }

    fn pick(&self, name: Option<&str>) -> Result<&SchedulerSeries, WorkloadError> {
        let names: Vec<&str> = self.schedulers().collect();
        let problem = match (name, &names[..]) {
            (None, [only]) => return Ok(&self.schedulers[*only]),
            (None, _) => "there are several schedulers; ".to_owned(),
            (Some(name), _) => match self.schedulers.get(name) {
                Some(series) => return Ok(series),
                None => {
                    format!("there is no scheduler {}; {}", quoted(name), suggestion(name, &names))
                }
            },
        };
        let problem = format!("{problem}give `Scrape::to_builder` one of {}", listed(&names));
        Err(WorkloadError::in_file(&self.file, problem))
    }
}

impl SchedulerSeries {
    fn class(&mut self, sample: &Sample) -> Result<&mut ClassSeries, String> {
        let name = sample.label("class").filter(|name| !name.is_empty()).unwrap_or(ONLY_CLASS);
        if !self.classes.contains_key(name) {
            check_new_class(name, self.classes.len())?;
        }
        Ok(self.classes.entry(name.to_owned()).or_default())
    }

    fn work(&self) -> f64 {
        self.classes.values().filter_map(|class| class.sizes.sum).sum()
    }

    fn load(&self) -> Option<f64> {
        Some(self.work() / (self.uptime? * self.workers?)).filter(|load| LOADS.contains(load))
    }

    fn to_builder(&self) -> Result<ScenarioBuilder, String> {
        if self.classes.values().any(|class| class.sizes.is_summary()) {
            return Err(SUMMARIES.to_owned());
        }
        let (mut builder, mut any_work, mut all_jobs) = (Scenario::builder(), false, 0.0);
        for (name, class) in &self.classes {
            let spread =
                class.sizes.spread().map_err(|e| format!("class {}: {e}", quoted(name)))?;
            if let Some((jobs, sizes)) = spread {
                any_work |= has_work(&sizes);
                all_jobs += jobs;
                builder = builder.class(name, jobs, class.weight.unwrap_or(1.0), sizes);
            }
        }
        if !any_work {
            return Err(NO_WORK.to_owned());
        }
        match self.workers {
            Some(workers) if workers.fract() == 0.0 => builder = builder.workers(workers as usize),
            Some(workers) => return Err(format!("{WORKERS} is {workers}; it must be whole")),
            None => {}
        }
        let note = format!("The sizes are those of {all_jobs} jobs in timeshare_job_size_seconds.");
        let doubt = (self.load().is_some() && !self.has_one_start).then(|| MAYBE_LATE.to_owned());
        let (notes, load) = ([note].into_iter().chain(doubt).collect(), self.load());
        let (measure, unit_source) = (SizeMeasure::Cpu, UnitSource::Given);
        Ok(builder.scraped(Scraped { notes, load, measure, unit_source }))
    }
}

fn has_work(sizes: &Sizes) -> bool {
    sizes.mean() >= MIN_SECONDS
}

/// Calls `add` with each line, and places the problem that it finds.
fn each_line(
    lines: &mut Lines,
    mut add: impl FnMut(&str) -> Result<(), String>,
) -> Result<(), WorkloadError> {
    let mut line = Line::default();
    while lines.advance(&mut line)? {
        if line.number > MAX_LINES {
            let problem =
                "the scrape is too long; keep only the lines of the metrics that you need";
            return Err(lines.error(line.number, problem));
        }
        add(&line.text).map_err(|problem| lines.error(line.number, problem))?;
    }
    Ok(())
}
