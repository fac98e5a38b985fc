//! Holding old work back while the [bucket](super::Bucket) is empty.
//!
//! The bucket is asked only when old work is about to start. If it is empty a *pause* begins, in
//! which no foreseen call starts and workers take only young accounts. Old ones stay in the run
//! queue, unless one stands in a young one's way. That one is then `Paced` until the pause ends.

use super::quota::{LONGEST_PAUSE, PACED_FROM_AGE};
use super::{AccountState, Link, Recall, Schedule};
use crate::policy::{Id, NEVER, Nanos};

/// Asking costs a system call, so an answer that old work may run stands for this long.
const ASK_EVERY: Nanos = 500_000;

/// A job that has checkpoints comes back this often, whatever the policy, in case a pause is due.
const LONGEST_TURN: Nanos = 1_000_000;

/// Is given the time, and says how long old work must wait from then.
pub(crate) type AskBucket = Box<dyn Fn(Nanos) -> Nanos + Send>;

#[derive(Default)]
pub(super) struct Pacing {
    pacer: Option<AskBucket>,
    pause_ends: Option<Nanos>,
    /// When the bucket was first found empty, if no old work has been allowed to start since.
    empty_since: Option<Nanos>,
    /// Until then, old work may start with no asking.
    ask_at: Nanos,
    /// The young accounts that are `Queued`. They are counted only while there is a pacer.
    pub young_queued: usize,
    /// Every account that is `Paced`, and some that no longer are.
    pub set_aside: Vec<Id>,
}

impl Pacing {
    #[inline(always)]
    pub fn is_on(&self) -> bool {
        self.pacer.is_some()
    }

    #[inline(always)]
    pub fn is_paused(&self) -> bool {
        self.pause_ends.is_some()
    }

    /// When a turn that starts now must end.
    #[inline(always)]
    pub fn end_of_turn(&self, now: Nanos) -> Nanos {
        if self.is_on() { now + LONGEST_TURN } else { NEVER }
    }

    #[inline]
    pub fn pause_ends(&self) -> Nanos {
        self.pause_ends.unwrap_or(NEVER)
    }
}

impl<L: Link> Schedule<L> {
    /// Turns pacing on or off, as a quota comes or goes.
    pub fn set_pacer(&mut self, now: Nanos, pacer: Option<AskBucket>) {
        self.recall(now, Recall::All);
        self.end_pause(now);
        let is_young_and_queued =
            |&id: &Id| self.jobs[id].account_state == AccountState::Queued && !self.is_old(id);
        let young_queued = self.jobs.ids().into_iter().filter(is_young_and_queued).count();
        self.pacing = Pacing { pacer, young_queued, ..Pacing::default() };
        self.review_held(now);
    }

    /// Whether pacing applies to an account. That does not change while it is queued.
    #[inline]
    pub(super) fn is_old(&self, leader: Id) -> bool {
        let job = &self.jobs[leader];
        job.account.age >= PACED_FROM_AGE && !job.is_essential && !job.account.exempt
    }

    /// Whether old work that is ready to start must wait.
    #[inline]
    pub(super) fn must_pause(&mut self, now: Nanos) -> bool {
        let pacing = &mut self.pacing;
        let is_time_to_ask = pacing.pause_ends.is_none() && now >= pacing.ask_at;
        let Some(pacer) = pacing.pacer.as_ref().filter(|_| is_time_to_ask) else {
            return pacing.is_paused();
        };
        // Young jobs may use the whole quota for good, and must not starve the rest.
        let latest = *pacing.empty_since.get_or_insert(now) + LONGEST_PAUSE;
        let ends = latest.min(now.saturating_add(pacer(now)));
        if ends <= now {
            (pacing.empty_since, pacing.ask_at) = (None, now + ASK_EVERY);
            return false;
        }
        pacing.pause_ends = Some(ends);
        self.next_timer = self.next_timer.min(ends);
        true
    }

    /// The queued account whose turn has come, of those that pacing lets run.
    #[inline(never)]
    pub(super) fn choose_paced(&mut self, now: Nanos) -> Option<Id> {
        while !self.pacing.is_paused() || self.pacing.young_queued > 0 {
            let leader = self.queue.choose(now, &mut self.jobs.accounts)?;
            if !self.is_old(leader) || !self.must_pause(now) {
                return Some(leader);
            }
            if self.pacing.young_queued > 0 {
                self.move_account(now, leader, AccountState::Paced);
                self.pacing.set_aside.push(leader);
            }
        }
        None
    }

    /// The jobs that could start in a pause. A group counts as one, however many of its members wait.
    #[inline(never)]
    pub(super) fn young_backlog(&self) -> usize {
        self.pacing.young_queued + self.backfill_candidates().count()
    }

    pub(super) fn end_pause(&mut self, now: Nanos) {
        if self.pacing.pause_ends.take().is_none() {
            return;
        }
        self.recall(now, Recall::ForArrival);
        self.bill_before_arrival(now);
        for leader in std::mem::take(&mut self.pacing.set_aside) {
            if self.jobs[leader].account_state == AccountState::Paced {
                self.move_account(now, leader, AccountState::Queued);
            }
        }
        if self.backlog() > self.workers.idle {
            self.give_deadlines(now);
        }
    }
}
