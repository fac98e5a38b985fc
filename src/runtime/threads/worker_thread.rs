//! A thread's hold on a worker, as the jobs that it runs see it.

use std::sync::Arc;

use super::link::Link;
use super::meter;
use super::shared::Shared;
use super::task::Runnable;
use crate::policy::{Id, Nanos};
use crate::runtime::clock;
use crate::runtime::threads::current::{self, with_worker_thread};
use crate::schedule::{Link as _, Turn};
use crate::stats::{Ending, Outcome};

pub(in crate::runtime) struct WorkerThread {
    pub shared: Arc<Shared>,
    pub worker: usize,
    pub(super) link: Link,
}

/// The job that this thread is running, if it is one of that scheduler's.
#[inline]
pub(in crate::runtime) fn running_job_of(shared: &Arc<Shared>) -> Option<Id> {
    let turn = current::turn()?;
    with_worker_thread(|thread| Arc::ptr_eq(&thread.shared, shared))?.then_some(turn.id)
}

/// Says what the job that is being polled is doing, for any report of a stall in this poll.
#[cfg(feature = "tower")]
#[inline]
pub(crate) fn label_poll(text: &[u8]) {
    if let Some(turn) = current::turn() {
        with_worker_thread(|thread| thread.link.set_label(turn.started, text));
    }
}

impl WorkerThread {
    /// Whether the poll goes on without a worker.
    pub fn is_beside_workers(&self) -> bool {
        self.link.handed_off_at().is_some()
    }

    /// Waits for a thread of the pool, which is not taken for the job's own sleep.
    pub fn await_thread<T>(&self, wait: impl FnOnce() -> T) -> T {
        self.link.set_passing(true);
        let result = wait();
        self.link.set_passing(false);
        result
    }

    /// Wakes a job if it is of the same scheduler, or else gives it back.
    #[inline]
    pub(super) fn wake(&self, id: Id, mut job: Runnable) -> Option<Runnable> {
        if !Arc::ptr_eq(&job.metadata().shared, &self.shared) {
            return Some(job);
        }
        let (turn, now) = (current::turn(), clock::now());
        if turn.is_some_and(|turn| turn.is_batched) {
            job = self.link.with_batch(|batch| batch.wake(now, id, job))?;
        }
        self.shared.schedule.wake(
            now,
            id,
            job,
            turn.filter(|_| !self.is_beside_workers()).map(|_| self.worker),
        );
        None
    }

    /// The time by which a turn has aged its job so far.
    pub fn aged(&self, turn: &Turn, now: Nanos) -> Nanos {
        let had = meter::tell(turn.started, now);
        match self.link.handed_off_at() {
            Some(at) => {
                had.saturating_sub(now.saturating_sub(at)).max(meter::used(turn.started).cpu)
            }
            None => had,
        }
    }

    /// Counts the end of the job whose turn it is.
    pub(super) fn record(&self, turn: &Turn, outcome: Outcome, now: Nanos) {
        // The job's handle must not wait for a rest.
        meter::stop();
        let is_handed_off = self.link.handed_off_at().is_some();
        let ran = match is_handed_off {
            true => meter::used(turn.started).cpu,
            false => now.saturating_sub(turn.started + meter::stolen(turn.started, now)),
        };
        let ending = Ending {
            class: turn.class,
            outcome,
            was_handed_off: is_handed_off || turn.was_handed_off,
            spawned_at: turn.times.spawned_at,
            sojourn: now.saturating_sub(turn.times.spawned_at),
            running: turn.times.ran + ran,
            parked: turn.times.parked,
        };
        self.shared.recorder.record(self.worker, ending);
    }
}
