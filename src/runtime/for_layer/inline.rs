//! Measuring work that runs on somebody else's thread, as if it were a job.

use std::sync::Arc;

use super::JobSettings;
use crate::policy::Nanos;
use crate::runtime::Scheduler;
use crate::runtime::clock;
use crate::runtime::threads::Shared;
use crate::stats::{Ending, Outcome};

/// Counts as spawned and alive until it is dropped. The schedule knows nothing of it.
pub(crate) struct InlineJob {
    shared: Arc<Shared>,
    class: u16,
    outcome: Outcome,
    /// When its first poll began and its last ended.
    polled: Option<(Nanos, Nanos)>,
    running: Nanos,
}

impl Scheduler {
    pub(crate) fn begin_inline(&self, settings: &JobSettings) -> InlineJob {
        let (shared, class) = (Arc::clone(&self.owner.shared), settings.0.class.unwrap_or(0));
        shared.recorder.begin_inline(class);
        InlineJob { shared, class, outcome: Outcome::Cancelled, polled: None, running: 0 }
    }
}

impl InlineJob {
    /// Bills a poll by wall time, as a worker does.
    #[inline]
    pub fn run<T>(&mut self, poll: impl FnOnce() -> T) -> T {
        let (started, result, ended) = (clock::now(), poll(), clock::now());
        self.running += ended.saturating_sub(started);
        self.polled = Some((self.polled.map_or(started, |(first, _)| first), ended));
        result
    }

    /// Of the settings, only the class matters.
    pub fn amend(&mut self, settings: &JobSettings) {
        let class = settings.0.class.unwrap_or(0);
        self.shared.recorder.begin_inline(class);
        self.shared.recorder.withdraw(std::mem::replace(&mut self.class, class));
    }

    /// Its last poll has ended it. Without this it counts as cancelled when it is dropped.
    #[inline]
    pub fn end(&mut self, outcome: Outcome) {
        self.outcome = outcome;
    }
}

impl Drop for InlineJob {
    fn drop(&mut self) {
        let Self { ref shared, class, outcome, running, .. } = *self;
        let (spawned_at, last_polled) = self.polled.unwrap_or_else(|| (clock::now(), 0));
        let ended_at = if outcome == Outcome::Cancelled { clock::now() } else { last_polled };
        let sojourn = ended_at.saturating_sub(spawned_at);
        // Tokio does not tell a wait for its thread from a wait for I/O.
        let parked = sojourn.saturating_sub(running);
        let ending =
            Ending { class, outcome, was_handed_off: false, spawned_at, sojourn, running, parked };
        if shared.recorder.end_inline(ending) {
            shared.schedule.alert_monitor();
        }
    }
}
