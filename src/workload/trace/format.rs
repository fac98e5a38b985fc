//! What a trace file does not say about itself.

use std::borrow::Cow;

use super::cell::DecimalMark;
use super::known::Known;
use super::names::composed;
use super::skips::Skip;
use crate::workload::input::trim;

/// How to read a trace file. Everything that is left unset is found from the file, which is all
/// that the logs of `tracing`, tower-http, actix-web, OTLP, Jaeger and Traefik need.
///
/// ```
/// use timeshare::workload::{Trace, TraceFormat};
///
/// let format = TraceFormat::default().time_column("at").size_column("2").size_unit(0.001);
/// let trace = Trace::from_reader("At;CPU\n10;2,5\n12;40\n".as_bytes(), "log.csv", &format)?;
/// let jobs: Vec<_> = trace.jobs().iter().map(|job| (job.arrival, job.size)).collect();
/// assert_eq!(jobs, [(0.0, 0.0025), (2.0, 0.04)]);
/// # Ok::<(), timeshare::workload::WorkloadError>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct TraceFormat {
    pub(super) time_column: Option<String>,
    pub(super) size_column: Option<String>,
    pub(super) class_column: Option<String>,
    pub(super) tenant_column: Option<String>,
    pub(super) idle_column: Option<String>,
    pub(super) times_are_ends: Option<bool>,
    pub(super) filters: Vec<Filter>,
    pub(super) skip_bad_rows: bool,
    pub(super) pattern: Option<String>,
    pub(super) time_unit: Option<f64>,
    pub(super) size_unit: Option<f64>,
    pub(super) date_order: Option<DateOrder>,
    pub(super) decimal_mark: Option<DecimalMark>,
    /// Once a file is recognised: its format, and the depth of the rows that are requests.
    pub(super) known: Option<&'static Known>,
    pub(super) depth: Option<usize>,
    /// What its lines were taken out of, from the inside outwards.
    pub(super) around: Vec<&'static str>,
}

/// A row is kept if its cell under `key` is one of `values`.
#[derive(Debug, Clone)]
pub(super) struct Filter {
    pub key: String,
    pub values: Vec<String>,
}

/// What a date such as `03/04/2026` means.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DateOrder {
    /// The third of April.
    DayFirst,
    /// The fourth of March.
    MonthFirst,
}

impl TraceFormat {
    /// The column of arrival times: a name, or a number from 1. The default is the one named
    /// `arrival`, `time` or `timestamp`.
    pub fn time_column(self, column: &str) -> Self {
        Self { time_column: Some(column.to_owned()), ..self }
    }

    /// The column of sizes: a name, or a number from 1. The default is the one named `size` or
    /// `cpu`. Whole numbers under `size` may be bytes, so beside a duration they are not guessed.
    pub fn size_column(self, column: &str) -> Self {
        Self { size_column: Some(column.to_owned()), ..self }
    }

    /// The column of class names: a name, or a number from 1. One named `class` is used without
    /// asking in a job log, or when no other column was chosen.
    pub fn class_column(self, column: &str) -> Self {
        Self { class_column: Some(column.to_owned()), ..self }
    }

    /// The column that says whose job each is: a name, or a number from 1. A job whose cell is
    /// empty has no [tenant](crate::JobBuilder::tenant). By default none has.
    pub fn tenant_column(self, column: &str) -> Self {
        Self { tenant_column: Some(column.to_owned()), ..self }
    }

    /// The seconds that a bare 1 stands for in the time column. The default is the unit that the
    /// column's name ends with, or else 1.
    pub fn time_unit(self, seconds: f64) -> Self {
        Self { time_unit: Some(seconds), ..self }
    }

    /// The seconds that a bare 1 stands for in the size column. The default is the unit that the
    /// column's name ends with, or else 1.
    pub fn size_unit(self, seconds: f64) -> Self {
        Self { size_unit: Some(seconds), ..self }
    }

    /// Says that each time is when its job ended. The job arrived its size and its idle time before.
    pub fn times_are_ends(self, times_are_ends: bool) -> Self {
        Self { times_are_ends: Some(times_are_ends), ..self }
    }

    /// The column of the time for which each job did not run, if [times are
    /// ends](Self::times_are_ends). Beside a size in `time.busy`, the default is `time.idle`.
    pub fn idle_column(self, column: &str) -> Self {
        Self { idle_column: Some(column.to_owned()), ..self }
    }

    /// Keeps only the rows that have `value` in this column. A row must match every column that is
    /// named in this way, and any one of the values that are given for it.
    ///
    /// ```
    /// use timeshare::workload::{Trace, TraceFormat};
    ///
    /// let log = "time=0 cpu=2ms kind=get\ntime=1 kind=start\ntime=2 cpu=9ms kind=put";
    /// let format = TraceFormat::default().keep_where("kind", "get").keep_where("kind", "put");
    /// assert_eq!(Trace::from_reader(log.as_bytes(), "app.log", &format)?.jobs().len(), 2);
    /// # Ok::<(), timeshare::workload::WorkloadError>(())
    /// ```
    pub fn keep_where(mut self, column: &str, value: &str) -> Self {
        let (key, value) = (trim(column).to_owned(), composed(trim(value)).into_owned());
        match self.filters.iter_mut().find(|filter| filter.key == key) {
            Some(filter) => filter.values.push(value),
            None => self.filters.push(Filter { key, values: vec![value] }),
        }
        self
    }

    /// Counts malformed rows in the trace's [`Reading`](super::Reading), in place of an error.
    pub fn skip_bad_rows(self, skip_bad_rows: bool) -> Self {
        Self { skip_bad_rows, ..self }
    }

    /// Reads each line with a regular expression, whose named groups are the columns: `time`,
    /// `size`, and if you like `class`. A line that does not match is a bad row.
    pub fn pattern(self, regex: &str) -> Self {
        Self { pattern: Some(regex.to_owned()), ..self }
    }

    /// Settles dates that could be read either way.
    pub fn date_order(self, order: DateOrder) -> Self {
        Self { date_order: Some(order), ..self }
    }

    /// Settles numbers that could be read either way.
    pub fn decimal_mark(self, mark: DecimalMark) -> Self {
        Self { decimal_mark: Some(mark), ..self }
    }

    /// Whether the filters keep a row. `cell` gives its cell for the filter at each place.
    pub(super) fn keeps<'a>(&self, cell: impl Fn(usize) -> Cow<'a, str>) -> Result<(), Skip> {
        for (place, filter) in self.filters.iter().enumerate() {
            let cell = cell(place);
            let plain = composed(trim(&cell));
            if !filter.values.iter().any(|value| *value == plain) {
                return Err(Skip::Filtered(place, trim(&cell).to_owned()));
            }
        }
        Ok(())
    }
}
