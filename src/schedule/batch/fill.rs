//! When a worker gets a batch, and which jobs go into it.

use super::{Batch, CALM_ROUNDS};
use crate::policy::queue::Round;
use crate::policy::{Id, NEVER, Nanos};
use crate::schedule::{AccountState, JobState, Link, Role, Schedule, Started};

/// More jobs than this save little, and make a recall long.
const MOST_TAKEN: usize = 16;
/// Jobs that come back for many turns fill a batch with fewer, and each one is costly to move.
const FEW_TAKEN: usize = 2;
/// As many again may be woken into a batch.
const MOST_JOBS: usize = 2 * MOST_TAKEN;
/// A longer round would hold up the arrival that recalls it for tens of microseconds.
const LONGEST_ROUND: usize = 128;

impl<L: Link> Schedule<L> {
    /// Whether a worker that is about to run this account would gain by a batch.
    #[inline(always)]
    pub(in crate::schedule) fn is_worth_a_batch(&self, worker: usize, leader: Id) -> bool {
        if self.is_alone() {
            let is_long_enough = |round: Round| {
                (1..LONGEST_ROUND).contains(&round.waiting)
                    && self.workers[worker].usual_turn * CALM_ROUNDS < round.stay
            };
            return self.turns - self.calm_since > CALM_ROUNDS * self.waiting as u64
                && self.jobs.round(leader).is_some_and(is_long_enough)
                && self.is_plain(leader);
        }
        // An idle worker must be able to take any job.
        self.idle == 1
            && self.workers[worker].usual_turn < self.settings.quantum / 2
            // A job that has parked before may well wake others.
            && (self.waiting > self.settings.workers || self.jobs[leader].waker.is_some())
            && self.is_plain(leader)
            && self.jobs.is_peer(leader, leader)
    }

    #[inline(always)]
    pub(in crate::schedule) fn is_alone(&self) -> bool {
        self.settings.workers == 1
    }

    /// Whether a job's turns concern nobody but itself.
    fn is_plain(&self, id: Id) -> bool {
        let job = &self.jobs[id];
        job.leader == id
            && job.group.is_none()
            && job.cause.is_none()
            && !(job.is_favoured || job.is_reset || job.unbilled > 0)
            && !(self.triage.is_on && self.is_old(id))
    }

    /// Fills a batch with a stopped account's job, and with the worker's part of its peers. The
    /// caller starts it.
    pub(in crate::schedule) fn fill_batch(&mut self, worker: usize, now: Nanos, first: Id) {
        let (quantum, is_alone) = (self.settings.quantum, self.is_alone());
        let fitting = (quantum / self.workers[worker].usual_turn.max(1)) as usize;
        // A batch has one worker, so it must not hold jobs that have a right to more.
        let part = self.waiting.min(self.jobs.equals(first)).div_ceil(self.settings.workers);
        let most = if self.workers[worker].has_repeats { FEW_TAKEN } else { MOST_TAKEN };
        let wanted = if is_alone { LONGEST_ROUND } else { fitting.min(part).min(most) };
        self.occupy(worker, now, Role::Batch, first, now + quantum);
        self.batches += 1;
        self.next_timer = self.next_timer.min(self.stale_at(worker));

        let mut batch = self.workers[worker].link.with_batch(std::mem::take);
        let (mut next, mut last) = (Some(first), first);
        while let Some(id) = next.take() {
            self.dequeue(id);
            let allowance =
                if is_alone { self.jobs.round(id).map_or(0, |round| round.stay) } else { NEVER };
            batch.add(self.take_for_batch(worker, now, id), self.jobs.slice(id), allowance);
            last = id;
            if batch.entries.len() < wanted && (!is_alone || self.has_more_in_round(first)) {
                next = self.jobs.peek(first).filter(|&id| {
                    self.jobs[id].state == JobState::Waiting
                        && self.is_plain(id)
                        && self.jobs.is_peer(first, id)
                });
                next.inspect(|&id| self.jobs.pop_peeked(id));
            }
        }
        let takes_turns = !(is_alone && self.has_more_in_round(first));
        // An arrival that outranks the lowest of the jobs has the batch recalled.
        self.jobs.lend(worker, now, if takes_turns { first } else { last });
        (batch.takes_turns, batch.takes_wakes) = (takes_turns, !is_alone);
        (batch.ends, batch.turns) = (now + self.batch_length(), 0);
        self.workers[worker].link.with_batch(|own| *own = batch);
    }

    fn has_more_in_round(&self, id: Id) -> bool {
        self.jobs.round(id).is_some_and(|round| round.waiting > 0)
    }

    fn take_for_batch(&mut self, worker: usize, now: Nanos, id: Id) -> Started<L> {
        let job = &mut self.jobs[id];
        job.state = JobState::Batched { worker: worker as u16 };
        job.account_state = AccountState::Stopped;
        self.take_job(now, id)
    }

    #[inline]
    pub(in crate::schedule) fn may_join_batch(&self, worker: usize, id: Id) -> bool {
        self.workers[worker].role == Role::Batch
            && !self.is_alone()
            && self.jobs[id].account_state == AccountState::Out
            && self.is_plain(id)
    }

    /// A job that was parked joins the batch of the job that woke it, if it is a peer.
    pub(in crate::schedule) fn wake_into_batch(&mut self, worker: usize, now: Nanos, id: Id) {
        self.count_in(id);
        self.join(now, id);
        let has_room = |batch: &mut Batch<L>| batch.entries.len() < MOST_JOBS;
        if self.jobs.is_peer(self.workers[worker].id, id)
            && self.workers[worker].link.with_batch(has_room)
        {
            let (taken, slice) = (self.take_for_batch(worker, now, id), self.jobs.slice(id));
            self.workers[worker].link.with_batch(|batch| batch.add(taken, slice, NEVER));
        } else {
            self.enqueue(id);
            self.submit(now, id);
            self.list_for_floor(id, true);
        }
    }
}
