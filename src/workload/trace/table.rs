//! Traces in CSV, TSV and their like.

use super::collector::Collector;
use super::columns::{TENANT, TIME};
use super::layout::{Layout, field_names};
use super::record::Record;
use super::skips::{BadRow, Skip};
use crate::workload::WorkloadError;
use crate::workload::input::{Line, Lines, MAX_LINE_BYTES, trim};

/// How many rows show a table's usual shape.
const SAMPLED_ROWS: usize = 100;

/// Reads the rows under one header.
pub(super) struct Table {
    pub layout: Layout,
    /// The line that was read last, and its cells.
    pub line: Line,
    pub row: Record,
    /// Lines up to this one were swallowed by a stray quote once, and are now read singly.
    swallowed: u64,
}

type Entry = Result<(), Skip>;

impl Table {
    pub fn new(layout: Layout) -> Self {
        Self { layout, line: Line::default(), row: Record::default(), swallowed: 0 }
    }

    /// Reads a row, or says why the next line is none. `None` at the end of the file.
    pub fn advance(&mut self, lines: &mut Lines) -> Result<Option<Entry>, WorkloadError> {
        if !lines.advance(&mut self.line)? {
            return Ok(None);
        }
        self.row.start(&self.line.text, self.layout.delimiter);
        let Self { layout, line, row, swallowed } = &*self;
        // Files that were joined repeat their header.
        let is_header = |header: &Record| header.trimmed().eq(row.trimmed());
        Ok(Some(if row.is_blank() || layout.header.as_ref().is_some_and(is_header) {
            Err(Skip::Empty)
        } else if line.number < layout.first_line || layout.is_comment(&line.text, row) {
            Err(Skip::Remark)
        } else if row.is_open && !(line.number > *swallowed && self.close_quotes(lines)?) {
            let problem = "a quote opens here and is not closed at the end of a cell; close it";
            Err(Skip::Bad(BadRow::whole("a quote is not closed", problem.into())))
        } else {
            Ok(())
        }))
    }

    /// Reads on to the end of a row that has line ends inside quotes. If it has no proper end, the
    /// lines are put back.
    fn close_quotes(&mut self, lines: &mut Lines) -> Result<bool, WorkloadError> {
        let (row, mut end) = (&mut self.row, self.line.end);
        let (mut taken, mut line) = (Vec::new(), Line::default());
        while row.is_open
            && !row.has_stray_quote
            && row.bytes() <= MAX_LINE_BYTES
            && lines.advance(&mut line)?
        {
            row.resume(end, &line.text, self.layout.delimiter);
            end = line.end;
            taken.push(std::mem::take(&mut line));
        }
        let is_closed = !(row.is_open || row.has_stray_quote);
        if !is_closed {
            self.swallowed = taken.last().map_or(0, |last| last.number - 1);
            taken.into_iter().rev().for_each(|line| lines.unread(line));
        }
        Ok(is_closed)
    }

    /// Refuses a row that has more cells than `width`, since they may have shifted.
    pub fn check_width(&self, width: usize) -> Result<(), Skip> {
        let (row, Layout { delimiter, columns, filters, .. }) = (&self.row, &self.layout);
        // A proxy that retries writes lists, as in `502, 200`. Cells before them are in place.
        let used = || columns.places[..=TENANT].iter().flatten().chain(filters);
        let is_in_list = |&at: &usize| row.get(at).ends_with(',') && used().all(|&used| used < at);
        let lists = (0..row.len()).filter(|at| *delimiter == ' ' && is_in_list(at));
        if row.len() <= width
            || (width + lists.count()..row.len()).all(|at| trim(row.get(at)).is_empty())
        {
            return Ok(());
        }
        let problem = format!(
            "the row has {} cells and the table has {width} columns; put quotes around any cell \
             that holds a {delimiter:?}",
            row.len(),
        );
        Err(Skip::Bad(BadRow::whole("there are too many cells", problem)))
    }

    /// Learns from the first rows how the time is written, and how many cells most of them have.
    fn start(
        &mut self,
        lines: &mut Lines,
        collector: &mut Collector,
    ) -> Result<usize, WorkloadError> {
        let top = lines.preview()?.iter().filter(|line| line.number >= self.layout.first_line);
        let top: Vec<&Line> = top.take(SAMPLED_ROWS).collect();
        let rows =
            self.layout.rows(&top).map(|(_, row)| row.trimmed().map(str::to_owned).collect());
        let rows: Vec<Vec<String>> = rows.collect();
        let likeness = |&width: &usize| rows.iter().filter(|row| row.len() == width).count();
        let usual = rows.iter().map(Vec::len).max_by_key(|width| (likeness(width), !width));
        self.layout.columns.learn_from(&rows);
        collector.start_rows(self.layout.columns.clone(), self.layout.delimiter == ';')?;
        Ok(usual.unwrap_or(0))
    }
}

pub(super) fn read(
    mut lines: Lines,
    layout: Layout,
    collector: &mut Collector,
) -> Result<(), WorkloadError> {
    let mut table = Table::new(layout);
    let mut usual_width = table.start(&mut lines, collector)?;
    // Without a header, the first row that is kept has a say. It may have been cut short.
    let mut first_width = None;
    while let Some(entry) = table.advance(&mut lines)? {
        let Table { layout, line, row, .. } = &table;
        let is_remark = matches!(entry, Err(Skip::Remark));
        let kept = entry.and_then(|()| {
            let kept = collector.format.keeps(|at| row.get(layout.filters[at]).into());
            // Under a header, a row that is too wide has shifted cells, which no filter can judge.
            match &layout.header {
                Some(header) => table.check_width(header.len()).and(kept),
                None => kept.and_then(|()| {
                    table.check_width(*first_width.get_or_insert(row.len().max(usual_width)))
                }),
            }
        });
        if let Err(skip) = kept {
            collector.skip(line.number, skip)?;
        } else {
            let time = layout.columns.time(|place| row.get(place));
            let mut cells = layout.columns.places.map(|at| at.map_or("", |at| row.get(at)));
            cells[TIME] = &time;
            collector.push(line.number, cells)?;
        }
        // A server that is told to log other fields says so in the middle of its file.
        if is_remark
            && let Some((names, header)) = field_names(&line.text).zip(layout.header.as_ref())
            && line.number >= layout.first_line
            && !names.split_whitespace().eq(header.trimmed())
        {
            let layout = Layout::under(line, layout.delimiter, &collector.format);
            table.layout = layout.map_err(|problem| lines.error(line.number, problem))?;
            usual_width = table.start(&mut lines, collector)?;
        }
    }
    Ok(())
}
