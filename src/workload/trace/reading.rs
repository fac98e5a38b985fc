//! How a trace's files were read.

/// The columns and units that a trace was read with, and the rows that were left out.
///
/// ```
/// use timeshare::workload::{Trace, TraceFormat};
///
/// let format = TraceFormat::default().size_column("cpu_ms").skip_bad_rows(true);
/// let trace = Trace::from_reader("time,cpu_ms\n0,5\n1,-\n".as_bytes(), "log.csv", &format)?;
/// let reading = trace.reading().unwrap();
/// assert_eq!((reading.columns[1].role, reading.columns[1].unit), ("size", Some(0.001)));
/// assert_eq!((reading.skipped[0].rows, reading.skipped[0].first_line), (1, 3));
/// # Ok::<(), timeshare::workload::WorkloadError>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// The files' names.
    pub files: Vec<String>,
    /// The kinds of log that were recognised, and what was around their lines, in words.
    pub formats: Vec<String>,
    /// What the sizes are, if the format or the column's name tells.
    pub size_measure: Option<SizeMeasure>,
    /// The columns that were used. A role has several if the files differ.
    pub columns: Vec<UsedColumn>,
    /// The rows that were left out, for each reason.
    pub skipped: Vec<SkippedRows>,
    /// How many lines were titles or comments.
    pub comments: u64,
}

/// What recorded sizes measure.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SizeMeasure {
    /// The time for which each job ran, which is what a size should be.
    Cpu,
    /// The time from each job's start to its end, which may be mostly waiting.
    Latency,
}

/// A column that a trace was read from.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct UsedColumn {
    /// What it was taken for: `arrival`, `end`, `size`, `class`, `idle` or `tenant`.
    pub role: &'static str,
    /// Its name, or its number from 1.
    pub name: String,
    /// The seconds that a bare 1 stood for, if the column has bare numbers.
    pub unit: Option<f64>,
    /// What told the unit. `None` for the class and the tenant.
    pub unit_source: Option<UnitSource>,
}

/// What told a column's unit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum UnitSource {
    /// The [`TraceFormat`](super::TraceFormat) gave it.
    Given,
    /// The column's name ends with it, as `duration_ms` does.
    Name,
    /// Every cell is a date or has its own unit, as `12ms` does.
    Cells,
    /// Nothing did, so it is seconds.
    Assumed,
    /// The kind of log was recognised, and always has this unit.
    Format,
}

/// Rows that were left out for one reason.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct SkippedRows {
    /// Why, as in `the size is not a number`.
    pub reason: String,
    /// How many.
    pub rows: u64,
    /// The file that holds the first of them.
    pub first_file: String,
    /// The line of the first of them.
    pub first_line: u64,
}
