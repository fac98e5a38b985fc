//! Writes a running scheduler's job log.

use std::fmt;
use std::io::{self, Write};
use std::panic::resume_unwind;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use super::csv::{JOB_LOG_COLUMNS, JobRows, to_cell};
use super::feed::{Feed, Overflow};
use super::job_end::{JobEnd, Source};

/// What is needed to replay the jobs.
#[derive(Clone, PartialEq)]
pub(crate) struct LoggedSettings {
    pub policy: String,
    pub workers: usize,
    pub quantum: String,
    pub class_weights: Vec<f64>,
}

/// A job log that is being written; see [`Scheduler::log_jobs`](crate::Scheduler::log_jobs).
///
/// If this is dropped the log goes on, and a failure goes to `tracing` alone.
#[derive(Debug)]
pub struct JobLogger {
    pub(crate) feed: Arc<Feed>,
    thread: JoinHandle<io::Result<u64>>,
}

impl JobLogger {
    /// Writes the top of the file at once, so that a writer that does not work is found now.
    pub(crate) fn start(
        mut writer: impl Write + Send + 'static,
        max_jobs: u64,
        source: Source,
        settings: &LoggedSettings,
    ) -> io::Result<Self> {
        let LoggedSettings { policy, workers, quantum, class_weights } = settings.clone();
        let top = format!(
            "# version,2\n# policy,{}\n# workers,{workers}\n# quantum,{quantum}\n{}\n",
            to_cell(&policy),
            JOB_LOG_COLUMNS.join(","),
        );
        writer.write_all(top.as_bytes()).and_then(|()| writer.flush())?;
        let rows = Rows { csv: JobRows::new(source.class_names.iter()), source, class_weights };
        let (feed, thread) = Feed::start("log", Overflow::Close, move |feed| {
            (rows.copy(feed, writer, max_jobs))
                .inspect_err(|error| tracing::warn!(%error, "the job log ended early"))
        })?;
        Ok(Self { feed, thread })
    }

    /// Whether the log has ended by itself, and is written out.
    pub fn is_finished(&self) -> bool {
        self.thread.is_finished()
    }

    /// Ends the log, blocks until it is written out, and gives the number of jobs in it.
    ///
    /// # Errors
    /// If the writer failed, or was too slow to keep up. The rows before that have no gap.
    pub fn finish(self) -> io::Result<u64> {
        self.feed.close();
        self.thread.join().unwrap_or_else(|panic| resume_unwind(panic))
    }
}

struct Rows {
    source: Source,
    csv: JobRows,
    class_weights: Vec<f64>,
}

impl Rows {
    /// Each write is of whole rows, so that the file can be read while it grows.
    fn copy(&self, feed: &Feed, mut writer: impl Write, max_jobs: u64) -> io::Result<u64> {
        let (mut batch, mut text, mut jobs) = (Vec::new(), Vec::new(), 0);
        while jobs < max_jobs && feed.take(&mut batch) {
            batch.truncate(usize::try_from(max_jobs - jobs).unwrap_or(usize::MAX));
            text.clear();
            for ending in &batch {
                self.add(&mut text, usize::from(ending.class), &self.source.describe(ending))?;
            }
            writer.write_all(&text).and_then(|()| writer.flush())?;
            jobs += batch.len() as u64;
        }
        if jobs < max_jobs && feed.has_overflowed() {
            return Err(io::Error::other(format!(
                "jobs ended faster than they could be written, so the log stops after {jobs}; \
                 write to a faster place"
            )));
        }
        Ok(jobs)
    }

    fn add(&self, text: &mut Vec<u8>, class: usize, job: &JobEnd<'_>) -> io::Result<()> {
        let [arrival, size, sojourn, parked] =
            [job.arrival, job.running, job.sojourn(), job.parked].map(Seconds);
        let weight = self.class_weights[class];
        let (handed_off, outcome) = (u8::from(job.handed_off), job.outcome);
        self.csv.write(
            text,
            [arrival, size, sojourn],
            class,
            format_args!(",{parked},{handed_off},{weight},{outcome}"),
        )
    }
}

/// To the nanosecond.
struct Seconds(Duration);

impl fmt::Display for Seconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Duration::ZERO => f.write_str("0"),
            time => write!(f, "{}.{:09}", time.as_secs(), time.subsec_nanos()),
        }
    }
}
