//! Traces whose rows name their own cells: JSON, `key=value` pairs, or the groups of a pattern.

use std::borrow::Cow;

use regex::Regex;

use super::cell::is_value;
use super::collector::Collector;
use super::columns::{CLASS, Columns, LATENCY, ROLES, TIME, has_request};
use super::fields::{Fields, Value};
use super::skips::{BadRow, Skip};
use super::{SizeMeasure, TraceFormat, json, pairs};
use crate::workload::WorkloadError;
use crate::workload::error::quoted;
use crate::workload::input::{Line, Lines, remove_colours, trim};

/// How many rows are searched for the keys.
const SEARCHED_ROWS: usize = 1000;

#[derive(Clone, Copy)]
pub(super) enum Syntax<'a> {
    /// Titles come before this line.
    Json {
        first_line: u64,
    },
    Pairs {
        delimiter: char,
    },
    Pattern(&'a Regex),
}

pub(super) fn read(
    mut lines: Lines,
    syntax: Syntax,
    collector: &mut Collector,
) -> Result<(), WorkloadError> {
    let format = &collector.format.clone();
    let (mut line, mut found) = (Line::default(), None);
    while lines.advance(&mut line)? {
        remove_colours(&mut line.text);
        // A log that was pasted from a page may have its no-break spaces.
        if format.known.is_some() && line.text.contains('\u{a0}') {
            line.text = line.text.replace('\u{a0}', " ");
        }
        let fields = match syntax.job(&line, format) {
            Ok(fields) => fields,
            Err(skip) => {
                collector.skip(line.number, skip)?;
                continue;
            }
        };
        let columns = match &found {
            Some(columns) => columns,
            // Not before now, since any number of rows of other kinds may come first.
            None => {
                let mut later: Vec<_> =
                    lines.preview()?.iter().take(SEARCHED_ROWS).cloned().collect();
                later.iter_mut().for_each(|line| remove_colours(&mut line.text));
                let columns = find_columns(&fields, &later, syntax, format);
                let columns = columns.map_err(|problem| lines.error(line.number, problem))?;
                collector.start_rows(columns.clone(), false)?;
                &*found.insert(columns)
            }
        };
        match syntax.cells(&fields, columns) {
            Ok(cells) => collector.push(line.number, cells.each_ref().map(|cell| &**cell))?,
            Err(bad) => collector.skip(line.number, Skip::Bad(bad))?,
        }
    }
    Ok(())
}

/// The keys of the first row that has the columns serve as the header.
fn find_columns(
    first: &Fields,
    later: &[Line],
    syntax: Syntax,
    format: &TraceFormat,
) -> Result<Columns, String> {
    // A pattern's groups may leave out the request that marks an access log.
    let is_access_log = format.pattern.is_some() && later.iter().any(|l| has_request(&l.text));
    let later: Vec<_> = later.iter().filter_map(|l| syntax.job(l, format).ok()).collect();
    let rows = || [first].into_iter().chain(&later);
    let mut found = rows().filter_map(|row| syntax.columns(row, format).ok());
    let Some(mut columns) = found.next() else {
        // The fullest row is the likeliest to be a job, and has the most keys to suggest.
        let fullest = rows().rev().max_by_key(|row| row.names().len()).unwrap_or(first);
        return Err(syntax.columns(fullest, format).expect_err("no row has the columns"));
    };
    // That the first job lacks a class must not hide the others'.
    if columns.places[CLASS].is_none()
        && let Some(other) = found.find(|other| other.places[CLASS].is_some())
    {
        (columns.places[CLASS], columns.labels[CLASS]) =
            (other.places[CLASS], other.labels[CLASS].clone());
    }
    columns.measure = columns.measure.or(is_access_log.then_some(SizeMeasure::Latency));
    let texts = |row: &Fields| (0..row.0.len()).map(|place| row.at(place).to_owned()).collect();
    columns.learn_from(&rows().take(100).map(texts).collect::<Vec<_>>());
    Ok(columns)
}

