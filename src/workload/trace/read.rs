//! Finds what kind of file each of a trace's is, and hands it to the reader for that kind.

use regex::Regex;

use super::collector::Collector;
use super::columns::Header;
use super::keyed::{self, Syntax};
use super::layout::{DELIMITERS, Layout};
use super::{Trace, TraceFormat, json, table};
use crate::policy::duration::MAX_SECONDS;
use crate::workload::WorkloadError;
use crate::workload::error::{in_range, quoted, scrape_hint};
use crate::workload::input::{Line, Lines, trim};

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
            None => read_unknown(lines, &mut collector)?,
        }
    }
    collector.finish()
}

/// Also compiles the pattern.
fn check(format: &TraceFormat) -> Result<Option<Regex>, String> {
    for (what, unit) in [("time unit", format.time_unit), ("size unit", format.size_unit)] {
        unit.map(|unit| in_range(what, unit, MIN_UNIT..=MAX_SECONDS)).transpose()?;
    }
    if format.idle_column.is_some() && !format.times_are_ends {
        return Err("an idle time leads back from a job's end to its arrival; add --time-is end, \
                    or leave out --idle-col"
            .to_owned());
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

fn read_unknown(mut lines: Lines, collector: &mut Collector) -> Result<(), WorkloadError> {
    if lines.split_into_objects()? {
        return keyed::read(lines, Syntax::Json { first_line: 0 }, collector);
    }
    let mut line = Line::default();
    while lines.advance(&mut line)? {
        if !trim(&line.text).is_empty() {
            lines.unread(line);
            return read_lines(lines, collector);
        }
        collector.skip_line(line.number)?;
    }
    // A log that has just been rotated is empty.
    Ok(())
}

fn read_lines(mut lines: Lines, collector: &mut Collector) -> Result<(), WorkloadError> {
    let (format, top) = (collector.format, lines.preview()?);
    if let Some(first_line) = json::detect(top) {
        return keyed::read(lines, Syntax::Json { first_line }, collector);
    }
    let layout = Layout::detect(top, format);
    let has_job = |layout: &Layout| {
        layout.rows(&top.iter().collect::<Vec<_>>()).any(|(_, row)| layout.values(&row) == 2)
    };
    if !layout.as_ref().is_ok_and(has_job) {
        let pairs = DELIMITERS.map(|delimiter| Syntax::Pairs { delimiter });
        let with_job = pairs.into_iter().find(|syntax| syntax.finds_a_job(top, format));
        // Then the message can list the keys that there are.
        let with_keys = || {
            let spaced =
                ['\t', ' '].into_iter().filter(|&d| top.iter().any(|l| l.text.contains(d)));
            let mut pairs = spaced.map(|delimiter| Syntax::Pairs { delimiter });
            pairs.find(|syntax| layout.is_err() && syntax.finds_keys(top))
        };
        if let Some(syntax) = with_job.or_else(with_keys) {
            return keyed::read(lines, syntax, collector);
        }
    }
    let hint = top.iter().find_map(|line| scrape_hint(&line.text)).unwrap_or_default();
    let layout = layout.map_err(|(line, problem)| lines.error(line, problem + hint))?;
    table::read(lines, layout, collector)
}
