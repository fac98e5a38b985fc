//! A job's turn on a worker: how it starts, and how it ends.

use std::mem::ManuallyDrop;

use super::job::Times;
use super::{AccountState, Cause, JobState, Link, Schedule};
use crate::policy::{Id, NEVER, Nanos};

/// About how many of a worker's turns its usual turn is taken over.
const TURNS_REMEMBERED: Nanos = 4;

/// A right to run one job at a time. Most fields describe its latest turn.
pub(super) struct Worker<L> {
    pub link: L,
    pub role: Role,
    pub id: Id,
    pub started: Nanos,
    /// Since when, or from when, others have a right to the worker.
    pub due: Nanos,
    /// The inspections that have found the turn running.
    pub inspections: u32,
    /// The turn has been found to be an overrun, and could not be handed off.
    pub is_refused: bool,
    was_preempted: bool,
    pub usual_turn: Nanos,
    /// The jobs of its last batch had several turns each.
    pub has_repeats: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Idle,
    /// Runs a job in its account's turn.
    InOrder,
    /// Runs a job outside the policy's order: for the floor, or else until any job arrives.
    OutOfOrder,
    /// Runs several short turns on its own.
    Batch,
    /// Drops a cancelled job's future.
    Cancelling,
}

/// A job that must now be run. With a destructor the pair would stay in memory, and copying it would
/// be a tenth of each switch.
pub(crate) type Started<L> = (ManuallyDrop<<L as Link>::Runnable>, Turn);

/// One poll of one job.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Turn {
    pub id: Id,
    pub class: u16,
    pub started: Nanos,
    /// The job's age at `started`.
    pub age: Nanos,
    pub times: Times,
    /// If there is one, the future is to be dropped and not polled.
    pub cause: Option<Cause>,
    /// If the job parks, the report must have its waker.
    pub needs_waker: bool,
    /// The report goes to the worker's batch first.
    pub is_batched: bool,
    pub was_handed_off: bool,
}

/// How a poll went. A worker keeps one, and the schedule empties it.
pub(crate) struct PollReport<L: Link> {
    /// `None` if there has been no poll since the last report.
    pub end: Option<End>,
    /// The job, if it was woken during its own poll.
    pub runnable: Option<L::Runnable>,
    pub waker: Option<L::Waker>,
    /// When the job last asked to be young again.
    pub reset_at: Option<Nanos>,
}

impl<L: Link> PollReport<L> {
    pub const EMPTY: Self = Self { end: None, runnable: None, waker: None, reset_at: None };
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    Pending,
    /// Pending, because a checkpoint found that its time was up.
    Preempted,
    Finished,
    /// Cancelled, or panicked.
    Failed,
}

impl End {
    #[inline]
    pub fn is_final(self) -> bool {
        matches!(self, Self::Finished | Self::Failed)
    }
}

impl<L: Link> Worker<L> {
    pub fn new(quantum: Nanos) -> Self {
        Self {
            link: L::default(),
            role: Role::Idle,
            id: 0,
            started: 0,
            due: NEVER,
            inspections: 0,
            is_refused: false,
            was_preempted: false,
            usual_turn: quantum,
            has_repeats: false,
        }
    }

    /// The earliest moment at which the turn can be an overrun.
    #[inline]
    pub fn overrun_at(&self, grace: Nanos) -> Nanos {
        self.due.max(self.started.saturating_add(grace))
    }

    #[inline]
    pub fn note_turn(&mut self, length: Nanos) {
        self.usual_turn += length / TURNS_REMEMBERED;
        self.usual_turn -= self.usual_turn / (TURNS_REMEMBERED + 1);
    }
}

