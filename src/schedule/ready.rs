//! How a job that is ready, and its account, enter the queue and leave it.

use super::{AT_ONCE, AccountState, JobState, Link, Role, Schedule};
use crate::policy::{Id, Nanos};

impl<L: Link> Schedule<L> {
    /// Queues a job that is new or was parked.
    #[inline]
    pub(super) fn make_ready(&mut self, now: Nanos, id: Id, was_parked: bool) {
        if self.jobs[id].cause.is_some() {
            return self.queue_cancelled(now, id);
        }
        self.count_in(id);
        let leader = self.enqueue(id);
        self.present(now, leader, was_parked);
    }

    /// Makes a job wait for a worker, and gives its leader.
    #[inline(always)]
    pub(super) fn enqueue(&mut self, id: Id) -> Id {
        self.waiting += 1;
        let (stamp, job) = (self.floor.stamp(), &mut self.jobs[id]);
        (job.state, job.queued_at) = (JobState::Waiting, stamp);
        let leader = job.leader;
        if let Some(group) = &mut self.jobs[leader].group {
            group.waiting.insert((stamp, id));
        }
        leader
    }

    /// Sees to it that an account which has a waiting job gets a turn.
    #[inline]
    pub(super) fn present(&mut self, now: Nanos, leader: Id, was_parked: bool) {
        match self.jobs[leader].account_state {
            AccountState::Out => {
                if self.is_alone() {
                    self.recall(0, now);
                    self.calm_since = self.turns;
                }
                self.join(now, leader);
                self.submit(now, leader);
            }
            AccountState::Running { worker } => {
                let worker = usize::from(worker);
                let turn_ends = self.workers[worker].started + self.settings.quantum;
                self.limit(worker, now, turn_ends);
            }
            AccountState::Queued | AccountState::Suspended | AccountState::Stopped => {}
        }
        self.list_for_floor(leader, was_parked);
    }

    /// Makes an account a member of its queue, for now a stopped one.
    #[inline]
    pub(super) fn join(&mut self, now: Nanos, leader: Id) {
        let job = &mut self.jobs[leader];
        job.account_state = AccountState::Stopped;
        job.is_favoured &= !job.is_reset;
        let (unbilled, is_favoured) = (std::mem::take(&mut job.unbilled), job.is_favoured);
        if std::mem::take(&mut job.is_reset) {
            self.jobs.reset_age(leader);
        }
        self.jobs.join(now, leader, unbilled);
        if is_favoured {
            self.jobs.tenant_of(leader).favoured += 1;
        }
    }

    /// Queues an account that has just joined, and tells the running jobs.
    #[inline]
    pub(super) fn submit(&mut self, now: Nanos, leader: Id) {
        self.jobs[leader].account_state = AccountState::Queued;
        if let Some(outranked) = self.jobs.submit(now, leader) {
            self.recall(outranked, now);
            self.limit(outranked, now, AT_ONCE);
        }
        self.pass_on_deadlines(now);
        if self.out_of_order > 0 && self.backlog() > self.idle {
            for worker in 0..self.settings.workers {
                if self.workers[worker].role == Role::OutOfOrder && !self.floor.has_turn_on(worker)
                {
                    self.limit(worker, now, AT_ONCE);
                }
            }
        }
    }

    /// Somebody waits, so each running job hears when the policy ends its turn.
    #[inline]
    pub(super) fn give_deadlines(&mut self, now: Nanos) {
        self.jobs.give_deadlines(now);
        self.pass_on_deadlines(now);
    }

    #[inline]
    fn pass_on_deadlines(&mut self, now: Nanos) {
        while let Some((worker, deadline)) = self.jobs.new_deadlines.pop() {
            self.limit(worker, now, deadline);
        }
    }

    /// Queues a stopped account again, or takes it out if none of its jobs waits.
    #[inline(always)]
    pub(super) fn put_back(&mut self, now: Nanos, leader: Id) {
        if self.first_waiting(leader).is_none() {
            return self.leave(now, leader);
        }
        let job = &self.jobs[leader];
        if job.unbilled > 0 || job.is_reset {
            self.bring_age_up_to_date(now, leader);
        }
        self.jobs[leader].account_state = AccountState::Queued;
        self.jobs.requeue(leader);
        self.list_for_floor(leader, false);
    }

    /// Takes a stopped account out of its queue.
    #[inline]
    pub(super) fn leave(&mut self, now: Nanos, leader: Id) {
        self.jobs.leave(leader);
        let job = &mut self.jobs[leader];
        job.account_state = AccountState::Out;
        if job.is_favoured {
            self.replace_favourite(now, leader);
        }
        self.release(leader);
    }

    /// Adds to a stopped account what has happened to its age outside the policy's turns.
    #[cold]
    pub(super) fn bring_age_up_to_date(&mut self, now: Nanos, leader: Id) {
        let job = &mut self.jobs[leader];
        let unbilled = std::mem::take(&mut job.unbilled);
        if std::mem::take(&mut job.is_reset) {
            self.jobs.leave(leader);
            self.jobs.reset_age(leader);
            self.jobs.join(now, leader, unbilled);
            if std::mem::take(&mut self.jobs[leader].is_favoured) {
                self.replace_favourite(now, leader);
            }
        } else {
            self.jobs.grow(leader, unbilled);
        }
    }

    /// The age of a job's account, without the turns that are running.
    #[inline]
    pub(super) fn age_of(&self, id: Id) -> Nanos {
        let leader = self.jobs[id].leader;
        let (account, job) = (self.jobs.account(leader), &self.jobs[leader]);
        match job.is_reset {
            true => job.unbilled,
            // An exempt account stands still.
            false if account.exempt => account.age.max(self.jobs[id].times.ran),
            false => account.age.saturating_add(job.unbilled),
        }
    }

    /// Forgets a job once neither it nor its account is needed.
    #[inline]
    pub(super) fn release(&mut self, id: Id) {
        let job = &self.jobs[id];
        if job.state == JobState::Over
            && job.account_state == AccountState::Out
            && job.group.as_ref().is_none_or(|group| group.members == 0)
        {
            self.jobs.close(id);
        }
    }
}
