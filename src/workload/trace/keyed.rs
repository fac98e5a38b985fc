//! Traces whose rows name their own cells: JSON, `key=value` pairs, or the groups of a pattern.

use std::borrow::Cow;

use regex::Regex;

use super::cell::is_value;
use super::collector::Collector;
use super::columns::{CLASS, Columns, LATENCY, ROLES, TIME, has_request};
use super::fields::{Fields, Value};
use super::skips::BadRow;
use super::stamp::Stamp;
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

/// How a cell is found in each row.
pub(super) enum Key {
    Name(String),
    Place(usize),
}

/// Why a line gives no job.
enum NoJob {
    Comment,
    Bad(BadRow),
    /// The place of the first filter that does not keep it, and the cell that it saw.
    Filtered(usize, String),
    /// In a known log, it tells of something other than a request.
    Other,
}

pub(super) fn read(
    mut lines: Lines,
    syntax: Syntax,
    collector: &mut Collector,
) -> Result<(), WorkloadError> {
    let format = &collector.format.clone();
    let filters: Vec<Key> = format.filters.iter().map(|filter| syntax.key(&filter.key)).collect();
    let (mut line, mut found) = (Line::default(), None);
    while lines.advance(&mut line)? {
        remove_colours(&mut line.text);
        // A log that was pasted from a page may have its no-break spaces.
        if format.known.is_some() && line.text.contains('\u{a0}') {
            line.text = line.text.replace('\u{a0}', " ");
        }
        let fields = match syntax.job(&line, &filters, format) {
            Ok(fields) => fields,
            Err(other) => {
                match other {
                    NoJob::Comment => collector.skip_comment(&line),
                    NoJob::Bad(bad) => collector.bad_row(line.number, bad),
                    NoJob::Filtered(place, cell) => collector.filtered(line.number, place, &cell),
                    NoJob::Other => collector.skip_other_row(line.number),
                }?;
                continue;
            }
        };
        let (keys, stamp) = match &found {
            Some(found) => found,
            // Not before now, since any number of rows of other kinds may come first.
            None => {
                let mut later: Vec<_> =
                    lines.preview()?.iter().take(SEARCHED_ROWS).cloned().collect();
                later.iter_mut().for_each(|line| remove_colours(&mut line.text));
                let columns = find_columns(&fields, &later, syntax, &filters, format);
                let (columns, stamp) =
                    columns.map_err(|problem| lines.error(line.number, problem))?;
                let key =
                    |role: usize| columns.places[role].map(|_| syntax.key(&columns.labels[role]));
                let keys: [_; ROLES] = std::array::from_fn(key);
                collector.start_rows(columns, false)?;
                &*found.insert((keys, stamp))
            }
        };
        match cells(&fields, keys, stamp) {
            Ok(cells) => collector.push(line.number, cells.each_ref().map(|cell| &**cell))?,
            Err(bad) => collector.bad_row(line.number, bad)?,
        }
    }
    Ok(())
}

fn cells<'a>(
    fields: &'a Fields,
    keys: &[Option<Key>; ROLES],
    stamp: &Stamp,
) -> Result<[Cow<'a, str>; ROLES], BadRow> {
    let mut cells: [Cow<str>; ROLES] = Default::default();
    for (role, key) in keys.iter().enumerate() {
        cells[role] = match key {
            Some(Key::Place(_)) if role == TIME => stamp.text(|place| fields.at(place)),
            Some(key) if role >= LATENCY => key.cell(fields).unwrap_or_default(),
            Some(key) => key.cell(fields)?,
            None => continue,
        };
    }
    Ok(cells)
}

/// The keys of the first row that has the columns serve as the header.
fn find_columns(
    first: &Fields,
    later: &[Line],
    syntax: Syntax,
    filters: &[Key],
    format: &TraceFormat,
) -> Result<(Columns, Stamp), String> {
    // A pattern's groups may leave out the request that marks an access log.
    let is_access_log = format.pattern.is_some() && later.iter().any(|l| has_request(&l.text));
    let later: Vec<_> = later.iter().filter_map(|l| syntax.job(l, filters, format).ok()).collect();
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
    let stamp = columns.learn_from(&rows().take(100).map(texts).collect::<Vec<_>>());
    Ok((columns, stamp))
}

impl Key {
    pub fn cell<'a>(&self, fields: &'a Fields) -> Result<Cow<'a, str>, BadRow> {
        match self {
            Self::Name(name) => fields.get(name),
            Self::Place(place) => Ok(fields.at(*place).into()),
        }
    }
}

impl<'a> Syntax<'a> {
    /// `None` for a line that is blank, a title or a comment.
    pub fn parse<'b>(self, line: &'b Line) -> Option<Result<Fields<'b>, BadRow>>
    where
        'a: 'b,
    {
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
                let field = |(name, group): (Option<&'b str>, Option<regex::Match<'b>>)| {
                    Some((name?.into(), Value::Text(group.map_or("", |g| g.as_str()).into())))
                };
                Some(Ok(Fields(
                    regex.capture_names().zip(groups.iter()).filter_map(field).collect(),
                )))
            }
        }
    }

    /// The cells of a line that is a job's.
    fn job<'b>(
        self,
        line: &'b Line,
        filters: &[Key],
        format: &TraceFormat,
    ) -> Result<Fields<'b>, NoJob>
    where
        'a: 'b,
    {
        let is_other =
            format.known.is_some_and(|k| line.is_content() && !line.text.contains(k.mark));
        if is_other && filters.is_empty() {
            return Err(NoJob::Other);
        }
        let row = self.parse(line).ok_or(NoJob::Comment)?;
        let mut row = row.map_err(|bad| if is_other { NoJob::Other } else { NoJob::Bad(bad) })?;
        let depth = format.known.map(|known| (known.complete)(&line.text, &mut row));
        for (place, (key, filter)) in filters.iter().zip(&format.filters).enumerate() {
            let cell = key.cell(&row).unwrap_or_default();
            if !filter.keeps(&cell) {
                return Err(NoJob::Filtered(place, cell.into_owned()));
            }
        }
        let is_inner = format.depth.is_some() && depth != Some(format.depth);
        if is_other || is_inner { Err(NoJob::Other) } else { Ok(row) }
    }

    /// JSON's members have no order, so there a number stands for a name in the first row.
    pub fn key(self, column: &str) -> Key {
        match (self, column.parse::<usize>()) {
            (Self::Json { .. }, _) | (_, Ok(0) | Err(_)) => Key::Name(column.to_owned()),
            (_, Ok(number)) => Key::Place(number - 1),
        }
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
            let has_value = |label: &String| self.key(label).cell(&row).is_ok_and(|c| is_value(&c));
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
