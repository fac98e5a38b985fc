//! Finds what kind of file each of a trace's is, and sets up the reader for that kind.

use std::slice;

use regex::Regex;

use super::collector::Collector;
use super::columns::Header;
use super::keyed::Syntax;
use super::layout::{DELIMITERS, Fault, field_names};
use super::reader::Reader;
use super::skips::Skip;
use super::table::Table;
use super::{Trace, TraceFormat, json, known, wrappers};
use crate::policy::duration::MAX_SECONDS;
use crate::workload::WorkloadError;
use crate::workload::error::{in_range, quoted, scrape_hint};
use crate::workload::input::{Line, Lines, trim, without_colours};

/// The least unit: a size column may count bytes or cycles.
const MIN_UNIT: f64 = 1e-18;

pub(super) fn read<'a>(
    files: impl IntoIterator<Item = Result<Lines<'a>, WorkloadError>>,
    format: &TraceFormat,
) -> Result<Trace, WorkloadError> {
    let pattern = check(format).map_err(WorkloadError::setting)?;
    let mut collector = Collector::new(format);
    for lines in files {
        let lines = lines?;
        collector.start_file(lines.name());
        match &pattern {
            Some(syntax) => Reader::Keyed(syntax.clone()).read(lines, format, &mut collector)?,
            None => read_unknown(lines, format, &mut collector)?,
        }
    }
    collector.finish()
}

/// Also compiles the pattern.
fn check(format: &TraceFormat) -> Result<Option<Syntax>, String> {
    for (what, unit) in [("time unit", format.time_unit), ("size unit", format.size_unit)] {
        unit.map(|unit| in_range(what, unit, MIN_UNIT..=MAX_SECONDS)).transpose()?;
    }
    let Some(pattern) = &format.pattern else { return Ok(None) };
    let regex = Regex::new(pattern).map_err(|error| {
        let error = error.to_string();
        let cause = error.lines().last().unwrap_or_default().trim_start_matches("error: ");
        format!("the pattern {} is not a regular expression: {cause}; correct it", quoted(pattern))
    })?;
    let groups: Vec<_> = regex.capture_names().flatten().map(str::to_owned).collect();
    let header = Header::new(&groups);
    let needed = [("time", &format.time_column), ("size", &format.size_column)];
    let needed = needed.map(|(usual, chosen)| chosen.as_deref().unwrap_or(usual));
    let mut needed = needed.into_iter().chain(format.filters.iter().map(|filter| &*filter.key));
    match needed.find(|name| header.chosen(name, "").is_err()) {
        Some(name) => Err(format!(
            r"the pattern has no group named {}; add one, as in (?P<{}>\S+)",
            quoted(name),
            name.escape_debug()
        )),
        None => Ok(Some(Syntax::Pattern(regex))),
    }
}

fn read_unknown(
    mut lines: Lines,
    given: &TraceFormat,
    collector: &mut Collector,
) -> Result<(), WorkloadError> {
    const MOST_WRAPPERS: usize = 3;
    let are_objects = lines.split_into_objects()?;
    let mut line = Line::default();
    // A log that has just been rotated is empty.
    while lines.advance(&mut line)? {
        if !trim(&line.text).is_empty() {
            lines.unread(line);
            break;
        }
        collector.skip(line.number, Skip::Empty)?;
    }
    let raw = lines.preview()?;
    if raw.is_empty() {
        return Ok(());
    }
    let top = without_colours(raw);
    let json = if are_objects { Some(0) } else { json::detect(raw) };
    let (has_job, plain) = match json.map(|first_line| Syntax::Json { first_line }) {
        Some(json) => (json.finds_a_job(&top, given), Ok(Reader::Keyed(json))),
        None => table_or_pairs(raw, &top, given),
    };
    let has_job = has_job && !matches!(&plain, Ok(Reader::Keyed(by)) if is_stray(by, &top, given));
    if !has_job
        && given.around.len() < MOST_WRAPPERS
        && let Some((name, rewrite)) = wrappers::find(&top)
    {
        let given = TraceFormat { around: [&[name], &*given.around].concat(), ..given.clone() };
        return read_unknown(lines.rewritten(rewrite), &given, collector);
    }
    let known =
        known::recognise(&top, given, has_job).filter(|_| !has_job || given.size_column.is_some());
    let (reader, format) = known.map_or((plain, given.clone()), |k| (Ok(Reader::Keyed(k.0)), k.1));
    collector.format = format.clone();
    reader.map_err(|(line, problem)| lines.error(line, problem))?.read(lines, &format, collector)
}

/// A service's own line may have keys such as `size=` and `time=`. Whether it is only such a line
/// that looks like a job, in a log whose requests are known and would be refused as bad rows.
fn is_stray(syntax: &Syntax, top: &[Line], given: &TraceFormat) -> bool {
    let is_chosen = given.size_column.is_some() || !given.filters.is_empty() || given.skip_bad_rows;
    let request = top.iter().find(|line| known::is_marked(line) && syntax.parse(line).is_some());
    !is_chosen && request.is_some_and(|line| !syntax.finds_a_job(slice::from_ref(line), given))
}

/// Whether lines that are not JSON hold a job, and their reader. `top` is `raw` without colours.
fn table_or_pairs(
    raw: &[Line],
    top: &[Line],
    format: &TraceFormat,
) -> (bool, Result<Reader, Fault>) {
    let table = Table::detect(raw, format);
    let has_job = table.as_ref().is_ok_and(|t| t.rows(raw).any(|(_, row)| t.values(&row) == 2));
    let pairs = DELIMITERS.map(|delimiter| Syntax::Pairs { delimiter });
    if let Some(syntax) = pairs.into_iter().find(|s| !has_job && s.finds_a_job(top, format)) {
        return (true, Ok(Reader::Keyed(syntax)));
    }
    // Without a header, the message can list the keys that there are.
    let has_no_header = table.is_err() && top.iter().all(|line| field_names(&line.text).is_none());
    let spaced = ['\t', ' '].into_iter().filter(|&d| top.iter().any(|line| line.text.contains(d)));
    let mut spaced = spaced.map(|delimiter| Syntax::Pairs { delimiter });
    if let Some(syntax) = spaced.find(|syntax| has_no_header && syntax.finds_keys(top)) {
        return (false, Ok(Reader::Keyed(syntax)));
    }
    let hint = top.iter().find_map(|line| scrape_hint(&line.text)).unwrap_or_default();
    let table = table.map_err(|(line, problem)| (line, problem + hint));
    (has_job, table.map(|table| Reader::Table(table.into())))
}
