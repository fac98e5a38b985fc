//! The CSV file of finished jobs.

use std::io::{self, BufWriter, Write};

use super::Job;
use crate::stats::{JOB_LOG_COLUMNS, JobRows};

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
    rows: JobRows,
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
        writeln!(writer, "{}", JOB_LOG_COLUMNS[..4].join(","))?;
        writer.flush()?;
        Ok(Self { writer, rows: JobRows::new(class_names) })
    }

    /// Adds a row.
    ///
    /// # Errors
    /// If the writer fails, or the job's class has no name.
    pub fn write(&mut self, job: &Job, sojourn: f64) -> io::Result<()> {
        self.rows.write(&mut self.writer, [job.arrival, job.size, sojourn], job.class, "")
    }

    /// Writes what is buffered. Dropping the log does so too, but cannot report a failure.
    ///
    /// # Errors
    /// If the writer fails.
    pub fn finish(mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
