//! Writes a running scheduler's job log.

use std::fmt::{self, Write as _};
use std::io::{self, Write};
use std::panic::resume_unwind;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use super::csv::to_cell;
use super::feed::{Feed, Overflow};
use super::job_end::{JobEnd, Source};

/// The first four are those of version 1. A word comes last, so a row that was cut short shows it.
const HEADER: &str = "arrival,size,class,sojourn,parked,handed_off,weight,outcome";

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
            "# version,2\n# policy,{}\n# workers,{workers}\n# quantum,{quantum}\n{HEADER}\n",
            to_cell(&policy),
        );
        writer.write_all(top.as_bytes()).and_then(|()| writer.flush())?;
        let class_cells = source.class_names.iter().map(|name| to_cell(name)).collect();
        let rows = Rows { source, class_cells, class_weights };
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
    class_cells: Vec<String>,
    class_weights: Vec<f64>,
}

impl Rows {
    /// Each write is of whole rows, so that the file can be read while it grows.
    fn copy(&self, feed: &Feed, mut writer: impl Write, max_jobs: u64) -> io::Result<u64> {
        let (mut batch, mut text, mut jobs) = (Vec::new(), String::new(), 0);
        while jobs < max_jobs && feed.take(&mut batch) {
            batch.truncate(usize::try_from(max_jobs - jobs).unwrap_or(usize::MAX));
            text.clear();
            for ending in &batch {
                self.add(&mut text, usize::from(ending.class), &self.source.describe(ending));
            }
            writer.write_all(text.as_bytes()).and_then(|()| writer.flush())?;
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

    fn add(&self, text: &mut String, class: usize, job: &JobEnd<'_>) {
        let [arrival, size, sojourn, parked] =
            [job.arrival, job.running, job.sojourn(), job.parked].map(Seconds);
        let (name, weight) = (&self.class_cells[class], self.class_weights[class]);
        let (handed_off, outcome) = (u8::from(job.handed_off), job.outcome);
        writeln!(
            text,
            "{arrival},{size},{name},{sojourn},{parked},{handed_off},{weight},{outcome}"
        )
        .expect("a String takes any write");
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
