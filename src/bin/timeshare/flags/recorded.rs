//! The flags that read what a service recorded: a trace, or a scrape of its metrics.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command, ValueEnum, ValueHint};
use timeshare::workload::{
    DateOrder, DecimalMark, ScenarioBuilder, Scrape, SizeMeasure, Trace, TraceFormat, WorkloadError,
};

use super::{With, positive_duration, unit};
use crate::failure::Failure;
use crate::guess;
use crate::watch::while_reading;

#[derive(Args)]
#[command(next_help_heading = "Trace")]
pub struct RecordedFlags {
    /// A log of tracing, tower-http, actix-web, OTLP or Jaeger, or any table, JSON or key=value
    /// cells with a job in each row. It may be gzipped, or - for standard input. Repeat it for
    /// rotated logs
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    trace: Vec<PathBuf>,
    /// The column of times: a name, a nested key such as span.start, or a number from 1
    #[arg(long, value_name = "COLUMN")]
    time_col: Option<String>,
    /// The column of sizes: the CPU time that each job took
    #[arg(long, value_name = "COLUMN")]
    size_col: Option<String>,
    /// What the sizes or the --metric measure [default: what the format or the name suggests]
    #[arg(long, value_name = "MEASURE")]
    size_is: Option<Measure>,
    /// The column of class names
    #[arg(long, value_name = "COLUMN")]
    class_col: Option<String>,
    /// Whether a row's time is its job's start or its end [default: start, or the format's]
    #[arg(long, value_name = "MOMENT")]
    time_is: Option<Moment>,
    /// With --time-is end, the column of the time for which each job did not run [default:
    /// time.idle, beside time.busy]
    #[arg(long, value_name = "COLUMN")]
    idle_col: Option<String>,
    /// What 1 means in the time column, as in ms [default: the unit in its name, or s]
    #[arg(long, value_name = "UNIT", value_parser = unit)]
    #[arg(allow_hyphen_values = true)]
    time_unit: Option<f64>,
    /// What 1 means in the size column or the --metric [default: the unit in its name, or s]
    #[arg(long, value_name = "UNIT", value_parser = unit)]
    #[arg(allow_hyphen_values = true)]
    size_unit: Option<f64>,
    /// Keeps only the rows with this value. Repeat it: a row must match every key, and any one of
    /// a key's values
    #[arg(long = "where", value_name = "KEY=VALUE", value_parser = filter)]
    filters: Vec<(String, String)>,
    /// Counts the rows that cannot be read, in place of stopping at the first
    #[arg(long)]
    skip_bad_rows: bool,
    /// Reads each line with a regular expression, which has the named groups time, size and
    /// perhaps class
    #[arg(long, value_name = "REGEX", allow_hyphen_values = true)]
    pattern: Option<String>,
    /// What to do with jobs that share a time [default: spread, if times are coarse beside sizes]
    #[arg(long, value_name = "HOW")]
    ties: Option<Ties>,
    /// How to read a date such as 03/04/2025
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrderFlag>,
    /// How to read a number such as 1,234
    #[arg(long, value_name = "MARK")]
    decimal: Option<DecimalFlag>,
    /// Rescales the sizes to this mean
    #[arg(long, value_name = "TIME", value_parser = positive_duration)]
    #[arg(allow_hyphen_values = true)]
    mean_size: Option<f64>,
    /// Replaces the arrivals: the jobs come in random order, as a Poisson stream
    #[arg(long)]
    poisson: bool,
    /// A saved page of a service's Prometheus metrics, or - for standard input
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Scrape")]
    #[arg(conflicts_with_all = ["file", "trace", "sizes"])]
    scrape: Option<PathBuf>,
    /// Which of the scrape's schedulers to use, if it has several
    #[arg(long, value_name = "NAME", help_heading = "Scrape")]
    scheduler: Option<String>,
    /// Takes the sizes from this histogram of durations, summed over its labels
    #[arg(long, value_name = "NAME", help_heading = "Scrape")]
    #[arg(conflicts_with_all = ["scheduler", "file", "trace", "sizes"])]
    metric: Option<String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Moment {
    Start,
    End,
}

#[derive(Clone, Copy, ValueEnum)]
enum Measure {
    /// The time for which each job ran
    Cpu,
    /// The time from start to end, which may be mostly waiting
    Latency,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Ties {
    /// Each arrives at a random moment of its tick of the clock
    Spread,
    /// They arrive together, as written
    Keep,
}

#[derive(Clone, Copy, ValueEnum)]
enum DateOrderFlag {
    DayFirst,
    MonthFirst,
}

#[derive(Clone, Copy, ValueEnum)]
enum DecimalFlag {
    Point,
    Comma,
}

fn filter(text: &str) -> Result<(String, String), &'static str> {
    let pair = text.split_once('=').filter(|(key, _)| !key.trim().is_empty());
    let (key, value) = pair.ok_or("write a column and its value, as in status=200")?;
    Ok((key.to_owned(), value.to_owned()))
}

/// Refuses a flag that says how to read an input which was not given. Clap's `requires` lets one
/// pass whenever another kind of input is there.
pub fn check_inputs_are_given(command: &Command, given: &ArgMatches) -> Result<(), Failure> {
    let is_given = |id: &str| given.value_source(id) == Some(ValueSource::CommandLine);
    for flag in command.get_arguments() {
        let id = flag.get_id().as_str();
        let input = match (id, flag.get_help_heading()) {
            ("size_unit" | "size_is", _) if is_given("metric") => continue,
            ("tenant_col", _) | (_, Some("Trace")) => "trace",
            (_, Some("Scrape")) => "scrape",
            _ => continue,
        };
        if is_given(id) && !is_given(input) {
            let flag = flag.get_long().unwrap_or(id);
            let problem =
                format!("--{flag} applies only to a --{input}; give one, or leave it out");
            return Err(Failure::Usage(problem));
        }
    }
    Ok(())
}

/// A pipe that has a name cannot be read again.
fn head_of(path: &Path) -> Option<Vec<u8>> {
    path.is_file().then(|| File::open(path).ok().map(guess::read_head))?
}

impl RecordedFlags {
    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        self.trace.iter().chain(&self.scrape).map(PathBuf::as_path)
    }

