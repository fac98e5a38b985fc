//! Traces in CSV, TSV and their like.

use super::collector::Collector;
use super::layout::Layout;
use super::record::Record;
use super::{Trace, TraceFormat};
use crate::workload::WorkloadError;
use crate::workload::input::{Line, Lines, MAX_LINE_BYTES, trim};

pub(super) fn read(mut lines: Lines, format: &TraceFormat) -> Result<Trace, WorkloadError> {
    let layout = Layout::detect(lines.preview()?, format);
    let layout = layout.map_err(|(line, problem)| lines.error(line, problem))?;
    let mut collector = Collector::new(lines.name(), layout.columns.clone(), format);
    let mut width = layout.header.as_ref().map(Record::len);
    let (mut line, mut row) = (Line::default(), Record::default());
    while lines.advance(&mut line)? {
        let number = line.number;
        row.start(&line.text, layout.delimiter);
        // Files that were joined repeat their header.
        let is_header = |header: &Record| header.trimmed().eq(row.trimmed());
        if number < layout.first_line
            || row.is_blank()
            || layout.is_comment(&line.text, &row)
            || layout.header.as_ref().is_some_and(is_header)
        {
            collector.skip(number)?;
            continue;
        }
        close_quotes(&mut row, &mut line, &mut lines, layout.delimiter)?;
        let width = *width.get_or_insert(row.len());
        if (width..row.len()).any(|place| !trim(row.get(place)).is_empty()) {
            let problem = format!(
                "the row has {} cells and the table has {width} columns; put quotes around any \
                 cell that holds a {:?}",
                row.len(),
                layout.delimiter
            );
            return Err(lines.error(number, problem));
        }
        let cells = layout.columns.places().map(|place| place.map_or("", |place| row.get(place)));
        collector.push(number, cells)?;
    }
    collector.finish(layout.delimiter == ';')
}

/// Reads on to the end of a row that has line ends inside quotes.
fn close_quotes(
    row: &mut Record,
    line: &mut Line,
    lines: &mut Lines,
    delimiter: char,
) -> Result<(), WorkloadError> {
    let first = line.number;
    while row.is_open && row.bytes() <= MAX_LINE_BYTES {
        let end = line.end;
        if !lines.advance(line)? {
            break;
        }
        row.resume(end, &line.text, delimiter);
    }
    if row.is_open || row.has_stray_quote {
        let problem =
            "a quote opens here and is not closed at the end of a cell; close or remove it";
        return Err(lines.error(first, problem));
    }
    Ok(())
}
