//! Ending jobs early: aborts, time limits, attached sub-jobs and shutdown.

use std::collections::{BTreeSet, HashMap};

use super::{AT_ONCE, Cause, End, JobState, Link, Phase, Role, Schedule, Ticket};
use crate::policy::{Id, NEVER, Nanos};

/// A cancelled job waits for a worker that is due to be free within this time.
const SOON: Nanos = 1_000_000;

#[derive(Default)]
pub(super) struct Cancellations {
    /// The jobs that have a time limit, by when it runs out.
    expiries: BTreeSet<(Nanos, Id)>,
    /// Each attached job, after its parent's place in the order of arrival.
    attached: BTreeSet<(u64, Id)>,
    /// The same, from the job's side.
    parents: HashMap<Id, u64>,
}

impl Cancellations {
    pub fn next_expiry(&self) -> Nanos {
        self.expiries.first().map_or(NEVER, |&(at, _)| at)
    }

    fn attached_to(&self, parent: u64) -> impl Iterator<Item = Id> {
        self.attached.range((parent, 0)..=(parent, Id::MAX)).map(|&(_, id)| id)
    }
}

impl<L: Link> Schedule<L> {
    /// Cancels a job, unless it has ended.
    pub fn abort(&mut self, now: Nanos, ticket: Ticket) {
        if self.is_alive(ticket) {
            self.cancel(now, ticket.id, Cause::Aborted);
        }
    }

    /// As [`is_alive`](Self::is_alive), and knows of an end in a batch too.
    pub fn has_not_ended(&mut self, now: Nanos, ticket: Ticket) -> bool {
        if self.is_alive(ticket) {
            self.recall_batch_of(now, ticket.id);
        }
        self.is_alive(ticket)
    }

    /// Whether a job is yet to be reported as ended.
    pub(super) fn is_alive(&self, Ticket { arrival, id }: Ticket) -> bool {
        self.jobs.contains(id)
            && self.jobs.account(id).arrival == arrival
            && self.jobs[id].state != JobState::Over
    }

    /// Moves on to `phase`.
    pub fn close(&mut self, now: Nanos, phase: Phase) {
        if phase > self.phase {
            self.phase = phase;
            self.recall_all(now);
            self.release_producers();
            if phase == Phase::Cancelling {
                self.end_triage(now);
                for id in self.jobs.ids() {
                    self.cancel(now, id, Cause::Aborted);
                }
            }
        }
    }

    pub(super) fn set_time_limit(&mut self, id: Id, expires: Nanos) {
        self.jobs[id].expires = expires;
        self.cancellations.expiries.insert((expires, id));
        self.next_timer = self.next_timer.min(expires);
    }

    /// Ties a job that is not yet queued to its parent.
    pub(super) fn attach(&mut self, id: Id, parent: Id) {
        let arrival = self.jobs.account(parent).arrival;
        self.cancellations.attached.insert((arrival, id));
        self.cancellations.parents.insert(id, arrival);
        self.jobs[parent].has_attachments = true;
        self.jobs[id].has_attachments = true;
        self.jobs[id].cause = self.jobs[parent].cause.map(|_| Cause::Aborted);
    }

    /// Cancels the jobs that have run out of time, and says when the next will.
    pub(super) fn expire(&mut self, now: Nanos) -> Nanos {
        while self.cancellations.next_expiry() <= now
            && let Some((_, id)) = self.cancellations.expiries.pop_first()
        {
            self.cancel(now, id, Cause::TimedOut);
        }
        self.cancellations.next_expiry()
    }

    /// A job has ended. If it failed, so do those that are attached to it.
    #[inline]
    pub(super) fn forget_limits(&mut self, now: Nanos, id: Id, end: End) {
        let job = &self.jobs[id];
        if job.expires != NEVER {
            self.cancellations.expiries.remove(&(job.expires, id));
        }
        if job.has_attachments {
            if let Some(parent) = self.cancellations.parents.remove(&id) {
                self.cancellations.attached.remove(&(parent, id));
            }
            if end == End::Failed && job.cause.is_none() {
                self.cancel_attached(now, id);
            }
        }
    }

    /// Cancels a job, with those that are attached to it. The first cause stands.
    pub(super) fn cancel(&mut self, now: Nanos, id: Id, cause: Cause) {
        if self.cancel_one(now, id, cause) && self.jobs[id].has_attachments {
            self.cancel_attached(now, id);
        }
    }

    /// With a list and not by recursion, since a chain of attached jobs can be of any length.
    fn cancel_attached(&mut self, now: Nanos, parent: Id) {
        let mut parents = vec![self.jobs.account(parent).arrival];
        while let Some(parent) = parents.pop() {
            for id in self.cancellations.attached_to(parent).collect::<Vec<_>>() {
                if self.cancel_one(now, id, Cause::Aborted) {
                    parents.push(self.jobs.account(id).arrival);
                }
            }
        }
    }

    /// Says whether the job was alive, and not cancelled already.
    fn cancel_one(&mut self, now: Nanos, id: Id, cause: Cause) -> bool {
        if self.jobs.contains(id) {
            self.recall_batch_of(now, id);
        }
        if !self.jobs.contains(id)
            || self.jobs[id].state == JobState::Over
            || self.jobs[id].cause.is_some()
        {
            return false;
        }
        self.jobs[id].cause = Some(cause);
        self.note_loss(now, id);
        match self.jobs[id].state {
            JobState::Parked => self.wakes.extend(self.jobs[id].waker.clone()),
            JobState::Running { worker } => {
                self.workers[usize::from(worker)].link.limit_deadline(AT_ONCE);
            }
            JobState::Waiting => {
                self.dequeue(id);
                self.queue_cancelled(now, id);
                self.drop_if_empty(now, self.jobs[id].leader);
            }
            // An overrunning job has been told to give way already.
            JobState::Overrunning
            | JobState::Batched { .. }
            | JobState::Cancelled
            | JobState::Over => {}
        }
        true
    }

    /// Has a cancelled job's future dropped by the next worker that is free.
    pub(super) fn queue_cancelled(&mut self, now: Nanos, id: Id) {
        self.count_out(id);
        self.jobs[id].state = JobState::Cancelled;
        self.cancelled.push_back(id);
        if self.idle == 0 && self.cancelled.len() == 1 {
            self.give_deadlines(now);
            let workers = &self.workers[..self.settings.workers];
            if !workers.iter().any(|worker| (now..now + SOON).contains(&worker.due)) {
                for worker in workers.iter().filter(|worker| worker.role != Role::Batch) {
                    worker.link.limit_deadline(AT_ONCE);
                }
            }
        }
    }
}