    /// The scenario that the scrape tells of, if there is one.
    pub fn scraped(&self) -> Result<Option<ScenarioBuilder>, Failure> {
        let Some(path) = &self.scrape else { return Ok(None) };
        Ok(Some(match &self.metric {
            Some(metric) => Scrape::open_histogram(path, metric, self.size_unit)?,
            None => Self::read_scrape(path)?.to_builder(self.scheduler.as_deref())?,
        }))
    }

    /// A page that has only other histograms is refused with a command that reads one.
    fn read_scrape(path: &Path) -> Result<Scrape, Failure> {
        let piped = (path == Path::new("-")).then(|| guess::read_head(io::stdin()));
        let scrape = match &piped {
            Some(head) => Scrape::from_reader(head.chain(io::stdin()), "standard input"),
            None => Scrape::open(path),
        };
        scrape.map_err(|cause| {
            let wants_metric = cause.to_string().contains("`Scrape::open_histogram`");
            let head = piped.or_else(|| head_of(path)).filter(|_| wants_metric);
            Failure::with_command(cause, head.as_deref().and_then(guess::command_with_metric))
        })
    }

    /// `builder` with the trace's jobs, if there is a trace.
    pub fn add_trace(
        &self,
        builder: ScenarioBuilder,
        tenant_col: Option<&str>,
    ) -> Result<ScenarioBuilder, Failure> {
        if self.trace.is_empty() {
            return Ok(builder);
        }
        let format = self.format().with(tenant_col, TraceFormat::tenant_column);
        Ok(builder
            .trace(while_reading(|| self.read_trace(&format))?)
            .with(self.mean_size, ScenarioBuilder::mean_size)
            .with(self.ties.map(|ties| ties == Ties::Spread), ScenarioBuilder::spread_ties)
            .poisson(self.poisson))
    }

    pub fn size_measure(&self) -> Option<SizeMeasure> {
        self.size_is.map(|measure| match measure {
            Measure::Cpu => SizeMeasure::Cpu,
            Measure::Latency => SizeMeasure::Latency,
        })
    }

    /// A refusal comes with a command that is likely to work, if one is found.
    fn read_trace(&self, format: &TraceFormat) -> Result<Trace, Failure> {
        // A stream cannot be read again, so its start is kept.
        let piped = (self.trace == [Path::new("-")]).then(|| guess::read_head(io::stdin()));
        let trace = match &piped {
            Some(head) => Trace::from_reader(head.chain(io::stdin()), "standard input", format),
            None => Trace::open_all(&self.trace, format),
        };
        trace.map_err(|cause| {
            let WorkloadError::Content { file, .. } = &cause else { return cause.into() };
            let path =
                self.trace.iter().find(|path| *path == Path::new(file)).unwrap_or(&self.trace[0]);
            let head = piped.or_else(|| head_of(path));
            let command = head.and_then(|head| guess::command(path, &head, format, &cause));
            Failure::with_command(cause, command)
        })
    }

    fn format(&self) -> TraceFormat {
        let date_order = self.date_order.map(|order| match order {
            DateOrderFlag::DayFirst => DateOrder::DayFirst,
            DateOrderFlag::MonthFirst => DateOrder::MonthFirst,
        });
        let decimal_mark = self.decimal.map(|mark| match mark {
            DecimalFlag::Point => DecimalMark::Point,
            DecimalFlag::Comma => DecimalMark::Comma,
        });
        let format = TraceFormat::default()
            .with(self.time_col.as_deref(), TraceFormat::time_column)
            .with(self.size_col.as_deref(), TraceFormat::size_column)
            .with(self.class_col.as_deref(), TraceFormat::class_column)
            .with(self.idle_col.as_deref(), TraceFormat::idle_column)
            .with(self.time_unit, TraceFormat::time_unit)
            .with(self.size_unit, TraceFormat::size_unit)
            .with(self.pattern.as_deref(), TraceFormat::pattern)
            .with(date_order, TraceFormat::date_order)
            .with(decimal_mark, TraceFormat::decimal_mark)
            .with(self.time_is.map(|moment| moment == Moment::End), TraceFormat::times_are_ends)
            .skip_bad_rows(self.skip_bad_rows);
        self.filters.iter().fold(format, |format, (key, value)| format.keep_where(key, value))
    }
}
