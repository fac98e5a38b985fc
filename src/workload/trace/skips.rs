//! Counts the lines that give no job.

use super::SkippedRows;
use super::format::Filter;
use crate::workload::error::{listed, quoted};
use crate::workload::input::trim;

/// Lets every row have a blank line after it, and stops a stream that holds nothing else.
const MAX_EMPTY_LINES: usize = 1_000_000;
const MAX_SKIPPED_ROWS: usize = super::MAX_JOBS;
const SHOWN_VALUES: usize = 8;

/// A row that gives no job, though the rest of its file may be sound.
pub(super) struct BadRow {
    /// The role whose cell is at fault, if one is.
    pub role: Option<usize>,
    /// What rows are counted under. It follows the role's name, if there is one.
    pub reason: &'static str,
    pub problem: String,
}

impl BadRow {
    pub fn whole(reason: &'static str, problem: String) -> Self {
        Self { role: None, reason, problem }
    }

    pub fn cell(role: usize, reason: &'static str, problem: String) -> Self {
        Self { role: Some(role), reason, problem }
    }
}

#[derive(PartialEq)]
enum Cause {
    Bad(Option<usize>, &'static str),
    /// The place of the filter.
    Filtered(usize),
}

struct Count {
    cause: Cause,
    skipped: SkippedRows,
    /// For when no job is left: the first problem, or some values that a filter met.
    examples: Vec<String>,
}

#[derive(Default)]
pub(super) struct Skips {
    counts: Vec<Count>,
    pub comments: u64,
    empty_in_a_row: usize,
    skipped_in_a_row: usize,
}

impl Skips {
    pub fn note_job(&mut self) {
        (self.empty_in_a_row, self.skipped_in_a_row) = (0, 0);
    }

    pub fn note_empty_line(&mut self) -> Result<(), String> {
        self.empty_in_a_row += 1;
        check_run(self.empty_in_a_row, MAX_EMPTY_LINES)
    }

    pub fn note_bad(&mut self, at: (&str, u64), bad: BadRow) -> Result<(), String> {
        let reason = || match bad.role {
            Some(role) => format!("the {} {}", super::columns::SETTINGS[role].0, bad.reason),
            None => bad.reason.to_owned(),
        };
        let examples = self.count(at, Cause::Bad(bad.role, bad.reason), reason)?;
        if examples.is_empty() {
            examples.push(bad.problem);
        }
        Ok(())
    }

    pub fn note_filtered(
        &mut self,
        at: (&str, u64),
        (place, filter): (usize, &Filter),
        cell: &str,
    ) -> Result<(), String> {
        let reason = || {
            let values: Vec<_> = filter.values.iter().map(|value| quoted(value)).collect();
            format!("{} is not {}", quoted(&filter.key), values.join(" or "))
        };
        let (examples, cell) = (self.count(at, Cause::Filtered(place), reason)?, trim(cell));
        if examples.len() < SHOWN_VALUES && !cell.is_empty() && examples.iter().all(|e| e != cell) {
            examples.push(cell.to_owned());
        }
        Ok(())
    }

    fn count(
        &mut self,
        (file, first_line): (&str, u64),
        cause: Cause,
        reason: impl FnOnce() -> String,
    ) -> Result<&mut Vec<String>, String> {
        (self.empty_in_a_row, self.skipped_in_a_row) = (0, self.skipped_in_a_row + 1);
        check_run(self.skipped_in_a_row, MAX_SKIPPED_ROWS)?;
        let place =
            self.counts.iter().position(|count| count.cause == cause).unwrap_or_else(|| {
                let skipped = SkippedRows {
                    reason: reason(),
                    rows: 0,
                    first_file: file.to_owned(),
                    first_line,
                };
                self.counts.push(Count { cause, skipped, examples: Vec::new() });
                self.counts.len() - 1
            });
        self.counts[place].skipped.rows += 1;
        Ok(&mut self.counts[place].examples)
    }

    /// Why there is no job, if rows were skipped.
    pub fn explain_no_jobs(&self) -> Option<String> {
        let explain = |Count { cause, skipped, examples }: &Count| {
            let SkippedRows { reason, rows, first_line, .. } = skipped;
            match (cause, &examples[..]) {
                (Cause::Bad(..), _) => {
                    format!("in {rows}, {reason} (line {first_line}: {})", examples.concat())
                }
                (_, []) => {
                    format!("{rows} have nothing there, so {reason}; check the key of `keep_where`")
                }
                _ => format!("in {rows}, {reason}; give `keep_where` one of {}", listed(examples)),
            }
        };
        let reasons: Vec<String> = self.counts.iter().map(explain).collect();
        (!reasons.is_empty()).then(|| format!("every row was skipped: {}", reasons.join("; ")))
    }

    pub fn into_rows(self) -> Vec<SkippedRows> {
        self.counts.into_iter().map(|count| count.skipped).collect()
    }
}

fn check_run(lines: usize, most: usize) -> Result<(), String> {
    if lines > most {
        return Err(format!("over {most} lines in a row hold no job; cut them"));
    }
    Ok(())
}
