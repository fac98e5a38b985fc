//! Where an account is, and the one function that moves it.

use super::overload::{Decision, Standing};
use super::{Event, JobState, Link, Recall, Schedule};
use crate::policy::{Id, NEVER, Nanos};

/// An account waits exactly while one of its jobs waits and no worker has the account. A sub-job's
/// own is always `Out`.
///
/// | from | to | when |
/// |---|---|---|
/// | `Out` | `Queued` | one of its jobs is spawned or woken |
/// | `Out` | `Running` | its job is woken into a batch |
/// | `Queued`, `Suspended`, `Paced` | `Running` | it gets a turn |
/// | `Running` | `Queued` | the turn ends, and one of its jobs waits |
/// | `Queued` | `Suspended`, and back | the rules for overload say so |
/// | `Queued` | `Paced`, and back | it is ahead of a young one while pacing pauses old work; the pause ends |
/// | any | `Out` | none of its jobs waits, or its age is about to change outside a turn |
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum AccountState {
    Out,
    Queued,
    /// It waits outside the run queue, while other old jobs are finished.
    Suspended,
    /// It waits outside the run queue, until the CPU quota allows old work again.
    Paced,
    /// That worker runs one of its jobs, or has one in its batch.
    Running {
        worker: u16,
    },
}

impl AccountState {
    #[inline(always)]
    pub fn is_waiting(self) -> bool {
        matches!(self, Self::Queued | Self::Suspended | Self::Paced)
    }

    /// Whether the policy counts it among those that share the workers.
    #[inline(always)]
    pub fn is_member(self) -> bool {
        matches!(self, Self::Queued | Self::Running { .. })
    }
}

impl<L: Link> Schedule<L> {
    /// After a move to anything but `Running`, the caller must [follow](Self::follow_overload)
    /// what the rules for overload make of it.
    #[inline(always)]
    pub(super) fn move_account(&mut self, now: Nanos, leader: Id, to: AccountState) {
        let from = std::mem::replace(&mut self.jobs[leader].account_state, to);
        self.queue.move_account(now, leader, &mut self.jobs.accounts, from, to);
        if self.pacing.is_on() && !self.is_old(leader) {
            self.pacing.young_queued += usize::from(to == AccountState::Queued);
            self.pacing.young_queued -= usize::from(from == AccountState::Queued);
        }
        match (from.is_waiting(), to.is_waiting()) {
            (false, true) => {
                let was_away = from == AccountState::Out;
                self.overload.hear(now, Event::Waits { account: self.standing(leader), was_away });
            }
            (true, false) => self.overload.hear(now, Event::StopsWaiting(self.standing(leader))),
            _ => {}
        }
        if to == AccountState::Out {
            self.overload.hear(now, Event::Leaves(leader));
        }
    }

    #[inline(always)]
    pub(super) fn standing(&self, id: Id) -> Standing {
        let job = &self.jobs[id];
        let account = &job.account;
        Standing {
            id,
            tenant: account.tenant,
            tenant_weight: self.queue.tenants.weight(account.tenant),
            class: account.class,
            age: account.age,
            arrival: account.arrival,
            time_limit: (job.expires != NEVER).then_some((job.times.spawned_at, job.expires)),
            is_essential: job.is_essential,
            is_exempt: account.exempt,
        }
    }

    /// Moves an account to where its jobs say that it belongs, unless it is in a turn.
    #[inline]
    pub(super) fn settle(&mut self, now: Nanos, leader: Id) {
        match (self.jobs[leader].account_state, self.first_waiting(leader).is_some()) {
            (AccountState::Out, true) => {
                self.recall(now, Recall::ForArrival);
                self.bill_before_arrival(now);
                self.move_account(now, leader, AccountState::Queued);
                self.follow_overload(now);
                self.announce(now, leader);
            }
            (AccountState::Out, false) => self.release(leader),
            (AccountState::Running { worker }, true) => {
                let turn_ends = self.workers[worker.into()].started + self.settings.quantum;
                self.limit(worker.into(), now, turn_ends);
            }
            (state, false) if state.is_waiting() => self.put_back(now, leader),
            _ => {}
        }
    }

