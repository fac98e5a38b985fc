//! Traces whose rows name their own cells: JSON, `key=value` pairs, or the groups of a pattern.

use std::borrow::Cow;

use regex::Regex;

use super::cell::is_value;
use super::columns::{CLASS, Columns, has_request};
use super::row::Row;
use super::skips::{BadRow, Skip};
use super::{SizeMeasure, TraceFormat, json, pairs};
use crate::workload::error::quoted;
use crate::workload::input::{Line, trim, without_colours};

/// How many rows are searched for the keys.
const SEARCHED_ROWS: usize = 1000;

#[derive(Clone)]
pub(super) enum Syntax {
    /// Titles come before this line.
    Json {
        first_line: u64,
    },
    Pairs {
        delimiter: char,
    },
    Pattern(Regex),
}

impl Syntax {
    /// `None` for a line that is blank, a title or a comment.
    pub fn parse<'a>(&'a self, line: &'a Line) -> Option<Result<Row<'a>, BadRow>> {
        match *self {
            Self::Json { first_line } => {
                (line.number >= first_line && line.is_content()).then(|| json::parse(&line.text))
            }
            Self::Pairs { delimiter } => {
                line.is_content().then(|| Ok(pairs::parse(&line.text, delimiter)))
            }
            Self::Pattern(ref regex) => {
                let Some(groups) = regex.captures(&line.text) else {
                    let text = quoted(trim(&line.text));
                    let problem = format!("{text} does not match `pattern`; change that");
                    let bad = BadRow::whole("the line does not match the pattern", problem);
                    return line.is_content().then_some(Err(bad));
                };
                let mut row = Row::new();
                for (name, group) in regex.capture_names().zip(groups.iter()) {
                    name.inspect(|&name| row.push(name, group.map_or("", |g| g.as_str())));
                }
                Some(Ok(row))
            }
        }
    }

    /// The cells of a line that is a job's.
    pub fn job<'a>(&'a self, line: &'a Line, format: &TraceFormat) -> Result<Row<'a>, Skip> {
        let is_other =
            format.known.is_some_and(|k| line.is_content() && !line.text.contains(k.mark));
        if is_other && format.filters.is_empty() {
            return Err(Skip::Other);
        }
        let no_row = || if trim(&line.text).is_empty() { Skip::Empty } else { Skip::Remark };
        let row = self.parse(line).ok_or_else(no_row)?;
        let mut row = row.map_err(|bad| if is_other { Skip::Other } else { Skip::Bad(bad) })?;
        let depth = format.known.map(|known| (known.complete)(&line.text, &mut row));
        format.keeps(|at| self.cell(&row, &format.filters[at].key).unwrap_or_default())?;
        let is_inner = format.depth.is_some() && depth != Some(format.depth);
        if is_other || is_inner { Err(Skip::Other) } else { Ok(row) }
    }

    /// The keys of the first row that has the columns serve as the header.
    pub fn find_columns(
        &self,
        first: &Row,
        later: &[Line],
        format: &TraceFormat,
    ) -> Result<Columns, String> {
        let later = without_colours(&later[..later.len().min(SEARCHED_ROWS)]);
        // A pattern's groups may leave out the request that marks an access log.
        let is_access_log = format.pattern.is_some() && later.iter().any(|l| has_request(&l.text));
        let later: Vec<_> = later.iter().filter_map(|line| self.job(line, format).ok()).collect();
        let rows = || [first].into_iter().chain(&later);
        let mut found = rows().filter_map(|row| self.columns(row, format).ok());
        let Some(mut columns) = found.next() else {
            // The fullest row is the likeliest to be a job, and has the most keys to suggest.
            let fullest = rows().rev().max_by_key(|row| row.names().len()).unwrap_or(first);
            return self.columns(fullest, format);
        };
        // That the first job lacks a class must not hide the others'.
        if columns.places[CLASS].is_none()
            && let Some(other) = found.find(|other| other.places[CLASS].is_some())
        {
            (columns.places[CLASS], columns.labels[CLASS]) =
                (other.places[CLASS], other.labels[CLASS].clone());
        }
        columns.measure = columns.measure.or(is_access_log.then_some(SizeMeasure::Latency));
        let texts = rows().take(100).map(|row| (0..row.len()).map(|at| row.at(at)).collect());
        columns.learn_from(&texts.collect::<Vec<_>>());
        columns.are_keys = columns.labels.each_ref().map(|label| self.place(label).is_none());
        Ok(columns)
    }

    /// JSON's members have no order, so there a number stands for a name in the first row.
    fn place(&self, column: &str) -> Option<usize> {
        column.parse::<usize>().ok()?.checked_sub(1).filter(|_| !matches!(self, Self::Json { .. }))
    }

    pub fn cell<'a>(&self, row: &'a Row, column: &str) -> Result<Cow<'a, str>, BadRow> {
        self.place(column).map_or_else(|| row.get(column), |place| Ok(row.at(place).into()))
    }

    fn columns(&self, row: &Row, format: &TraceFormat) -> Result<Columns, String> {
        let names = row.names();
        let columns = Columns::find(format, &names)?;
        match columns.places.into_iter().flatten().find(|&place| place >= names.len()) {
            Some(place) => Err(format!("there is no key number {}; choose it by name", place + 1)),
            None => Ok(columns),
        }
    }

    fn rows<'a>(&'a self, lines: &'a [Line]) -> impl Iterator<Item = Row<'a>> {
        lines.iter().take(SEARCHED_ROWS).filter_map(|line| self.parse(line)?.ok())
    }

    /// Whether one of `lines` has a time and a size, if read in this way.
    pub fn finds_a_job(&self, lines: &[Line], format: &TraceFormat) -> bool {
        self.rows(lines).filter(has_key).any(|row| {
            let has_value = |label: &String| self.cell(&row, label).is_ok_and(|c| is_value(&c));
            self.columns(&row, format).is_ok_and(|c| c.labels[..CLASS].iter().all(has_value))
        })
    }

    /// Whether most of `lines` have a key, if read in this way.
    pub fn finds_keys(&self, lines: &[Line]) -> bool {
        let keyed: Vec<bool> = self.rows(lines).map(|row| has_key(&row)).collect();
        keyed.first() == Some(&true) && 2 * keyed.iter().filter(|&&has| has).count() > keyed.len()
    }
}

fn has_key(row: &Row) -> bool {
    row.cells.iter().any(|(key, _)| !key.is_empty())
}
