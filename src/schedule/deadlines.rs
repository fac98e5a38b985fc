//! When running jobs must give way. While nobody waits, the policy gives them no deadline, and
//! their billing can wait until their turns end.

use super::{AT_ONCE, AccountState, Link, Recall, Role, Schedule};
use crate::policy::queue::Rank;
use crate::policy::{Id, NEVER, Nanos};

impl<L: Link> Schedule<L> {
    /// Whether some account would wait even if every worker took one.
    #[inline(always)]
    pub(super) fn is_contended(&self) -> bool {
        self.queue.waiting() > self.workers.free
    }

    /// The deadline of an [`InOrder`](Role::InOrder) turn that has just begun.
    #[inline(always)]
    pub(super) fn first_deadline(&mut self, worker: usize) -> Nanos {
        let is_contended = self.is_contended();
        self.workers.lack_deadlines |= !is_contended;
        if is_contended { self.policy_deadline(worker) } else { NEVER }
    }

    /// The end of the account's level or of its slice, whichever is sooner.
    #[inline(always)]
    fn policy_deadline(&self, worker: usize) -> Nanos {
        let worker = &self.workers[worker];
        let account = &self.jobs[worker.leader].account;
        let level_ends = worker.billed_until.saturating_add(self.queue.left_in_level(account));
        level_ends.min(worker.started.saturating_add(self.queue.slice(account)))
    }

    /// Brings a worker's deadline forward.
    #[inline]
    pub(super) fn limit(&mut self, index: usize, now: Nanos, deadline: Nanos) {
        let worker = &mut self.workers[index];
        worker.link.limit_deadline(deadline);
        worker.due = worker.due.min(deadline.max(now));
        self.watch_for_overrun(index);
    }

    #[inline(always)]
    pub(super) fn watch_for_overrun(&mut self, worker: usize) {
        let overrun_at = self.workers[worker].overrun_at(self.settings.grace);
        self.workers.next_overrun = self.workers.next_overrun.min(overrun_at);
    }

    /// Somebody waits, so each running job hears when the policy ends its turn.
    #[inline]
    pub(super) fn give_deadlines(&mut self, now: Nanos) {
        // A second tenant may end a turn that one tenant's policy would not.
        if std::mem::take(&mut self.workers.lack_deadlines) || self.queue.tenants.are_in_use() {
            self.bill_running(now);
            for worker in 0..self.settings.workers {
                if self.workers[worker].role == Role::InOrder {
                    self.limit(worker, now, self.policy_deadline(worker));
                }
            }
        }
    }

    /// The policy has changed, so every running job is asked to give way. That alone makes none of
    /// them an overrun.
    pub(super) fn interrupt_all(&mut self, now: Nanos) {
        for worker in self.workers.iter().filter(|worker| worker.role != Role::Idle) {
            worker.link.limit_deadline(AT_ONCE);
        }
        self.workers.lack_deadlines = true;
        if self.backlog() > self.workers.idle {
            self.give_deadlines(now);
        }
    }

    /// Bills the running turns, since an arrival's place in the queue depends on the work done so far.
    /// That is skipped where several workers all have deadlines, and so will soon be billed anyway.
    #[inline]
    pub(super) fn bill_before_arrival(&mut self, now: Nanos) {
        let must_be_exact = self.workers.lack_deadlines || self.settings.workers == 1;
        if self.queue.waiting() >= self.workers.free && must_be_exact || self.queue.keeps_time() {
            self.bill_running(now);
        }
    }

    /// An account has begun to wait. If no worker is free for it, the running jobs get deadlines, and
    /// one that it outranks must give way at once.
    #[inline]
    pub(super) fn announce(&mut self, now: Nanos, arrival: Id) {
        if self.is_contended() {
            let must_look = self.workers.lack_deadlines
                || self.settings.workers == 1
                || self.queue.tenants.are_in_use();
            self.give_deadlines(now);
            let job = &self.jobs[arrival];
            if job.account_state == AccountState::Queued
                && (must_look || self.queue.rank(&job.account).1 < self.workers.greatest_rank)
                && let Some(outranked) = self.outranked_by(now, arrival)
            {
                self.workers[outranked].is_outranked = true;
                self.recall(now, Recall::Worker(outranked));
                self.limit(outranked, now, AT_ONCE);
            }
        }
        if self.workers.backfilling > 0 && self.backlog() > self.workers.idle {
            for worker in 0..self.settings.workers {
                if self.workers[worker].role == Role::Backfill {
                    self.limit(worker, now, AT_ONCE);
                }
            }
        }
    }

    /// The worker whose account has the greatest rank, if that is greater than the arrival's.
    #[inline]
    fn outranked_by(&mut self, now: Nanos, arrival: Id) -> Option<usize> {
        self.bill_running(now);
        let rank_of = |leader: Id| self.queue.rank(&self.jobs[leader].account);
        let (mut outranked, mut greatest_rank) = ((rank_of(arrival), None), Rank::default());
        for (index, worker) in self.workers.iter().enumerate() {
            if matches!(worker.role, Role::InOrder | Role::Batch) && !worker.is_outranked {
                let rank = rank_of(worker.leader);
                greatest_rank = greatest_rank.max(rank.1);
                if rank > outranked.0 {
                    outranked = (rank, Some(index));
                }
            }
        }
        self.workers.greatest_rank = greatest_rank;
        outranked.1
    }

    /// Bills every [`InOrder`](Role::InOrder) turn up to now. A clock that steps back bills nothing
    /// until it has caught up.
    #[inline]
    pub(super) fn bill_running(&mut self, now: Nanos) {
        for index in 0..self.settings.workers {
            let worker = &mut self.workers[index];
            if worker.role == Role::InOrder && worker.billed_until < now {
                let (leader, ran) = (worker.leader, now - worker.billed_until);
                worker.billed_until = now;
                self.workers.billed_until = now;
                self.bill(now, leader, ran);
            }
        }
    }

    /// Bills a running account, in age and in share.
    #[inline(always)]
    pub(super) fn bill(&mut self, now: Nanos, leader: Id, ran: Nanos) {
        let is_contended = self.is_contended();
        self.queue.bill(now, &mut self.jobs[leader].account, ran, is_contended);
    }
}