impl<L: Link> Schedule<L> {
    /// Starts the next turn on an idle worker. After `None`, no other worker holds a job back.
    #[inline(always)]
    pub fn start(&mut self, worker: usize, now: Nanos) -> Option<Started<L>> {
        self.run_timers(now);
        loop {
            let (role, id, deadline) = if let Some(id) = self.cancelled.pop_front() {
                // Its closure, if it has one, gets a turn in which to return.
                (Role::Cancelling, id, now + self.settings.quantum)
            } else if let Some((id, deadline)) = self.choose_for_floor(worker, now) {
                (Role::OutOfOrder, id, deadline)
            } else if let Some((leader, id)) = self.choose(now) {
                if self.is_worth_a_batch(worker, leader) {
                    self.fill_batch(worker, now, leader);
                    let link = &self.workers[worker].link;
                    return Some(link.with_batch(|batch| batch.start(link, now)));
                }
                (Role::InOrder, id, self.run_account(worker, now, leader))
            } else if let Some(id) = self.choose_backfill() {
                (Role::OutOfOrder, id, now + self.settings.quantum)
            } else if self.recall_any(worker, now) {
                continue;
            } else {
                return None;
            };
            if role != Role::Cancelling {
                self.dequeue(id);
            }
            return Some(self.begin(worker, now, role, id, deadline));
        }
    }

    /// As [`start`](Self::start), for the extra worker that only ends cancelled jobs.
    pub fn start_cancelling(&mut self, now: Nanos) -> Option<Started<L>> {
        let id = self.cancelled.pop_front()?;
        Some(self.begin(self.settings.workers, now, Role::Cancelling, id, NEVER))
    }

    /// Stops the first account in the policy's order that is to run, and gives it with its job.
    #[inline(always)]
    fn choose(&mut self, now: Nanos) -> Option<(Id, Id)> {
        loop {
            let leader = self.jobs.pop(now)?;
            let job = &mut self.jobs[leader];
            job.account_state = AccountState::Stopped;
            if job.unbilled > 0 || job.is_reset {
                self.bring_age_up_to_date(now, leader);
            }
            match self.first_waiting(leader) {
                None => self.leave(now, leader),
                Some(_)
                    if self.may_be_suspended(leader) && self.suspend_if_overloaded(now, leader) => {
                }
                Some(id) => return Some((leader, id)),
            }
        }
    }

    /// Gives a stopped account the worker, and says when its job must give way.
    #[inline(always)]
    fn run_account(&mut self, worker: usize, now: Nanos, leader: Id) -> Nanos {
        let deadline = self.jobs.start(worker, now, leader);
        let job = &mut self.jobs[leader];
        job.account_state = AccountState::Running { worker: worker as u16 };
        match &job.group {
            Some(group) if group.waiting.len() > 1 => deadline.min(now + self.settings.quantum),
            _ => deadline,
        }
    }

    #[inline(always)]
    fn begin(
        &mut self,
        worker: usize,
        now: Nanos,
        role: Role,
        id: Id,
        deadline: Nanos,
    ) -> Started<L> {
        self.occupy(worker, now, role, id, deadline);
        self.workers[worker].link.set_deadline(deadline);
        self.jobs[id].state = JobState::Running { worker: worker as u16 };
        self.take_job(now, id)
    }

    #[inline(always)]
    pub(super) fn occupy(&mut self, worker: usize, now: Nanos, role: Role, id: Id, due: Nanos) {
        self.idle -= usize::from(worker < self.settings.workers);
        self.out_of_order += usize::from(role == Role::OutOfOrder);
        self.turns += 1;
        let worker = &mut self.workers[worker];
        self.preemptions += u64::from(worker.was_preempted && worker.id != id);
        (worker.role, worker.id, worker.started, worker.due) = (role, id, now, due);
        (worker.inspections, worker.is_refused, worker.was_preempted) = (0, false, false);
        self.next_overrun = self.next_overrun.min(worker.overrun_at(self.settings.grace));
    }

    #[inline(always)]
    pub(super) fn take_job(&mut self, started: Nanos, id: Id) -> Started<L> {
        let (class, age) = (self.jobs.account(id).class, self.age_of(id));
        let job = &mut self.jobs[id];
        let turn = Turn {
            id,
            class,
            started,
            age,
            times: job.times,
            cause: job.cause,
            needs_waker: job.waker.is_none(),
            is_batched: false,
            was_handed_off: job.was_handed_off,
        };
        (
            ManuallyDrop::new(job.runnable.take().expect("a job that is to run is in its record")),
            turn,
        )
    }