impl<'a> Syntax<'a> {
    /// `None` for a line that is blank, a title or a comment.
    pub fn parse(self, line: &'a Line) -> Option<Result<Fields<'a>, BadRow>> {
        match self {
            Self::Json { first_line } => {
                (line.number >= first_line && line.is_content()).then(|| json::parse(&line.text))
            }
            Self::Pairs { delimiter } => {
                line.is_content().then(|| Ok(pairs::parse(&line.text, delimiter)))
            }
            Self::Pattern(regex) => {
                let Some(groups) = regex.captures(&line.text) else {
                    return line.is_content().then(|| {
                        let text = quoted(trim(&line.text));
                        let problem = format!("{text} does not match `pattern`; change that");
                        Err(BadRow::whole("the line does not match the pattern", problem))
                    });
                };
                let field = |(name, group): (Option<&'a str>, Option<regex::Match<'a>>)| {
                    Some((name?.into(), Value::Text(group.map_or("", |g| g.as_str()).into())))
                };
                Some(Ok(Fields(
                    regex.capture_names().zip(groups.iter()).filter_map(field).collect(),
                )))
            }
        }
    }

    /// The cells of a line that is a job's.
    fn job(self, line: &'a Line, format: &TraceFormat) -> Result<Fields<'a>, Skip> {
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

    /// JSON's members have no order, so there a number stands for a name in the first row.
    fn place(self, column: &str) -> Option<usize> {
        column.parse::<usize>().ok()?.checked_sub(1).filter(|_| !matches!(self, Self::Json { .. }))
    }

    pub fn cell(self, row: &'a Fields, column: &str) -> Result<Cow<'a, str>, BadRow> {
        self.place(column).map_or_else(|| row.get(column), |place| Ok(row.at(place).into()))
    }

    fn cells(self, row: &'a Fields, columns: &Columns) -> Result<[Cow<'a, str>; ROLES], BadRow> {
        let mut cells: [Cow<str>; ROLES] = Default::default();
        for (role, label) in columns.labels.iter().enumerate() {
            cells[role] = match role {
                _ if columns.places[role].is_none() => continue,
                TIME if self.place(label).is_some() => columns.time(|place| row.at(place)),
                LATENCY.. => self.cell(row, label).unwrap_or_default(),
                _ => self.cell(row, label)?,
            };
        }
        Ok(cells)
    }

    fn columns(self, row: &Fields, format: &TraceFormat) -> Result<Columns, String> {
        let names = row.names();
        let columns = Columns::find(format, &names.iter().map(String::as_str).collect::<Vec<_>>())?;
        match columns.places.into_iter().flatten().find(|&place| place >= names.len()) {
            Some(place) => Err(format!("there is no key number {}; choose it by name", place + 1)),
            None => Ok(columns),
        }
    }

    /// Whether one of `lines` has a time and a size, if read in this way.
    pub fn finds_a_job(self, lines: &[Line], format: &TraceFormat) -> bool {
        lines.iter().take(SEARCHED_ROWS).filter_map(|line| self.parse(line)?.ok()).any(|row| {
            let has_key = row.0.iter().any(|(key, _)| !key.is_empty());
            let columns = has_key.then(|| self.columns(&row, format).ok()).flatten();
            let has_value = |label: &String| self.cell(&row, label).is_ok_and(|c| is_value(&c));
            columns.is_some_and(|columns| columns.labels[..CLASS].iter().all(has_value))
        })
    }

    /// Whether most of `lines` have a key, if read in this way.
    pub fn finds_keys(self, lines: &[Line]) -> bool {
        let rows = lines.iter().take(SEARCHED_ROWS).filter_map(|line| self.parse(line)?.ok());
        let keyed: Vec<bool> =
            rows.map(|row| row.0.iter().any(|(key, _)| !key.is_empty())).collect();
        keyed.first() == Some(&true) && 2 * keyed.iter().filter(|&&has| has).count() > keyed.len()
    }
}
