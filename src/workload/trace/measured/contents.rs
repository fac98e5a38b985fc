//! From a job log's lines to its settings, classes and jobs.

use super::super::cell::{Marks, Number};
use super::super::names::{Names, are_alike};
use super::super::reader::{Reader, Sink};
use super::super::row::Row;
use super::super::skips::Skip;
use super::super::table::Table;
use super::settings::Settings;
use crate::policy::check_weight;
use crate::policy::duration::MAX_SECONDS;
use crate::stats::Outcome::{Cancelled, Finished, Panicked, Shed, TimedOut};
use crate::stats::{JOB_LOG_COLUMNS, Outcome, from_cell};
use crate::workload::class::check_new_class;
use crate::workload::error::quoted;
use crate::workload::input::{Line, Lines, comment, trim};
use crate::workload::{DecimalMark, TraceFormat, WorkloadError};

/// A comparison keeps several replays of each.
const MOST_JOBS: usize = 20_000_000;
/// Lets every row have a blank line after it, and stops a stream that holds nothing else.
const MOST_LINES: u64 = 2 * MOST_JOBS as u64 + 10_000;
/// Rounding, and clocks that differ between cores, can put a job's parts this far over its whole.
const SLACK_SECONDS: f64 = 1e-5;

/// One job of a log. Times are in seconds.
#[derive(Debug, Clone, Copy)]
pub(crate) struct MeasuredJob {
    pub arrival: f64,
    pub size: f64,
    /// Its place among the log's classes.
    pub class: usize,
    pub sojourn: f64,
    pub parked: f64,
    pub was_handed_off: bool,
    pub is_finished: bool,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Contents {
    pub file: String,
    /// Where each of a job log's columns is, if this one has it.
    places: [Option<usize>; 8],
    pub settings: Settings,
    pub classes: Names,
    pub weights: Vec<f64>,
    pub jobs: Vec<MeasuredJob>,
    pub has_outcomes: bool,
    decimal_mark: Option<DecimalMark>,
}

/// A column's name, and its cell if the log has that column.
type Cell<'a> = (&'static str, Option<&'a str>);
/// A column's name, and what is wrong with its cell.
type Fault = (&'static str, String);

impl Sink for Contents {
    fn take(&mut self, line: &Line, row: Result<Row, Skip>) -> Result<(), WorkloadError> {
        let taken = match row {
            _ if self.jobs.len() == MOST_JOBS || line.number > MOST_LINES => {
                Err((None, format!("the log is too long; cut it to {MOST_JOBS} jobs")))
            }
            Ok(row) => self.push(&row).map_err(|(column, problem)| (Some(column), problem)),
            // A spreadsheet may have put the comment in quotes.
            Err(Skip::Remark) => comment(trim(&line.text).trim_start_matches('"'))
                .map_or(Ok(()), |remark| self.settings.read(remark).map_err(|e| (None, e))),
            Err(Skip::Bad(bad)) => Err((None, bad.problem)),
            Err(_) => Ok(()),
        };
        taken.map_err(|(column, why)| WorkloadError::on_line(&self.file, line.number, column, why))
    }
}

impl Contents {
    pub fn read(mut lines: Lines) -> Result<Self, WorkloadError> {
        let format = TraceFormat::default().time_column("arrival").size_column("size");
        let table = Table::detect(lines.preview()?, &format).ok().filter(|t| t.columns.is_job_log);
        let problem = "there is no header with the columns arrival, size, class and sojourn; give a \
                       job log, or use `Trace::open` for other logs";
        let table = table.ok_or_else(|| WorkloadError::in_file(lines.name(), problem))?;
        let place = |name| table.header.iter().flatten().position(|own| are_alike(own, name));
        let (file, places) = (lines.name().to_owned(), JOB_LOG_COLUMNS.map(place));
        let mut contents = Self { file, places, ..Self::default() };
        Reader::Table(table.into()).read(lines, &format, &mut contents)?;
        Ok(contents)
    }

    fn push(&mut self, row: &Row) -> Result<(), Fault> {
        let cells =
            std::array::from_fn(|at| (JOB_LOG_COLUMNS[at], self.places[at].map(|p| row.at(p))));
        let [arrival, size, class, sojourn, parked, handed_off, weight, outcome] = cells;
        let (arrival, size) = (self.number(arrival, 0.0)?, self.number(size, 0.0)?);
        let (sojourn, parked) = (self.number(sojourn, 0.0)?, self.number(parked, 0.0)?);
        if size + parked > sojourn * (1.0 + 1e-3) + SLACK_SECONDS {
            let problem = format!(
                "{sojourn} is less than the {size} s that the job ran and the {parked} s that it \
                 was parked; give all three in seconds"
            );
            return Err(("sojourn", problem));
        }
        let truths = ["0", "1", "0.0", "1.0", "false", "true", "no", "yes"];
        let was_handed_off = one_of(handed_off, &truths)? % 2 == 1;
        let outcomes = [Finished, Cancelled, TimedOut, Shed, Panicked].map(Outcome::as_str);
        let is_finished = one_of(outcome, &outcomes)? == 0;
        self.has_outcomes = outcome.1.is_some();

        let (name, weight) = (from_cell(class.1.unwrap_or_default()), self.number(weight, 1.0)?);
        check_weight(weight).map_err(|problem| ("weight", problem))?;
        let class =
            self.classes.place(&name, check_new_class).map_err(|problem| ("class", problem))?;
        self.weights.resize(self.weights.len().max(class + 1), weight);
        if self.weights[class] != weight {
            let (name, earlier) = (quoted(&name), self.weights[class]);
            let problem = format!("class {name} has weight {weight} here and {earlier} above");
            return Err(("weight", problem + "; split the log where it changes"));
        }
        let job =
            MeasuredJob { arrival, size, class, sojourn, parked, was_handed_off, is_finished };
        self.jobs.push(job);
        Ok(())
    }

    /// A log is written without marks between thousands, so a lone mark starts a fraction.
    fn number(&mut self, (column, cell): Cell, if_absent: f64) -> Result<f64, Fault> {
        let Some(cell) = cell.map(trim) else { return Ok(if_absent) };
        let refuse = |problem: &str| (column, format!("{} {problem}", quoted(cell)));
        let number = Number::parse(cell)
            .ok_or_else(|| refuse("is not a number; correct it, or remove the row"))?;
        if let Marks::Fraction(mark) | Marks::Grouped(mark) | Marks::Doubtful(mark) = number.marks
            && *self.decimal_mark.get_or_insert(mark) != mark
        {
            return Err(refuse("has another decimal mark than the numbers before it; use one"));
        }
        match number.unit.map_or(number.magnitude, |unit| number.magnitude.times(unit)).to_f64() {
            _ if number.negative => Err(refuse("is negative; correct it, or remove the row")),
            value if value <= MAX_SECONDS => Ok(value),
            _ => Err(refuse(&format!("is too large; the limit is {MAX_SECONDS}"))),
        }
    }
}

/// The place of the cell among `words`. It is 0 if the log has no such column.
fn one_of((column, cell): Cell, words: &[&str]) -> Result<usize, Fault> {
    let Some(cell) = cell.map(trim) else { return Ok(0) };
    let word = cell.to_lowercase().replace([' ', '-'], "_");
    let remedy = "correct it, or remove a row that was cut short";
    let unknown =
        || (column, format!("{} is none of {}; {remedy}", quoted(cell), words.join(", ")));
    words.iter().position(|known| *known == word).ok_or_else(unknown)
}
