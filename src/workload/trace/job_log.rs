//! The CSV file of finished jobs.

use std::io::{self, BufWriter, Write};

use super::Job;
use crate::stats::{needs_guard, to_cell};

pub(super) const HEADER: [&str; 4] = ["arrival", "size", "class", "sojourn"];

/// Writes jobs as CSV: `arrival,size,class,sojourn`, in seconds at full precision.
///
/// [`Trace`](super::Trace) reads the file back bit for bit with the default format. A class name
/// that a spreadsheet would run as a formula is written with an apostrophe before it.
///
/// ```
/// use timeshare::workload::{Job, JobLog};
///
/// let mut file = Vec::new();
/// let mut log = JobLog::new(&mut file, ["=api"])?;
/// log.write(&Job::new(0.25, 0.001, 0), 0.004)?;
/// log.finish()?;
/// assert_eq!(file, b"arrival,size,class,sojourn\n0.25,0.001,'=api,0.004\n");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct JobLog<W: Write> {
    writer: BufWriter<W>,
    class_cells: Vec<String>,
}

impl<W: Write> JobLog<W> {
    /// Writes the header at once, so that a file that cannot be written is found before a run.
    /// The log does its own buffering.
    ///
    /// # Errors
    /// If `writer` fails.
    pub fn new(
        writer: W,
        class_names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> io::Result<Self> {
        let mut writer = BufWriter::new(writer);
        writeln!(writer, "{}", HEADER.join(","))?;
        writer.flush()?;
        let class_cells = class_names.into_iter().map(|name| to_cell(name.as_ref())).collect();
        Ok(Self { writer, class_cells })
    }

    /// Adds a row.
    ///
    /// # Errors
    /// If the writer fails, or the job's class has no name.
    pub fn write(&mut self, job: &Job, sojourn: f64) -> io::Result<()> {
        let class = self.class_cells.get(job.class).ok_or_else(|| {
            io::Error::new(io::ErrorKind::InvalidInput, format!("class {} has no name", job.class))
        })?;
        writeln!(self.writer, "{},{},{class},{sojourn}", job.arrival, job.size)
    }

    /// Writes what is buffered. Dropping the log does so too, but cannot report a failure.
    ///
    /// # Errors
    /// If the writer fails.
    pub fn finish(mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// The class name that a job log's cell stands for.
pub(super) fn unguard(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|name| needs_guard(name)).unwrap_or(cell)
}
