//! Traces whose rows name their own cells: JSON, `key=value` pairs, or the groups of a pattern.

use std::borrow::Cow;

use regex::Regex;

use super::cell::is_value;
use super::collector::Collector;
use super::columns::{CLASS, Columns, ROLES, TIME};
use super::fields::{Fields, Value};
use super::skips::BadRow;
use super::stamp::Stamp;
use super::{TraceFormat, json, pairs};
use crate::workload::WorkloadError;
use crate::workload::error::quoted;
use crate::workload::input::{Line, Lines, trim};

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
enum Key {
    Name(String),
    Place(usize),
}

pub(super) fn read(
    mut lines: Lines,
    syntax: Syntax,
    collector: &mut Collector,
) -> Result<(), WorkloadError> {
    let format = collector.format;
    let filters: Vec<Key> = format.filters.iter().map(|filter| syntax.key(&filter.key)).collect();
    let (mut line, mut found) = (Line::default(), None);
    while lines.advance(&mut line)? {
        syntax.clean(&mut line.text);
        let fields = match syntax.parse(&line) {
            None => {
                collector.skip_comment(&line)?;
                continue;
            }
            Some(Err(bad)) => {
                collector.bad_row(line.number, bad)?;
                continue;
            }
            Some(Ok(fields)) => fields,
        };
        if let Some((place, cell)) = dropped_by(&filters, &fields, format) {
            collector.filtered(line.number, place, &cell)?;
            continue;
        }
        let (keys, stamp) = match &found {
            Some(found) => found,
            // Not before now, since any number of rows of other kinds may come first.
            None => {
                let later = syntax.cleaned(lines.preview()?);
                let columns = find_columns(&fields, &later, syntax, &filters, format);
                let (columns, stamp) =
                    columns.map_err(|problem| lines.error(line.number, problem))?;
                let key =
                    |role: usize| columns.places()[role].map(|_| syntax.key(&columns.labels[role]));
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
            Some(key) => key.cell(fields)?,
            None => continue,
        };
    }
    Ok(cells)
}

/// The place of the first filter that does not keep the row, and the cell that it saw.
fn dropped_by<'a>(
    filters: &[Key],
    fields: &'a Fields,
    format: &TraceFormat,
) -> Option<(usize, Cow<'a, str>)> {
    let mut cells = filters.iter().map(|key| key.cell(fields).unwrap_or_default()).enumerate();
    cells.find(|(place, cell)| !format.filters[*place].keeps(cell))
}

/// The keys of the first row that has the columns serve as the header.
fn find_columns(
    first: &Fields,
    later: &[Line],
    syntax: Syntax,
    filters: &[Key],
    format: &TraceFormat,
) -> Result<(Columns, Stamp), String> {
    let later = later.iter().filter_map(|line| syntax.parse(line)?.ok());
    let later: Vec<_> = later.filter(|row| dropped_by(filters, row, format).is_none()).collect();
    let rows = || [first].into_iter().chain(&later);
    let mut found = rows().filter_map(|row| syntax.columns(row, format).ok());
    let Some(mut columns) = found.next() else {
        // The fullest row is the likeliest to be a job, and has the most keys to suggest.
        let fullest = rows().rev().max_by_key(|row| row.names().len()).unwrap_or(first);
        return Err(syntax.columns(fullest, format).expect_err("no row has the columns"));
    };
    // That the first job lacks a class must not hide the others'.
    if columns.class.is_none()
        && let Some(other) = found.find(|other| other.class.is_some())
    {
        (columns.class, columns.labels[CLASS]) = (other.class, other.labels[CLASS].clone());
    }
    let texts = |row: &Fields| (0..row.0.len()).map(|place| row.at(place).to_owned()).collect();
    let stamp = Stamp::find(&columns, rows().map(texts));
    Ok((columns, stamp))
}

impl Key {
    fn cell<'a>(&self, fields: &'a Fields) -> Result<Cow<'a, str>, BadRow> {
        match self {
            Self::Name(name) => fields.get(name),
            Self::Place(place) => Ok(fields.at(*place).into()),
        }
    }
}

impl<'a> Syntax<'a> {
    /// `None` for a line that is blank, a title or a comment.
    fn parse<'b>(self, line: &'b Line) -> Option<Result<Fields<'b>, BadRow>>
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
                        let problem = format!("{text} does not match --pattern; change that");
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

    fn clean(self, line: &mut String) {
        if !matches!(self, Self::Json { .. }) {
            pairs::remove_colours(line);
        }
    }

    fn cleaned(self, lines: &[Line]) -> Vec<Line> {
        let mut lines: Vec<Line> = lines.iter().take(SEARCHED_ROWS).cloned().collect();
        lines.iter_mut().for_each(|line| self.clean(&mut line.text));
        lines
    }

    /// JSON's members have no order, so there a number stands for a name in the first row.
    fn key(self, column: &str) -> Key {
        match (self, column.parse::<usize>()) {
            (Self::Json { .. }, _) | (_, Ok(0) | Err(_)) => Key::Name(column.to_owned()),
            (_, Ok(number)) => Key::Place(number - 1),
        }
    }

    fn columns(self, row: &Fields, format: &TraceFormat) -> Result<Columns, String> {
        let names = row.names();
        let columns = Columns::find(format, &names.iter().map(String::as_str).collect::<Vec<_>>())?;
        match columns.places().into_iter().flatten().find(|&place| place >= names.len()) {
            Some(place) => Err(format!("there is no key number {}; choose it by name", place + 1)),
            None => Ok(columns),
        }
    }

    /// Whether one of `lines` has a time and a size, if read in this way.
    pub fn finds_a_job(self, lines: &[Line], format: &TraceFormat) -> bool {
        self.cleaned(lines).iter().filter_map(|line| self.parse(line)?.ok()).any(|row| {
            let has_key = row.0.iter().any(|(key, _)| !key.is_empty());
            let columns = has_key.then(|| self.columns(&row, format).ok()).flatten();
            columns.is_some_and(|c| is_value(row.at(c.time)) && is_value(row.at(c.size)))
        })
    }

    /// Whether most of `lines` have a key, if read in this way.
    pub fn finds_keys(self, lines: &[Line]) -> bool {
        let lines = self.cleaned(lines);
        let rows = lines.iter().filter_map(|line| self.parse(line)?.ok());
        let keyed: Vec<bool> =
            rows.map(|row| row.0.iter().any(|(key, _)| !key.is_empty())).collect();
        keyed.first() == Some(&true) && 2 * keyed.iter().filter(|&&has| has).count() > keyed.len()
    }
}
