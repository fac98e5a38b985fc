//! From a job log's lines to its settings, classes and jobs.

use std::collections::HashMap;

use super::super::job_log::unguard;
use super::super::record::Record;
use super::super::table::close_quotes;
use super::row::{Fault, MeasuredJob, RowReader};
use super::settings::Settings;
use crate::workload::WorkloadError;
use crate::workload::class::check_new_class;
use crate::workload::error::quoted;
use crate::workload::input::{Line, Lines, comment, trim};

/// A comparison keeps several replays of each.
const MOST_JOBS: usize = 20_000_000;
const MOST_LINES_ABOVE_HEADER: u64 = 1000;
/// Lets every row have a blank line after it, and stops a stream that holds nothing else.
const MOST_LINES: u64 = 2 * MOST_JOBS as u64 + MOST_LINES_ABOVE_HEADER;

#[derive(Debug, Clone, Default)]
pub(super) struct Contents {
    pub settings: Settings,
    /// Names and weights, in order of first appearance.
    pub classes: Vec<(String, f64)>,
    pub jobs: Vec<MeasuredJob>,
    pub has_outcomes: bool,
}

pub(super) fn read(lines: &mut Lines) -> Result<Contents, WorkloadError> {
    let mut contents = Contents::default();
    let mut reader = find_header(lines, &mut contents.settings)?;
    contents.has_outcomes = reader.has("outcome");

    let (mut line, mut row, mut places) = (Line::default(), Record::default(), HashMap::new());
    while lines.advance(&mut line)? {
        let number = line.number;
        if contents.jobs.len() == MOST_JOBS || number > MOST_LINES {
            return Err(
                lines.error(number, format!("the log is too long; cut it to {MOST_JOBS} jobs"))
            );
        }
        row.start(&line.text, reader.delimiter);
        if row.is_blank() || reader.is_header(&row) {
            continue;
        }
        if let Some(remark) = remark(&line) {
            contents.settings.read(remark).map_err(|problem| lines.error(number, problem))?;
            continue;
        }
        if !close_quotes(&mut row, &line, lines, reader.delimiter, &mut 0)? {
            return Err(
                lines.error(number, "a quote opens here and is not closed; close or remove it")
            );
        }
        if row.trimmed().skip(reader.width()).any(|cell| !cell.is_empty()) {
            let problem = format!(
                "the row has more cells than the header; put quotes around any that holds a {:?}",
                reader.delimiter
            );
            return Err(lines.error(number, problem));
        }
        contents.push(&mut reader, &row, &mut places).map_err(|(column, problem)| {
            let (file, column) = (lines.name().to_owned(), Some(column.to_owned()));
            WorkloadError::Content { file, line: Some(number), column, problem }
        })?;
    }
    Ok(contents)
}

fn find_header(lines: &mut Lines, settings: &mut Settings) -> Result<RowReader, WorkloadError> {
    let mut line = Line::default();
    while lines.advance(&mut line)? && line.number <= MOST_LINES_ABOVE_HEADER {
        if let Some(reader) = RowReader::under(&line.text) {
            return Ok(reader);
        }
        if let Some(remark) = remark(&line) {
            settings.read(remark).map_err(|problem| lines.error(line.number, problem))?;
        }
    }
    let problem = "there is no header with the columns arrival, size, class and sojourn; give a \
                   file that Scheduler::log_jobs or --jobs-out wrote, or use --trace for other logs";
    Err(WorkloadError::in_file(lines.name(), problem))
}

/// What follows the `#` of a comment, which a spreadsheet may have put in quotes. A row starts with
/// one too where a spreadsheet lost its value, as in `#N/A` or `####`.
fn remark(line: &Line) -> Option<&str> {
    let text = trim(&line.text).trim_start_matches('"');
    let is_lost_value = |rest: &&str| {
        ["N/A", "##", "VALUE!", "REF!", "NUM!", "DIV/0!", "NAME?"]
            .iter()
            .any(|word| rest.starts_with(word) && rest.contains(|c: char| c.is_ascii_digit()))
    };
    comment(text).filter(|rest| !text.starts_with(';') && !is_lost_value(rest))
}

impl Contents {
    fn push(
        &mut self,
        reader: &mut RowReader,
        row: &Record,
        places: &mut HashMap<String, usize>,
    ) -> Result<(), Fault> {
        let name = unguard(reader.cell(row, "class").unwrap_or_default());
        let class = places.get(name).copied().unwrap_or(self.classes.len());
        let (job, weight) = (reader.job(row, class)?, reader.weight(row)?);
        match self.classes.get(class) {
            None => {
                check_new_class(name, class).map_err(|problem| ("class", problem))?;
                places.insert(name.to_owned(), class);
                self.classes.push((name.to_owned(), weight));
            }
            Some(&(_, earlier)) if earlier != weight => {
                let problem = format!(
                    "class {} has weight {weight} here and {earlier} above; split the log where \
                     it changes",
                    quoted(name)
                );
                return Err(("weight", problem));
            }
            Some(_) => {}
        }
        self.jobs.push(job);
        Ok(())
    }
}
