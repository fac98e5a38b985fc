//! Why a workload was refused.

use std::fmt::Display;
use std::io;
use std::ops::RangeInclusive;

use crate::policy::duration::excerpt;

/// A setting or a file that cannot be used. The message names the value, the place and the remedy.
/// A setting that would help is named by its method, as in `` `size_column` ``.
///
/// ```
/// use timeshare::workload::{Sizes, WorkloadError};
///
/// let error = "exp:1".parse::<Sizes>().unwrap_err();
/// assert!(matches!(error, WorkloadError::Setting { .. }));
/// assert!(error.to_string().starts_with(r#"sizes "exp:1": "1" is not a duration"#));
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WorkloadError {
    /// A value is malformed, out of range, or at odds with another.
    #[error("{problem}")]
    #[non_exhaustive]
    Setting {
        /// What is wrong, and what to do.
        problem: String,
    },
    /// A file holds something that is wrong or ambiguous.
    #[error("{}: {problem}", place(file, *line, column.as_deref()))]
    #[non_exhaustive]
    Content {
        /// The file's name.
        file: String,
        /// The line, counted from 1, if one is at fault.
        line: Option<u64>,
        /// The column's name or number, if one is at fault.
        column: Option<String>,
        /// What is wrong, and what to do.
        problem: String,
    },
    /// A file cannot be read.
    #[error("cannot read {file}: {cause}")]
    #[non_exhaustive]
    Io {
        /// The file's name.
        file: String,
        /// What the system or the decompressor said.
        cause: io::Error,
    },
}

impl WorkloadError {
    pub(super) fn setting(problem: impl Into<String>) -> Self {
        Self::Setting { problem: problem.into() }
    }

    pub(super) fn in_file(file: &str, problem: impl Display) -> Self {
        let (file, problem) = (file.to_owned(), problem.to_string());
        Self::Content { file, line: None, column: None, problem }
    }

    pub(super) fn on_line(file: &str, line: u64, column: Option<&str>, why: impl Display) -> Self {
        let (file, column) = (file.to_owned(), column.map(str::to_owned));
        Self::Content { file, line: Some(line), column, problem: why.to_string() }
    }

    /// A reader that is stacked on another passes that one's errors on.
    pub(super) fn io(file: &str, cause: io::Error) -> Self {
        cause.downcast().unwrap_or_else(|cause| Self::Io { file: file.to_owned(), cause })
    }
}

fn place(file: &str, line: Option<u64>, column: Option<&str>) -> String {
    let line = line.map_or_else(String::new, |line| format!(", line {line}"));
    match column {
        Some(number) if number.parse::<usize>().is_ok() => format!("{file}{line}, column {number}"),
        Some(name) => format!("{file}{line}, column {}", quoted(name)),
        None => format!("{file}{line}"),
    }
}

/// A user's text, cut short and with its control characters escaped, for a message.
pub(super) fn quoted(text: &str) -> String {
    format!("{:?}", excerpt(text))
}

/// The first few of `names`, for a message.
pub(super) fn listed(names: &[impl AsRef<str>]) -> String {
    const SHOWN: usize = 20;
    let shown: Vec<String> = names.iter().take(SHOWN).map(|name| quoted(name.as_ref())).collect();
    let more = if names.len() > SHOWN { ", …" } else { "" };
    shown.join(", ") + more
}

/// `did you mean "load"? `, if one of `known` is close to `given`.
pub(super) fn suggestion(given: &str, known: &[impl AsRef<str>]) -> String {
    const LEAST_LIKENESS: f64 = 0.8;
    let simplify = |name: &str| excerpt(name).to_lowercase();
    let given = simplify(given);
    known
        .iter()
        .map(|name| (strsim::jaro_winkler(&given, &simplify(name.as_ref())), name.as_ref()))
        .filter(|&(likeness, _)| likeness >= LEAST_LIKENESS)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or_else(String::new, |(_, name)| format!("did you mean {}? ", quoted(name)))
}

/// The end of a message, if `text` is from a page of metrics that was given as something else.
pub(super) fn scrape_hint(text: &str) -> Option<&'static str> {
    text.contains("_bucket{")
        .then_some("; if this is a page of metrics, give it with `Scrape::open`")
}

/// Passes `value` on if it is in `range`, which NaN never is.
pub(super) fn in_range(what: &str, value: f64, range: RangeInclusive<f64>) -> Result<f64, String> {
    if range.contains(&value) {
        return Ok(value);
    }
    let (least, most) = range.into_inner();
    let value = format!("{value:?}");
    let value = value.strip_suffix(".0").unwrap_or(&value);
    Err(format!("{what} {value} is out of range; use a number from {least} to {most}"))
}

/// Reads a number that must lie in `range`.
pub(super) fn parse_in_range(
    what: &str,
    text: &str,
    range: RangeInclusive<f64>,
) -> Result<f64, String> {
    let text = text.trim();
    let value = text.parse().map_err(|_| format!("{what} {} is not a number", quoted(text)))?;
    in_range(what, value, range)
}
