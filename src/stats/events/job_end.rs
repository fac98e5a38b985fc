//! One job's end, as a hook sees it.

use std::time::Duration;

use crate::stats::ending::{Ending, Outcome};

/// A job that has ended; see [`Builder::on_job_end`](crate::Builder::on_job_end).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct JobEnd<'a> {
    /// The name of its class.
    pub class: &'a str,
    /// When it was spawned, from when the scheduler was built.
    pub arrival: Duration,
    /// How it ended.
    pub outcome: Outcome,
    /// The time for which it ran: its size, if it finished.
    pub running: Duration,
    /// The time for which it was ready, but had no worker or no core. In a poll beside the workers,
    /// this includes any time for which it blocked its thread.
    pub queued: Duration,
    /// The time for which it waited for I/O, a timer, a lock or another job.
    pub parked: Duration,
    /// Whether a poll of it went on beside the workers, because it was foreseen or handed off.
    pub handed_off: bool,
}

impl JobEnd<'_> {
    /// From its spawn to its end: running, queued and parked.
    pub fn sojourn(&self) -> Duration {
        self.running + self.queued + self.parked
    }
}

/// What a listener must know of the scheduler to make sense of its endings.
pub(crate) struct Source {
    pub class_names: Vec<String>,
    /// When it was built, by the clock that jobs are billed by.
    pub built_at: u64,
}

impl Source {
    pub(super) fn describe(&self, ending: &Ending) -> JobEnd<'_> {
        let [running, queued, parked] = ending.parts().map(Duration::from_nanos);
        JobEnd {
            class: &self.class_names[usize::from(ending.class)],
            arrival: Duration::from_nanos(ending.spawned_at.saturating_sub(self.built_at)),
            outcome: ending.outcome,
            running,
            queued,
            parked,
            handed_off: ending.was_handed_off,
        }
    }
}
