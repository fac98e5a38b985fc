//! What only tests ask of a replay.

use super::*;
use crate::policy::{Id, NEVER};
use crate::schedule::Ticket;
use crate::schedule::replay::Work;

/// A job that never parks, and when it comes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ReplayJob {
    pub id: u64,
    pub arrival: Nanos,
    pub size: Nanos,
    pub class: usize,
    pub estimate: Option<Nanos>,
}

/// The waker of a spawner that waits for room.
pub const SPAWNER: Id = Id::MAX;

impl Replay {
    /// Runs up to the job's arrival, and queues it whatever the limits. Jobs must come in order of
    /// arrival. `finished` hears each job's id, and when it finished.
    pub fn arrive(&mut self, job: ReplayJob, finished: &mut impl FnMut(u64, Nanos)) {
        self.run_until(job.arrival, finished);
        let request =
            Request { class: Some(job.class as u16), estimate: job.estimate, ..request() };
        _ = self.spawn(work(job.id, job.size), &request);
    }

    /// Runs until every job has finished.
    pub fn drain(&mut self, finished: &mut impl FnMut(u64, Nanos)) {
        self.run_until(NEVER, finished);
    }

    fn run_until(&mut self, end: Nanos, finished: &mut impl FnMut(u64, Nanos)) {
        while let Some(event) = self.run(end) {
            finished(event.name, event.at);
        }
    }

    /// Wakes a job that has parked, unless it has ended since. `from` is the worker whose job does so.
    pub fn wake(&mut self, ticket: Ticket, work: Work, from: Option<usize>) {
        self.wake_cancelled();
        if self.schedule.has_not_ended(self.now, ticket) && self.work_of(ticket).parks {
            *self.work_of(ticket) = work;
            self.schedule.wake(self.now, ticket.id, (), from);
        }
    }

    /// Asks as a spawner that waits does each time that it is polled.
    pub fn ask(
        &mut self,
        work: Work,
        request: &Request,
        place: &mut Option<Ticket>,
    ) -> Option<Ticket> {
        let ticket =
            self.schedule.admit_or_wait(self.now, (), request, place, &mut Some(SPAWNER)).ok()?;
        *self.work_of(ticket) = work;
        Some(ticket)
    }

    /// Whether a spawner that waits has been woken since it last asked.
    pub fn is_woken(&self, place: Ticket) -> bool {
        self.schedule.jobs[place.id].waker.is_none()
    }
}