    /// An account's turn is over. It queues again if one of its jobs waits.
    #[inline(always)]
    pub(super) fn put_back(&mut self, now: Nanos, leader: Id) {
        if self.first_waiting(leader).is_some() {
            self.move_account(now, leader, AccountState::Queued);
        } else {
            self.move_account(now, leader, AccountState::Out);
            self.release(leader);
        }
        self.follow_overload(now);
    }

    /// Suspends and resumes the accounts that the rules for overload have decided on.
    #[inline(always)]
    pub(super) fn follow_overload(&mut self, now: Nanos) {
        while let Some(decision) = self.overload.next_decision() {
            self.carry_out(now, decision);
        }
    }

    #[cold]
    fn carry_out(&mut self, now: Nanos, decision: Decision) {
        match decision {
            Decision::Suspend(leader) => self.move_account(now, leader, AccountState::Suspended),
            Decision::Resume(leader) => self.move_account(now, leader, AccountState::Queued),
        }
    }

    /// Ages an account for time outside the policy's turns, which costs it no share. The caller
    /// [settles](Self::settle) it.
    pub(super) fn bill_outside(&mut self, now: Nanos, leader: Id, ran: Nanos) {
        self.take_out_if_waiting(now, leader);
        let job = &mut self.jobs[leader];
        self.queue.grow(now, &mut job.account, ran, job.account_state.is_member());
    }

    /// Starts an account's age again from `age`. The caller [settles](Self::settle) it.
    #[cold]
    pub(super) fn set_age(&mut self, now: Nanos, leader: Id, age: Nanos) {
        // An account that is still in the first level keeps its place there, and so its debt.
        self.change_age(now, leader, age, self.jobs[leader].account.level > 0);
    }

    /// Takes back time that was billed while a turn ran, and that the system had taken away. The
    /// caller [settles](Self::settle) the account.
    #[cold]
    pub(super) fn refund(&mut self, now: Nanos, leader: Id, time: Nanos) {
        let account = &self.jobs[leader].account;
        if time > 0 && !account.exempt {
            self.change_age(now, leader, account.age.saturating_sub(time), true);
        }
    }

    fn change_age(&mut self, now: Nanos, leader: Id, age: Nanos, forgives_debt: bool) {
        self.take_out_if_waiting(now, leader);
        let state = self.jobs[leader].account_state;
        self.move_account(now, leader, AccountState::Out);
        let account = &mut self.jobs[leader].account;
        if forgives_debt {
            account.forget_place();
        }
        account.age = 0;
        account.grow(age);
        self.move_account(now, leader, state);
        self.follow_overload(now);
    }

    /// Must come before any change of age: the rules for overload find a waiting account by its age.
    fn take_out_if_waiting(&mut self, now: Nanos, leader: Id) {
        if self.jobs[leader].account_state.is_waiting() {
            self.move_account(now, leader, AccountState::Out);
            self.follow_overload(now);
        }
    }

    /// The age of a job's account, as far as it has been billed. An exempt account never ages,
    /// so for its jobs this is the time that each has run.
    #[inline]
    pub(super) fn age_of(&self, id: Id) -> Nanos {
        let account = self.jobs.account_of(id);
        if account.exempt { account.age.max(self.jobs[id].times.ran) } else { account.age }
    }

    /// Forgets a leader that is out, once it and all its sub-jobs have ended.
    #[inline]
    fn release(&mut self, leader: Id) {
        let job = &self.jobs[leader];
        if job.state == JobState::Over && job.group.as_ref().is_none_or(|group| group.members == 0)
        {
            self.queue.tenants.close(job.account.tenant);
            self.jobs.close(leader);
        }
    }
}
