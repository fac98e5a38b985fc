//! A job's moves between turns: it becomes ready, waits, parks and ends.
//!
//! A job and its sub-jobs, a *group*, take turns in their leader's place in the queue. Further
//! members only *backfill*: they run on workers that would otherwise be idle.

use super::{End, Event, JobState, Link, Recall, Role, Schedule};
use crate::policy::{Id, Nanos};

impl<L: Link> Schedule<L> {
    /// Takes back a job whose last poll was pending and did not wake it. `from` is the worker whose
    /// job woke it, if any.
    #[inline]
    pub fn wake(&mut self, now: Nanos, id: Id, runnable: L::Runnable, from: Option<usize>) {
        self.recall(now, Recall::Job(id));
        let job = &mut self.jobs[id];
        job.runnable = Some(runnable);
        // Otherwise its poll has yet to be reported, and the report will find the runnable.
        if job.state == JobState::Parked {
            job.times.unpark(now);
            if !self.wake_into_batch(now, id, from) {
                self.make_ready(now, id);
            }
        }
    }

    /// Queues a job that is new or was parked.
    #[inline]
    pub(super) fn make_ready(&mut self, now: Nanos, id: Id) {
        if self.jobs[id].cause.is_some() {
            return self.queue_cancelled(now, id);
        }
        self.set_counted(now, id, true);
        self.enqueue(id);
        self.note_ready(id);
        self.settle(now, self.jobs[id].leader);
    }

    /// Makes a job wait for a worker. Its account is the caller's to move.
    #[inline(always)]
    pub(super) fn enqueue(&mut self, id: Id) {
        self.jobs.waiting += 1;
        let job = &mut self.jobs[id];
        job.state = JobState::Waiting;
        let leader = job.leader;
        if let Some(group) = &mut self.jobs[leader].group {
            group.waits += 1;
            group.waiting.set(id, Some(group.waits));
        }
    }

    /// The opposite of [`enqueue`](Self::enqueue). The caller gives the job its next state.
    #[inline(always)]
    pub(super) fn dequeue(&mut self, id: Id) {
        self.jobs.waiting -= 1;
        let leader = self.jobs[id].leader;
        if let Some(group) = &mut self.jobs[leader].group {
            group.waiting.set(id, None);
        }
    }

    /// The job that would run if this account had a turn.
    #[inline(always)]
    pub(super) fn first_waiting(&self, leader: Id) -> Option<Id> {
        let job = &self.jobs[leader];
        match &job.group {
            None => (job.state == JobState::Waiting).then_some(leader),
            Some(group) => group.waiting.first().map(|(_, id)| id),
        }
    }

    /// A job for a worker that the run queue has nothing for: one of the youngest running group.
    pub(super) fn choose_backfill(&self) -> Option<Id> {
        if self.jobs.waiting == 0 {
            return None;
        }
        self.backfill_candidates().min_by_key(|&id| self.age_of(id))
    }

    /// The first waiting member of each running group, unless pacing holds that group back.
    pub(super) fn backfill_candidates(&self) -> impl Iterator<Item = Id> {
        let turns =
            self.workers.iter().filter(|own| matches!(own.role, Role::InOrder | Role::Owed));
        let turns = turns.filter(|own| !self.pacing.is_paused() || !self.is_old(own.leader));
        turns.filter_map(|worker| self.first_waiting(worker.leader))
    }

    #[inline]
    pub(super) fn park(&mut self, now: Nanos, id: Id) {
        let job = &mut self.jobs[id];
        job.state = JobState::Parked;
        if job.cause.is_some() {
            self.wakes.extend(job.waker.clone());
        }
        if job.threads_wanted == 0 {
            self.set_counted(now, id, false);
        }
    }

    /// The job has ended. The caller settles its account.
    #[inline]
    pub(super) fn retire(&mut self, now: Nanos, id: Id, end: End) {
        self.jobs.alive -= 1;
        let size = (end == End::Finished).then_some(self.jobs[id].times.ran);
        self.overload.hear(now, Event::Ended { size, age: self.jobs.account_of(id).age });
        if end == End::Finished && self.settings.hands_off() {
            self.note_finish(now, id);
        }
        self.detach_relatives(now, id, end);
        self.end_record(now, id);
    }

    /// A leader's record stays for as long as its account is needed. Any other goes now.
    #[inline]
    pub(super) fn end_record(&mut self, now: Nanos, id: Id) {
        self.clear_time_limit(id);
        self.set_counted(now, id, false);
        let job = &mut self.jobs[id];
        // The job has ended, so dropping its waker runs none of its code.
        (job.state, job.waker) = (JobState::Over, None);
        let leader = job.leader;
        if leader != id {
            self.jobs.close(id);
            self.jobs[leader].group.as_mut().expect("a sub-job's leader has a group").members -= 1;
        }
    }
}
