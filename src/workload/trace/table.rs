//! Traces in CSV, TSV and their like.

use super::columns::{Columns, TENANT};
use super::layout::field_names;
use super::row::Row;
use super::skips::{BadRow, Skip};
use super::{TraceFormat, delimited};
use crate::workload::WorkloadError;
use crate::workload::input::{Line, Lines, MAX_LINE_BYTES};

/// How many rows show a table's usual shape.
const SAMPLED_ROWS: usize = 100;

#[derive(Default)]
pub(super) struct Table {
    pub delimiter: char,
    pub columns: Columns,
    /// The place of each filter's column.
    pub filters: Vec<usize>,
    pub header: Option<Vec<String>>,
    /// Titles and the header come before this line.
    pub first_line: u64,
    /// How many cells most of the first rows have, and how many any row may have.
    pub usual_width: usize,
    pub width: Option<usize>,
    /// Lines up to this one were swallowed by a stray quote once, and are now read singly.
    pub swallowed: u64,
}

impl Table {
    /// Learns from the first rows how the time is written, and how many cells most of them have.
    pub fn learn_from(&mut self, top: &[Line]) -> Columns {
        let top = &top[top.partition_point(|line| line.number < self.first_line)..];
        let rows: Vec<Row> = self.rows(&top[..top.len().min(SAMPLED_ROWS)]).map(|r| r.1).collect();
        let likeness = |&width: &usize| rows.iter().filter(|row| row.len() == width).count();
        let usual = rows.iter().map(Row::len).max_by_key(|width| (likeness(width), !width));
        (self.usual_width, self.width) = (usual.unwrap_or(0), self.header.as_ref().map(Vec::len));
        let mut columns = Columns { has_semicolons: self.delimiter == ';', ..self.columns.clone() };
        columns.learn_from(&rows.iter().map(|row| row.trimmed().collect()).collect::<Vec<_>>());
        columns
    }

    pub fn is_new_header(&self, line: &Line) -> bool {
        let names = field_names(&line.text).zip(self.header.as_ref());
        line.number >= self.first_line
            && names.is_some_and(|(names, header)| !names.split_whitespace().eq(header))
    }

    pub fn go_on_under(
        &mut self,
        header: &Line,
        later: &[Line],
        format: &TraceFormat,
    ) -> Result<Columns, String> {
        *self = Self { swallowed: self.swallowed, ..Self::under(header, self.delimiter, format)? };
        Ok(self.learn_from(later))
    }

    /// The cells of the row that starts in `line`, if it is a job's.
    pub fn job<'a>(
        &mut self,
        line: &'a Line,
        rest: &mut Lines,
        format: &TraceFormat,
    ) -> Result<Result<Row<'a>, Skip>, WorkloadError> {
        let mut row = delimited::parse(&line.text, self.delimiter);
        // Files that were joined repeat their header.
        let is_header = self.header.as_ref().is_some_and(|header| row.trimmed().eq(header));
        Ok(if row.is_blank() || is_header {
            Err(Skip::Empty)
        } else if line.number < self.first_line || self.is_comment(&line.text, &row) {
            Err(Skip::Remark)
        } else if row.open.is_some()
            && !(line.number > self.swallowed && self.close_quotes(&mut row, line, rest)?)
        {
            let problem = "a quote opens here and is not closed at the end of a cell; close it";
            Err(Skip::Bad(BadRow::whole("a quote is not closed", problem.into())))
        } else {
            // Under a header, a row that is too wide has shifted cells, which no filter can judge.
            match format.keeps(|at| row.at(self.filters[at]).into()) {
                Err(skip) if self.header.is_none() => Err(skip),
                kept => self.check_width(&row).and(kept).map(|()| row),
            }
        })
    }

    /// Reads on to the end of a row that has line ends inside quotes. If it has no proper end, the
    /// lines are put back.
    fn close_quotes(
        &mut self,
        row: &mut Row,
        first: &Line,
        rest: &mut Lines,
    ) -> Result<bool, WorkloadError> {
        let weigh = |row: &Row| (0..row.len()).map(|at| row.at(at).len() + 1).sum::<usize>();
        let (mut taken, mut line, mut bytes) = (Vec::new(), Line::default(), weigh(row));
        let mut is_stray = false;
        while row.open.as_ref().is_some_and(|open| bytes + open.len() <= MAX_LINE_BYTES)
            && !is_stray
            && rest.advance(&mut line)?
        {
            let open = row.open.take().map(|open| open + taken.last().unwrap_or(first).end);
            let (more, closes_early) = delimited::resume(open, &line.text, self.delimiter);
            (0..more.len()).for_each(|at| row.push("", more.at(at).to_owned()));
            (bytes, is_stray, row.open) = (bytes + weigh(&more), closes_early, more.open);
            taken.push(std::mem::take(&mut line));
        }
        let is_closed = row.open.is_none() && !is_stray;
        if !is_closed {
            self.swallowed = taken.last().map_or(0, |last| last.number - 1);
            taken.into_iter().rev().for_each(|line| rest.unread(line));
        }
        Ok(is_closed)
    }

    /// Refuses a row that has too many cells, since they may have shifted.
    fn check_width(&mut self, row: &Row) -> Result<(), Skip> {
        // Without a header, the first row that is kept has a say. It may have been cut short.
        let width = *self.width.get_or_insert(row.len().max(self.usual_width));
        let Self { delimiter, columns, filters, .. } = &*self;
        // A proxy that retries writes lists, as in `502, 200`. Cells before them are in place.
        let used = || columns.places[..=TENANT].iter().flatten().chain(filters);
        let is_in_list = |&at: &usize| row.at(at).ends_with(',') && used().all(|&used| used < at);
        let lists = (0..row.len()).filter(|at| *delimiter == ' ' && is_in_list(at));
        if row.len() <= width || row.trimmed().skip(width + lists.count()).all(str::is_empty) {
            return Ok(());
        }
        let problem = format!(
            "the row has {} cells and the table has {width} columns; put quotes around any cell \
             that holds a {delimiter:?}",
            row.len(),
        );
        Err(Skip::Bad(BadRow::whole("there are too many cells", problem)))
    }
}