    /// Ends the turn on a worker, if the report has one.
    #[inline(always)]
    pub fn stop(&mut self, worker: usize, now: Nanos, report: &mut PollReport<L>) {
        let Some(end) = report.end else { return };
        self.recall(worker, now);
        let (role, id, ran) = self.vacate(worker, now);
        let leader = self.jobs[id].leader;
        let is_ready = self.end_poll(now, id, ran, report);
        self.workers[worker].was_preempted = is_ready && end == End::Preempted;
        match role {
            Role::InOrder => self.put_back(now, leader),
            _ => self.settle_outside(now, leader, end, is_ready),
        }
    }

    /// Moves an account on from a poll that was outside the policy's turns.
    pub(super) fn settle_outside(&mut self, now: Nanos, leader: Id, end: End, is_ready: bool) {
        if !end.is_final() {
            self.withdraw_if_reset(now, leader);
        }
        match is_ready {
            true => self.present(now, leader, false),
            false => self.drop_if_empty(now, leader),
        }
    }

    /// Frees a worker, and bills its turn. An account whose turn it was is left stopped.
    #[inline(always)]
    pub(super) fn vacate(&mut self, index: usize, now: Nanos) -> (Role, Id, Nanos) {
        let worker = &mut self.workers[index];
        let role = std::mem::replace(&mut worker.role, Role::Idle);
        let (id, ran) = (worker.id, now.saturating_sub(worker.started));
        worker.note_turn(ran);
        self.idle += usize::from(index < self.settings.workers);
        self.floor.advance(ran);
        self.admission.work += ran;
        let leader = self.jobs[id].leader;
        if role == Role::InOrder {
            self.jobs.stop(index, now);
            self.jobs[leader].account_state = AccountState::Stopped;
        } else if role == Role::OutOfOrder {
            self.out_of_order -= 1;
            self.floor.end_turn(index, ran);
            self.bill_outside(now, leader, ran);
        }
        (role, id, ran)
    }

    /// Bills an account for time outside the policy's turns. That costs it age, and no share.
    pub(super) fn bill_outside(&mut self, now: Nanos, leader: Id, ran: Nanos) {
        self.jobs.count_busy(now, leader, self.age_of(leader), ran);
        self.jobs[leader].unbilled += ran;
    }

    /// Moves a job on from its poll, and says whether it now waits. Its account is the caller's.
    #[inline(always)]
    pub(super) fn end_poll(
        &mut self,
        now: Nanos,
        id: Id,
        ran: Nanos,
        report: &mut PollReport<L>,
    ) -> bool {
        let end = report.end.take().expect("the caller has seen that there was a poll");
        if let Some(reset_at) = report.reset_at.take() {
            let leader = self.jobs[id].leader;
            let account = &mut self.jobs[leader];
            (account.is_reset, account.unbilled) = (true, now.saturating_sub(reset_at).min(ran));
        }
        let job = &mut self.jobs[id];
        job.times.ran += ran;
        if let Some(runnable) = report.runnable.take() {
            job.runnable = Some(runnable);
        }
        if let Some(waker) = report.waker.take() {
            job.waker = Some(waker);
        }
        if end.is_final() {
            self.retire(now, id, end);
        } else if job.runnable.is_none() {
            job.times.park(now);
            self.park(id);
        } else if job.cause.is_some() {
            self.queue_cancelled(now, id);
        } else {
            self.enqueue(id);
            return true;
        }
        false
    }

    #[inline]
    pub(super) fn park(&mut self, id: Id) {
        let job = &mut self.jobs[id];
        job.state = JobState::Parked;
        if job.cause.is_some() {
            self.wakes.extend(job.waker.clone());
        }
        self.count_out(id);
    }

    /// The job has ended. The caller releases its leader.
    #[inline]
    pub(super) fn retire(&mut self, now: Nanos, id: Id, end: End) {
        self.forget_limits(now, id, end);
        self.alive -= 1;
        self.count_out(id);
        let job = &mut self.jobs[id];
        // The job has ended, so dropping its waker runs none of its code.
        (job.state, job.waker) = (JobState::Over, None);
        let (leader, size) = (job.leader, job.times.ran);
        self.admission.note_end((end == End::Finished).then_some(size));
        if end == End::Finished && self.is_old(leader) {
            self.triage.note_finish(self.floor.now(), size);
        }
        if leader != id {
            self.remove_member(id, leader);
        }
    }
}
