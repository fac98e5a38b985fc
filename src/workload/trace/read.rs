//! Finds what kind of file each of a trace's is, and hands it to the reader for that kind.

use regex::Regex;

use super::collector::Collector;
use super::columns::Header;
use super::keyed::{self, Syntax};
use super::layout::{DELIMITERS, Fault, Layout, field_names};
use super::skips::Skip;
use super::{Trace, TraceFormat, json, known, table, wrappers};
use crate::policy::duration::MAX_SECONDS;
use crate::workload::WorkloadError;
use crate::workload::error::{in_range, quoted, scrape_hint};
use crate::workload::input::{Line, Lines, remove_colours, trim};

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
            Some(pattern) => keyed::read(lines, Syntax::Pattern(pattern), &mut collector)?,
            None => read_unknown(lines, format, &mut collector)?,
        }
    }
    collector.finish()
}

/// Also compiles the pattern.
fn check(format: &TraceFormat) -> Result<Option<Regex>, String> {
    for (what, unit) in [("time unit", format.time_unit), ("size unit", format.size_unit)] {
        unit.map(|unit| in_range(what, unit, MIN_UNIT..=MAX_SECONDS)).transpose()?;
    }
    let Some(pattern) = &format.pattern else { return Ok(None) };
    let regex = Regex::new(pattern).map_err(|error| {
        let error = error.to_string();
        let cause = error.lines().last().unwrap_or_default().trim_start_matches("error: ");
        format!("the pattern {} is not a regular expression: {cause}; correct it", quoted(pattern))
    })?;
    let groups: Vec<&str> = regex.capture_names().flatten().collect();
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
        None => Ok(Some(regex)),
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
    let mut top = raw.to_vec();
    top.iter_mut().for_each(|line| remove_colours(&mut line.text));
    let json = if are_objects { Some(0) } else { json::detect(raw) };
    let (plain, has_job) = match json.map(|first_line| Syntax::Json { first_line }) {
        Some(json) => (Ok(Reader::Keyed(json)), json.finds_a_job(&top, given)),
        None => table_or_pairs(raw, &top, given),
    };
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
    collector.format = format;
    match reader.map_err(|(line, problem)| lines.error(line, problem))? {
        Reader::Keyed(syntax) => keyed::read(lines, syntax, collector),
        Reader::Table(layout) => table::read(lines, *layout, collector),
    }
}

enum Reader {
    Keyed(Syntax<'static>),
    Table(Box<Layout>),
}

/// The reader for lines that are not JSON, and whether it finds a job. `top` is `raw` without colours.
fn table_or_pairs(
    raw: &[Line],
    top: &[Line],
    format: &TraceFormat,
) -> (Result<Reader, Fault>, bool) {
    let layout = Layout::detect(raw, format);
    let has_job = layout.as_ref().is_ok_and(|layout| {
        layout.rows(&raw.iter().collect::<Vec<_>>()).any(|(_, row)| layout.values(&row) == 2)
    });
    let pairs = DELIMITERS.map(|delimiter| Syntax::Pairs { delimiter });
    if let Some(syntax) = pairs.into_iter().find(|s| !has_job && s.finds_a_job(top, format)) {
        return (Ok(Reader::Keyed(syntax)), true);
    }
    // Without a header, the message can list the keys that there are.
    let has_no_header = layout.is_err() && top.iter().all(|line| field_names(&line.text).is_none());
    let spaced = ['\t', ' '].into_iter().filter(|&d| top.iter().any(|line| line.text.contains(d)));
    let mut spaced = spaced.map(|delimiter| Syntax::Pairs { delimiter });
    if let Some(syntax) = spaced.find(|syntax| has_no_header && syntax.finds_keys(top)) {
        return (Ok(Reader::Keyed(syntax)), false);
    }
    let hint = top.iter().find_map(|line| scrape_hint(&line.text)).unwrap_or_default();
    let layout = layout.map_err(|(line, problem)| (line, problem + hint));
    (layout.map(|layout| Reader::Table(layout.into())), has_job)
}
