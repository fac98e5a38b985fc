//! Counts the lines that give no job.

use super::SkippedRows;
use super::columns::SETTINGS;
use super::format::Filter;
use crate::workload::error::{listed, quoted};

/// Lets every row have a blank line after it, and stops a stream that holds nothing else.
const MAX_EMPTY_LINES: usize = 1_000_000;
const MAX_SKIPPED_ROWS: usize = super::MAX_JOBS;
const SHOWN_VALUES: usize = 8;

/// Why a line gives no job.
pub(super) enum Skip {
    /// It is blank, or a header.
    Empty,
    /// It is a title or a comment.
    Remark,
    Bad(BadRow),
    /// The place of the first filter that does not keep it, and the cell that it saw.
    Filtered(usize, String),
    /// In a known log, it tells of something other than a request.
    Other,
}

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

    pub fn cell(role: usize, text: &str, reason: &'static str, remedy: &str) -> Self {
        Self { role: Some(role), reason, problem: format!("{} {reason}; {remedy}", quoted(text)) }
    }

    pub fn missing(role: usize) -> Self {
        let (what, setting) = SETTINGS[role];
        let problem =
            format!("the {what} is missing; check {setting}, choose rows with `keep_where`");
        Self { role: Some(role), reason: "is missing", problem }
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
    /// For when no job is left: the first problems, or some values that a filter met.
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

    /// `at` is the file and the line.
    pub fn note(&mut self, at: (&str, u64), skip: Skip, filters: &[Filter]) -> Result<(), String> {
        let (cause, example) = match skip {
            Skip::Empty | Skip::Remark => {
                self.comments += u64::from(matches!(skip, Skip::Remark));
                self.empty_in_a_row += 1;
                return check_run(self.empty_in_a_row, MAX_EMPTY_LINES);
            }
            Skip::Bad(bad) => (Cause::Bad(bad.role, bad.reason), bad.problem),
            Skip::Filtered(place, cell) => (Cause::Filtered(place), cell),
            Skip::Other => (Cause::Bad(None, "the line is not a request's own"), String::new()),
        };
        let place = self.counts.iter().position(|count| count.cause == cause);
        let place = place.unwrap_or_else(|| {
            let reason = match cause {
                Cause::Bad(Some(role), reason) => format!("the {} {reason}", SETTINGS[role].0),
                Cause::Bad(None, reason) => reason.to_owned(),
                Cause::Filtered(place) => {
                    let Filter { key, values } = &filters[place];
                    let values: Vec<_> = values.iter().map(|value| quoted(value)).collect();
                    format!("{} is not {}", quoted(key), values.join(" or "))
                }
            };
            let skipped =
                SkippedRows { reason, rows: 0, first_file: at.0.into(), first_line: at.1 };
            self.counts.push(Count { cause, skipped, examples: Vec::new() });
            self.counts.len() - 1
        });
        let Count { skipped, examples, .. } = &mut self.counts[place];
        skipped.rows += 1;
        if examples.len() < SHOWN_VALUES && !example.is_empty() && !examples.contains(&example) {
            examples.push(example);
        }
        (self.empty_in_a_row, self.skipped_in_a_row) = (0, self.skipped_in_a_row + 1);
        check_run(self.skipped_in_a_row, MAX_SKIPPED_ROWS)
    }

    /// Why there is no job, if rows were skipped.
    pub fn explain_no_jobs(&self) -> Option<String> {
        let explain = |Count { cause, skipped, examples }: &Count| {
            let SkippedRows { reason, rows, first_line, .. } = skipped;
            match (cause, &examples[..]) {
                (Cause::Bad(..), _) => {
                    let problem = examples.first().map_or("", String::as_str);
                    format!("in {rows}, {reason} (line {first_line}: {problem})")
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
