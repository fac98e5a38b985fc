//! A job's settings as a value, and moving a job's work to one with other settings.

use std::panic::Location;
use std::sync::Arc;

use crate::runtime::clock;
use crate::runtime::threads::current;
use crate::runtime::{JobBuilder, JoinHandle, Scheduler, SpawnError};
use crate::schedule::{Kind, Request, WhenFull};
use crate::stats::Progress;

/// What a [`JobBuilder`] was told. It means nothing to another scheduler.
#[derive(Clone)]
pub(crate) struct JobSettings(pub(super) Request);

impl JobSettings {
    #[inline]
    pub fn set_default_kind(&mut self, kind: impl FnOnce() -> Kind) {
        self.0.kind.get_or_insert_with(kind);
    }

    #[inline]
    pub fn without_time_limit(self) -> Self {
        Self(Request { time_limit: None, ..self.0 })
    }
}

impl Scheduler {
    /// The same for all handles to one scheduler.
    pub(crate) fn identity(&self) -> usize {
        Arc::as_ptr(&self.owner).addr()
    }

    pub(crate) fn job_with(&self, JobSettings(request): JobSettings) -> JobBuilder<'_> {
        let mut job = self.job().site(request.site);
        job.request = request;
        job
    }
}

impl JobBuilder<'_> {
    /// An undeclared class is an error, and counts as a rejection.
    #[inline]
    pub(crate) fn into_settings(self) -> Result<JobSettings, SpawnError> {
        self.request(WhenFull::Reject, Location::caller()).map(JobSettings)
    }

    /// Spawns a job that takes over from the current one, which must end in this poll and is not
    /// recorded. `rest` is told what has been done so far, with `earlier`, to record as its own.
    pub(crate) fn succeed<F>(
        mut self,
        earlier: Option<Progress>,
        rest: impl FnOnce(Progress) -> F,
    ) -> JoinHandle<F::Output>
    where
        F: Future<Output: Send + 'static> + Send + 'static,
    {
        let (turn, now) = (current::turn().expect("only a job has a successor"), clock::now());
        let this_turn = current::with_worker_thread(|thread| thread.aged(&turn, now)).unwrap_or(0);
        let times = turn.times;
        let own = Progress {
            spawned_at: times.spawned_at,
            running: times.ran + this_turn,
            parked: times.parked,
        };
        self.request.age = self.request.age.max(Some(turn.age.saturating_add(this_turn)));
        let successor = self.spawn(rest(earlier.map_or(own, |earlier| earlier.then(own))));
        Progress::withdraw_this_job();
        successor
    }
}
