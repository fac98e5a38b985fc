//! When a worker gets a batch, and which jobs go into it.

use super::CALM_ROUNDS;
use crate::policy::queue::{Queue, Round};
use crate::policy::{Id, NEVER, Nanos};
use crate::schedule::{AccountState, JobState, Link, Role, Schedule, Started};

/// More jobs than this save little, and make a recall long.
const MOST_TAKEN: usize = 16;
/// The most that are taken if jobs come back for many turns each. A few of those fill a quantum.
const FEW_TAKEN: usize = 2;
/// The most in a batch, with those that are woken into it.
const MOST_JOBS: usize = 2 * MOST_TAKEN;
/// A longer round would hold up the arrival that recalls it for tens of microseconds.
const LONGEST_ROUND: usize = 128;

impl<L: Link> Schedule<L> {
    /// Whether a worker that is about to run this job would gain by a batch.
    #[inline(always)]
    pub(in crate::schedule) fn is_worth_a_batch(&self, worker: usize, id: Id) -> bool {
        let (usual_turn, waiting) = (self.batches.habits[worker].usual_turn, self.jobs.waiting);
        // A job that has parked before may well wake others.
        let may_wake = || self.jobs[id].waker.is_some();
        if self.has_one_worker() {
            let is_long_enough = |round: Round| {
                (round.waiting > 0 || waiting == 0 && may_wake())
                    && round.waiting < LONGEST_ROUND
                    && usual_turn * CALM_ROUNDS < round.stay
            };
            let calm_turns = self.workers.turns - self.batches.last_disturbed;
            return calm_turns > CALM_ROUNDS * (waiting as u64 + 1)
                && self.round(id).is_some_and(is_long_enough)
                && self.may_be_batched(id);
        }
        // An idle worker must be able to take any job.
        self.workers.idle == 1
            && usual_turn < self.settings.quantum / 2
            && (waiting >= self.settings.workers || may_wake())
            && self.may_be_batched(id)
            && self.is_peer(id, id)
    }

    /// Starts a batch of a job that has been taken, and of the worker's part of its peers.
    pub(in crate::schedule) fn start_batch(
        &mut self,
        worker: usize,
        now: Nanos,
        first: Id,
    ) -> Started<L> {
        let (habits, has_one_worker) = (self.batches.habits[worker], self.has_one_worker());
        let account = self.jobs[first].account;
        let fitting = (self.settings.quantum / habits.usual_turn.max(1)) as usize;
        // A batch has one worker, so it must not hold jobs that have a right to more.
        let equals = self.queue.queue_of(&account).equals(&account);
        let part = equals.min(self.jobs.waiting + 1).div_ceil(self.settings.workers);
        let most = if habits.has_repeats { FEW_TAKEN } else { MOST_TAKEN };
        let wanted = if has_one_worker { LONGEST_ROUND } else { fitting.min(part).min(most) };

        let mut batch = self.workers[worker].link.with_batch(std::mem::take);
        let mut last = first;
        let has_more =
            |own: &Self| !has_one_worker || own.round(first).is_some_and(|round| round.waiting > 0);
        loop {
            let (taken, slice, allowance) = self.take_for_batch(worker, now, last);
            batch.add(taken, slice, allowance);
            let next = self.queue.queue_of(&account).peek(&self.jobs.accounts);
            match next.filter(|_| batch.entries.len() < wanted && has_more(self)) {
                Some(id) if self.may_be_batched(id) && self.is_peer(first, id) => {
                    last = self.take_account(worker, now, id);
                }
                _ => break,
            }
        }
        batch.may_requeue = !(has_one_worker && has_more(self));
        (batch.ends, batch.turns) = (now + self.batch_length(), 0);

        // An arrival that outranks this job has the batch recalled.
        self.occupy(worker, now, Role::Batch, if batch.may_requeue { first } else { last });
        self.workers[worker].due = now + self.settings.quantum;
        self.watch_for_overrun(worker);
        self.batches.under_way += 1;
        self.next_timer = self.next_timer.min(self.stale_at(worker));
        let link = &self.workers[worker].link;
        link.with_batch(|own| {
            *own = batch;
            own.start(link, now)
        })
    }

    /// Has a job that was parked join the batch of the worker whose job woke it, if it is a peer.
    /// Says whether it has dealt with the job.
    #[inline(always)]
    pub(in crate::schedule) fn wake_into_batch(
        &mut self,
        now: Nanos,
        id: Id,
        from: Option<usize>,
    ) -> bool {
        let Some(worker) = from.filter(|_| self.may_be_batched(id)) else { return false };
        if self.workers[worker].role == Role::Batch {
            return self.join_batch(worker, now, id);
        }
        // Jobs that wake each other are what a batch is for, so this one disturbs nothing.
        let last_disturbed = self.batches.last_disturbed;
        self.make_ready(now, id);
        self.batches.last_disturbed = last_disturbed;
        true
    }

    fn join_batch(&mut self, worker: usize, now: Nanos, id: Id) -> bool {
        let most = if self.has_one_worker() { LONGEST_ROUND } else { MOST_JOBS };
        if !self.workers[worker]
            .link
            .with_batch(|batch| batch.may_requeue && batch.entries.len() < most)
        {
            return false;
        }
        // Only as a member does it have a place in the order.
        self.move_account(now, id, AccountState::Running { worker: worker as u16 });
        if !self.is_peer(self.workers[worker].leader, id)
            || self.has_one_worker() && self.round(id).is_none()
        {
            self.move_account(now, id, AccountState::Out);
            return false;
        }
        self.set_counted(now, id, true);
        let (taken, slice, allowance) = self.take_for_batch(worker, now, id);
        self.workers[worker].link.with_batch(|batch| batch.add(taken, slice, allowance));
        true
    }

    /// Gives the job, how long it may run at a time, and how long it may run in the whole batch.
    fn take_for_batch(&mut self, worker: usize, now: Nanos, id: Id) -> (Started<L>, Nanos, Nanos) {
        #[cfg(test)]
        crate::schedule::tests::count_moved_in_bulk();
        let account = &self.jobs[id].account;
        let slice = self.queue.slice(account).min(self.queue.left_in_level(account));
        let allowance = if self.has_one_worker() {
            self.round(id).map_or(0, |round| round.stay)
        } else {
            NEVER
        };
        (self.take_job(now, id, JobState::Batched { worker: worker as u16 }), slice, allowance)
    }

    #[inline(always)]
    pub(super) fn has_one_worker(&self) -> bool {
        self.settings.workers == 1
    }

    /// Whether a job can take turns without the schedule hearing of each.
    #[inline]
    fn may_be_batched(&self, id: Id) -> bool {
        let job = &self.jobs[id];
        job.leader == id
            && job.group.is_none()
            && job.cause.is_none()
            && !self.overload.watches(job.account.age)
            && !(self.pacing.is_on() && self.is_old(id))
            && !self.may_be_held(id)
    }

    fn is_peer(&self, first: Id, other: Id) -> bool {
        self.queue.is_peer(&self.jobs[first].account, &self.jobs[other].account)
    }

    #[inline]
    fn round(&self, id: Id) -> Option<Round> {
        self.queue.round(self.jobs[id].leader, &self.jobs.accounts)
    }
}
