//! Ending jobs early: aborts, time limits, attached sub-jobs and shutdown.

use std::collections::{BTreeSet, HashMap, VecDeque};

use super::{AT_ONCE, Cause, End, Event, JobState, Link, Phase, Recall, Role, Schedule, Ticket};
use crate::policy::{Id, NEVER, Nanos};

/// If no worker is due to be free within this time, running jobs are interrupted so that a cancelled
/// job can be dropped.
const SOON: Nanos = 1_000_000;

#[derive(Default)]
pub(super) struct Cancellations {
    /// The jobs in [`JobState::Cancelled`]. They go before all others.
    pub to_drop: VecDeque<Id>,
    /// The jobs that have a time limit, by when it runs out.
    expiries: BTreeSet<(Nanos, Id)>,
    /// The `arrival` of a parent, and a job that is attached to it.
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
        self.cancel(now, ticket, Cause::Aborted);
    }

    /// Recalls the job's batch first, since it may have ended there.
    pub fn has_not_ended(&mut self, now: Nanos, ticket: Ticket) -> bool {
        if self.jobs.is_alive(ticket) {
            self.recall(now, Recall::Job(ticket.id));
        }
        self.jobs.is_alive(ticket)
    }

    /// Somebody no longer waits for a job, which may be a sign of overload.
    pub fn note_departure(&mut self, now: Nanos, ticket: Ticket) {
        let job = &self.jobs[ticket.id];
        if self.jobs.is_alive(ticket) && job.is_counted {
            let patience = now.saturating_sub(job.times.spawned_at);
            self.overload.hear(now, Event::Lost { account: self.standing(job.leader), patience });
            if matches!(job.state, JobState::Held | JobState::Overrunning) {
                self.note_lost_call(now, ticket.id, patience);
            }
        }
    }

    /// Moves on to `phase`.
    pub fn close(&mut self, now: Nanos, phase: Phase) {
        if phase > self.phase {
            self.phase = phase;
            self.wake_waiters();
        }
        if phase == Phase::Cancelling {
            for id in self.jobs.ids() {
                self.cancel(now, self.jobs.ticket(id), Cause::Aborted);
            }
        }
    }

    /// Whether some cancelled job's future is yet to be dropped, and is in no poll that could be stuck.
    pub fn has_futures_to_drop(&self) -> bool {
        !self.cancellations.to_drop.is_empty()
            || self.workers.iter().any(|own| own.role == Role::Cancelling)
    }

    pub(super) fn set_time_limit(&mut self, id: Id, expires: Nanos) {
        self.jobs[id].expires = expires;
        self.cancellations.expiries.insert((expires, id));
        self.next_timer = self.next_timer.min(expires);
    }

    #[inline]
    pub(super) fn clear_time_limit(&mut self, id: Id) {
        let expires = self.jobs[id].expires;
        if expires != NEVER {
            self.cancellations.expiries.remove(&(expires, id));
        }
    }

    /// Cancels the jobs that have run out of time.
    pub(super) fn expire(&mut self, now: Nanos) {
        while self.cancellations.next_expiry() <= now
            && let Some((_, id)) = self.cancellations.expiries.pop_first()
        {
            self.cancel(now, self.jobs.ticket(id), Cause::TimedOut);
        }
    }

    /// Ties a job that is not yet queued to its parent.
    pub(super) fn attach(&mut self, id: Id, parent: Id) {
        let arrival = self.jobs[parent].account.arrival;
        self.cancellations.attached.insert((arrival, id));
        self.cancellations.parents.insert(id, arrival);
        self.jobs[parent].has_attachments = true;
        self.jobs[id].has_attachments = true;
        self.jobs[id].cause = self.jobs[parent].cause.map(|_| Cause::Aborted);
    }

    /// A job has ended. If it failed, so do those that are attached to it.
    #[inline]
    pub(super) fn detach_relatives(&mut self, now: Nanos, id: Id, end: End) {
        if self.jobs[id].has_attachments {
            if let Some(parent) = self.cancellations.parents.remove(&id) {
                self.cancellations.attached.remove(&(parent, id));
            }
            if end == End::Failed && self.jobs[id].cause.is_none() {
                self.cancel_attached(now, self.jobs.ticket(id));
            }
        }
    }

    /// Cancels a job, with those that are attached to it. The first cause stands.
    pub(super) fn cancel(&mut self, now: Nanos, ticket: Ticket, cause: Cause) {
        if self.cancel_one(now, ticket, cause) && self.jobs[ticket.id].has_attachments {
            self.cancel_attached(now, ticket);
        }
    }

    /// With a list and not by recursion, since a chain of attached jobs can be of any length.
    fn cancel_attached(&mut self, now: Nanos, parent: Ticket) {
        let mut parents = vec![parent];
        while let Some(parent) = parents.pop() {
            let attached = self.cancellations.attached_to(parent.arrival);
            let attached: Vec<_> = attached.map(|id| self.jobs.ticket(id)).collect();
            parents.extend(
                attached.into_iter().filter(|&job| self.cancel_one(now, job, Cause::Aborted)),
            );
        }
    }

    /// Says whether the job was alive, and not cancelled already.
    fn cancel_one(&mut self, now: Nanos, ticket @ Ticket { id, .. }: Ticket, cause: Cause) -> bool {
        if !self.has_not_ended(now, ticket) || self.jobs[id].cause.is_some() {
            return false;
        }
        if self.jobs[id].state == JobState::Unadmitted {
            // The record stands for a spawner that waits for room. It loses only the room kept for it.
            self.clear_time_limit(id);
            self.set_counted(now, id, false);
            return false;
        }
        self.note_departure(now, ticket);
        self.jobs[id].cause = Some(cause);
        match self.jobs[id].state {
            JobState::Parked => self.wakes.extend(self.jobs[id].waker.clone()),
            JobState::Running { worker } => {
                self.workers[worker.into()].link.limit_deadline(AT_ONCE)
            }
            JobState::Waiting => {
                self.dequeue(id);
                self.queue_cancelled(now, id);
                self.settle(now, self.jobs[id].leader);
            }
            JobState::Held => {
                self.unhold(ticket);
                self.queue_cancelled(now, id);
                self.review_held(now);
            }
            // A poll beside the workers has been told to give way already.
            _ => {}
        }
        true
    }

    /// Has a cancelled job's future dropped by the next worker that is free.
    pub(super) fn queue_cancelled(&mut self, now: Nanos, id: Id) {
        self.set_counted(now, id, false);
        self.jobs[id].state = JobState::Cancelled;
        self.cancellations.to_drop.push_back(id);
        if self.workers.idle == 0 && self.cancellations.to_drop.len() == 1 {
            self.give_deadlines(now);
            let workers = || self.workers.iter().take(self.settings.workers);
            if !workers().any(|worker| (now..now + SOON).contains(&worker.due)) {
                let others = workers().filter(|worker| worker.role != Role::Batch);
                others.for_each(|worker| worker.link.limit_deadline(AT_ONCE));
            }
        }
    }
}
