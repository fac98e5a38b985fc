//! One row of a job log.

use super::super::cell::{Marks, Number};
use super::super::names::simplify;
use super::super::record::Record;
use crate::policy::check_weight;
use crate::policy::duration::MAX_SECONDS;
use crate::stats::Outcome;
use crate::workload::DecimalMark;
use crate::workload::error::quoted;
use crate::workload::input::trim;

const DELIMITERS: [char; 5] = ['\t', ';', '|', ',', ' '];
const OUTCOMES: [Outcome; 5] =
    [Outcome::Finished, Outcome::Cancelled, Outcome::TimedOut, Outcome::Shed, Outcome::Panicked];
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

/// A column's name, and what is wrong with its cell.
pub(super) type Fault = (&'static str, String);

/// Reads the rows under one header.
pub(super) struct RowReader {
    pub delimiter: char,
    /// Without their case and punctuation.
    names: Vec<String>,
    decimal_mark: Option<DecimalMark>,
}

impl RowReader {
    /// `None` unless `line` names the four columns that every job log has, once each.
    pub fn under(line: &str) -> Option<Self> {
        DELIMITERS.into_iter().find_map(|delimiter| {
            let names: Vec<String> = Record::of(line, delimiter).trimmed().map(simplify).collect();
            let is_there = |wanted: &&str| names.iter().filter(|name| name == wanted).count() == 1;
            let is_header = super::super::job_log::HEADER.iter().all(is_there);
            is_header.then_some(Self { delimiter, names, decimal_mark: None })
        })
    }

    pub fn width(&self) -> usize {
        self.names.len()
    }

    pub fn is_header(&self, row: &Record) -> bool {
        row.trimmed().map(simplify).zip(&self.names).all(|(cell, name)| cell == *name)
    }

    pub fn has(&self, column: &str) -> bool {
        self.place(column).is_some()
    }

    /// `None` if the log has no such column.
    pub fn cell<'a>(&self, row: &'a Record, column: &str) -> Option<&'a str> {
        Some(row.get(self.place(column)?))
    }

    fn place(&self, column: &str) -> Option<usize> {
        self.names.iter().position(|name| name.bytes().eq(column.bytes().filter(|&b| b != b'_')))
    }

    pub fn job(&mut self, row: &Record, class: usize) -> Result<MeasuredJob, Fault> {
        let mut time = |column| Ok::<_, Fault>(self.number(row, column)?.unwrap_or(0.0));
        let (arrival, size) = (time("arrival")?, time("size")?);
        let (sojourn, parked) = (time("sojourn")?, time("parked")?);
        if size + parked > sojourn * (1.0 + 1e-3) + SLACK_SECONDS {
            let problem = format!(
                "{sojourn} is less than the {size} s that the job ran and the {parked} s that it \
                 was parked; give all three in seconds"
            );
            return Err(("sojourn", problem));
        }
        let (was_handed_off, is_finished) = (self.was_handed_off(row)?, self.is_finished(row)?);
        Ok(MeasuredJob { arrival, size, class, sojourn, parked, was_handed_off, is_finished })
    }

    pub fn weight(&mut self, row: &Record) -> Result<f64, Fault> {
        let weight = self.number(row, "weight")?.unwrap_or(1.0);
        check_weight(weight).map(|()| weight).map_err(|problem| ("weight", problem))
    }

    fn was_handed_off(&self, row: &Record) -> Result<bool, Fault> {
        let Some(cell) = self.cell(row, "handed_off").map(trim) else { return Ok(false) };
        match cell.to_lowercase().as_str() {
            "1" | "1.0" | "true" | "yes" => Ok(true),
            "0" | "0.0" | "false" | "no" => Ok(false),
            _ => Err(("handed_off", format!("{} is neither 0 nor 1; correct it", quoted(cell)))),
        }
    }

    fn is_finished(&self, row: &Record) -> Result<bool, Fault> {
        let Some(cell) = self.cell(row, "outcome").map(trim) else { return Ok(true) };
        let words = OUTCOMES.map(Outcome::as_str);
        let word = cell.to_lowercase().replace([' ', '-'], "_");
        if !words.contains(&word.as_str()) {
            let problem = format!(
                "{} is not an outcome; use one of {}, or remove a row that was cut short",
                quoted(cell),
                words.join(", ")
            );
            return Err(("outcome", problem));
        }
        Ok(word == Outcome::Finished.as_str())
    }

    /// A log is written without marks between thousands, so a lone mark starts a fraction.
    fn number(&mut self, row: &Record, column: &'static str) -> Result<Option<f64>, Fault> {
        let Some(cell) = self.cell(row, column).map(trim) else { return Ok(None) };
        let refuse = |problem: &str| (column, format!("{} {problem}", quoted(cell)));
        let number = Number::parse(cell)
            .ok_or_else(|| refuse("is not a number; correct it, or remove the row"))?;
        if let Marks::Fraction(mark) | Marks::Grouped(mark) | Marks::Doubtful(mark) = number.marks
            && *self.decimal_mark.get_or_insert(mark) != mark
        {
            return Err(refuse("has another decimal mark than the numbers before it; use one"));
        }
        let value = number.unit.map_or(number.magnitude, |unit| number.magnitude.times(unit));
        match value.to_f64() {
            _ if number.negative => Err(refuse("is negative; correct it, or remove the row")),
            value if value <= MAX_SECONDS => Ok(Some(value)),
            _ => Err(refuse(&format!("is too large; the limit is {MAX_SECONDS}"))),
        }
    }
}
