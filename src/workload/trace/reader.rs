//! The one reader of rows, whatever their syntax and whatever is made of them.

use super::TraceFormat;
use super::columns::Columns;
use super::keyed::Syntax;
use super::row::Row;
use super::skips::Skip;
use super::table::Table;
use crate::workload::WorkloadError;
use crate::workload::input::{Line, Lines, remove_colours};

/// How lines become rows: by a header that they share, or by the keys in each.
pub(super) enum Reader {
    Table(Box<Table>),
    Keyed(Syntax),
}

/// What makes a trace or a measured log of a file's rows.
pub(super) trait Sink {
    /// Whether a server may say, in the middle of its file, that it now logs other fields.
    const TAKES_NEW_HEADERS: bool = false;

    /// The rows that follow have these columns.
    fn start_rows(&mut self, _: Columns) -> Result<(), WorkloadError> {
        Ok(())
    }

    /// Takes a job's row, or the reason why a line is none.
    fn take(&mut self, line: &Line, row: Result<Row, Skip>) -> Result<(), WorkloadError>;
}

impl Reader {
    pub fn read<S: Sink>(
        mut self,
        mut lines: Lines,
        format: &TraceFormat,
        sink: &mut S,
    ) -> Result<(), WorkloadError> {
        if let Self::Table(table) = &mut self {
            sink.start_rows(table.learn_from(lines.preview()?))?;
        }
        let (mut line, mut has_keys) = (Line::default(), false);
        while lines.advance(&mut line)? {
            let mut columns = None;
            let row = match &mut self {
                Self::Table(table) => {
                    let row = table.job(&line, &mut lines, format)?;
                    let is_remark = matches!(row, Err(Skip::Remark));
                    if is_remark && S::TAKES_NEW_HEADERS && table.is_new_header(&line) {
                        columns = Some(table.go_on_under(&line, lines.preview()?, format));
                    }
                    row
                }
                Self::Keyed(syntax) => {
                    remove_colours(&mut line.text);
                    // A log that was pasted from a page may have its no-break spaces.
                    if format.known.is_some() && line.text.contains('\u{a0}') {
                        line.text = line.text.replace('\u{a0}', " ");
                    }
                    let row = syntax.job(&line, format);
                    // Not before now, since any number of rows of other kinds may come first.
                    if let (Ok(row), false) = (&row, has_keys) {
                        columns = Some(syntax.find_columns(row, lines.preview()?, format));
                        has_keys = true;
                    }
                    row
                }
            };
            if let Some(columns) = columns {
                sink.start_rows(columns.map_err(|problem| lines.error(line.number, problem))?)?;
            }
            sink.take(&line, row)?;
        }
        Ok(())
    }
}
