//! Traces in CSV, TSV and their like.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::collector::Collector;
use super::columns::TIME;
use super::layout::{Layout, field_names};
use super::record::Record;
use super::skips::BadRow;
use super::stamp::Stamp;
use crate::workload::WorkloadError;
use crate::workload::input::{Line, Lines, MAX_LINE_BYTES, trim};

/// How many rows show a table's usual shape.
const SAMPLED_ROWS: usize = 100;

/// The rows under one header.
struct Table {
    layout: Layout,
    stamp: Stamp,
    /// Unknown until a row has been kept, if there is no header.
    width: Option<usize>,
    usual_width: usize,
}

pub(super) fn read(
    mut lines: Lines,
    layout: Layout,
    collector: &mut Collector,
) -> Result<(), WorkloadError> {
    let mut table = Table::start(layout, &mut lines, collector)?;
    let (mut line, mut row) = (Line::default(), Record::default());
    // Lines up to this one were swallowed by a stray quote once, and are now read singly.
    let mut swallowed = 0;
    while lines.advance(&mut line)? {
        let (number, layout) = (line.number, &table.layout);
        row.start(&line.text, layout.delimiter);
        // Files that were joined repeat their header.
        let is_header = |header: &Record| header.trimmed().eq(row.trimmed());
        if row.is_blank() || layout.header.as_ref().is_some_and(is_header) {
            collector.skip_line(number)?;
        } else if number < layout.first_line || layout.is_comment(&line.text, &row) {
            collector.skip_comment(&line)?;
            if number >= layout.first_line && table.has_other_names(&line) {
                let layout = Layout::under(&line, layout.delimiter, collector.format);
                let layout = layout.map_err(|problem| lines.error(number, problem))?;
                table = Table::start(layout, &mut lines, collector)?;
            }
        } else if row.is_open
            && !(number > swallowed
                && close_quotes(&mut row, &line, &mut lines, layout.delimiter, &mut swallowed)?)
        {
            let problem = "a quote opens here and is not closed at the end of a cell; close it";
            collector.bad_row(number, BadRow::whole("a quote is not closed", problem.into()))?;
        } else {
            table.push(number, &row, collector)?;
        }
    }
    Ok(())
}

impl Table {
    fn start(
        layout: Layout,
        lines: &mut Lines,
        collector: &mut Collector,
    ) -> Result<Self, WorkloadError> {
        let top = lines.preview()?.iter().filter(|line| line.number >= layout.first_line);
        let top: Vec<&Line> = top.take(SAMPLED_ROWS).collect();
        let rows: Vec<Record> = layout.rows(&top).map(|(_, row)| row).collect();
        let cells = rows.iter().map(|row| row.trimmed().map(str::to_owned).collect());
        let stamp = Stamp::find(&layout.columns, cells);
        let mut widths = BTreeMap::<usize, usize>::new();
        rows.iter().for_each(|row| *widths.entry(row.len()).or_default() += 1);
        let usual = widths.into_iter().min_by_key(|&(_, count)| Reverse(count));
        let (width, usual_width) =
            (layout.header.as_ref().map(Record::len), usual.map_or(0, |u| u.0));
        collector.start_rows(layout.columns.clone(), layout.delimiter == ';')?;
        Ok(Self { layout, stamp, width, usual_width })
    }

    /// A server that is told to log other fields says so in the middle of its file.
    fn has_other_names(&self, line: &Line) -> bool {
        let (Some(names), Some(header)) = (field_names(&line.text), &self.layout.header) else {
            return false;
        };
        !names.split_whitespace().eq(header.trimmed())
    }

    fn push(
        &mut self,
        line: u64,
        row: &Record,
        collector: &mut Collector,
    ) -> Result<(), WorkloadError> {
        let Layout { columns, filters, header, delimiter, .. } = &self.layout;
        let is_wider = |width| (width..row.len()).any(|place| !trim(row.get(place)).is_empty());
        // Under a header, a row that is too wide has shifted cells, which no filter can judge.
        if header.is_none() || !self.width.is_some_and(is_wider) {
            let mut cells = filters.iter().map(|&place| row.get(place)).enumerate();
            let dropped = cells.find(|&(place, cell)| !collector.format.filters[place].keeps(cell));
            if let Some((place, cell)) = dropped {
                return collector.filtered(line, place, cell);
            }
        }
        // The first line of a log may have been cut short.
        let width = *self.width.get_or_insert(row.len().max(self.usual_width));
        if is_wider(width) {
            let problem = format!(
                "the row has {} cells and the table has {width} columns; put quotes around any \
                 cell that holds a {delimiter:?}",
                row.len(),
            );
            return collector.bad_row(line, BadRow::whole("there are too many cells", problem));
        }
        let time = self.stamp.text(|place| row.get(place));
        let mut cells = columns.places().map(|place| place.map_or("", |place| row.get(place)));
        cells[TIME] = &time;
        collector.push(line, cells)
    }
}

/// Reads on to the end of a row that has line ends inside quotes. If it has no proper end, the
/// lines are put back, and `swallowed` becomes the last of them.
pub(super) fn close_quotes(
    row: &mut Record,
    first: &Line,
    lines: &mut Lines,
    delimiter: char,
    swallowed: &mut u64,
) -> Result<bool, WorkloadError> {
    let (mut taken, mut line, mut end) = (Vec::new(), Line::default(), first.end);
    while row.is_open
        && !row.has_stray_quote
        && row.bytes() <= MAX_LINE_BYTES
        && lines.advance(&mut line)?
    {
        row.resume(end, &line.text, delimiter);
        end = line.end;
        taken.push(std::mem::take(&mut line));
    }
    if !(row.is_open || row.has_stray_quote) {
        return Ok(true);
    }
    *swallowed = taken.last().map_or(0, |last| last.number - 1);
    taken.into_iter().rev().for_each(|line| lines.unread(line));
    Ok(false)
}
