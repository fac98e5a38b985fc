//! A job's turn on a worker: how it starts, and how it ends.

use std::mem::ManuallyDrop;

use super::{
    AccountState, End, Event, JobState, Link, PollReport, Recall, Role, Schedule, Started, Turn,
};
use crate::policy::{Id, NEVER, Nanos};

impl<L: Link> Schedule<L> {
    /// Starts the next turn on an idle worker. After `None`, no job waits, in a batch or elsewhere,
    /// but those that pacing holds back.
    #[inline(always)]
    pub fn start(&mut self, worker: usize, now: Nanos) -> Option<Started<L>> {
        self.run_timers(now);
        let quantum = self.settings.quantum;
        loop {
            let (role, id, most) = if let Some(id) = self.cancellations.to_drop.pop_front() {
                // Its closure, if it has one, gets a turn in which to return.
                (Role::Cancelling, id, quantum)
            } else if let Some((leader, slice)) = self.overload.owed_turn() {
                (Role::Owed, self.take_account(worker, now, leader), slice)
            } else if let Some(leader) = self.choose(now) {
                let id = self.take_account(worker, now, leader);
                if self.is_worth_a_batch(worker, id) {
                    return Some(self.start_batch(worker, now, id));
                }
                // The members of a group take turns, even if nobody else waits.
                let has_company =
                    self.jobs[leader].group.is_some() && self.first_waiting(leader).is_some();
                (Role::InOrder, id, if has_company { quantum } else { NEVER })
            } else if let Some(id) = self.choose_backfill() {
                self.dequeue(id);
                (Role::Backfill, id, quantum)
            } else if self.recall(now, Recall::OneAfter(worker)) {
                continue;
            } else {
                self.review_held(now);
                if self.backlog() > 0 {
                    continue;
                }
                return None;
            };
            if !self.calls.is_alert() {
                return Some(self.begin(worker, now, role, id, most));
            }
            if role == Role::Cancelling || !self.hold(now, role, id) {
                let started = self.begin(worker, now, role, id, most);
                self.review_held(now);
                return Some(started);
            }
        }
    }

    #[inline(always)]
    fn choose(&mut self, now: Nanos) -> Option<Id> {
        match self.pacing.is_on() {
            true => self.choose_paced(now),
            false => self.queue.choose(now, &mut self.jobs.accounts),
        }
    }

    /// As [`start`](Self::start), for the extra worker that only ends cancelled jobs.
    pub fn start_cancelling(&mut self, now: Nanos) -> Option<Started<L>> {
        let id = self.cancellations.to_drop.pop_front()?;
        Some(self.begin(self.settings.workers, now, Role::Cancelling, id, NEVER))
    }

    /// Gives a waiting account to a worker, and takes out the job that is to run.
    #[inline(always)]
    pub(super) fn take_account(&mut self, worker: usize, now: Nanos, leader: Id) -> Id {
        self.move_account(now, leader, AccountState::Running { worker: worker as u16 });
        let id = self.first_waiting(leader).expect("an account waits only with a waiting job");
        self.dequeue(id);
        id
    }

    /// Starts a turn that may last for `most`, or less if the policy says so.
    #[inline(always)]
    fn begin(&mut self, worker: usize, now: Nanos, role: Role, id: Id, most: Nanos) -> Started<L> {
        self.occupy(worker, now, role, id);
        let by_policy = if role == Role::InOrder { self.first_deadline(worker) } else { NEVER };
        let deadline = by_policy.min(now.saturating_add(most));
        self.workers[worker].due = deadline;
        self.workers[worker].link.set_deadline(deadline.min(self.pacing.end_of_turn(now)));
        self.watch_for_overrun(worker);
        self.take_job(now, id, JobState::Running { worker: worker as u16 })
    }

    /// Records the start of a turn on a worker. [`vacate`](Self::vacate) records its end.
    #[inline(always)]
    pub(super) fn occupy(&mut self, index: usize, now: Nanos, role: Role, id: Id) {
        let (workers, leader) = (&mut self.workers, self.jobs[id].leader);
        workers.set_role(index, role);
        workers.turns += 1;
        workers.preemptions += u64::from(workers[index].was_preempted && workers[index].id != id);
        if self.settings.workers > 1 && role.has_account() {
            let rank = self.queue.rank(&self.jobs[leader].account).1;
            workers.greatest_rank = workers.greatest_rank.max(rank);
        }
        let billed_until = now.max(workers.billed_until);
        let worker = &mut workers[index];
        (worker.id, worker.leader) = (id, leader);
        (worker.started, worker.billed_until, worker.inspections) = (now, billed_until, 0);
        (worker.is_outranked, worker.is_refused, worker.was_preempted) = (false, false, false);
    }

    /// Gives a job to the thread that is to poll it.
    #[inline(always)]
    pub(super) fn take_job(&mut self, started: Nanos, id: Id, state: JobState) -> Started<L> {
        let (age, is_exempt) = (self.age_of(id), self.jobs.account_of(id).exempt);
        let job = &mut self.jobs[id];
        job.state = state;
        let turn = Turn {
            id,
            class: job.account.class,
            kind_bit: job.kind.bit(),
            started,
            age,
            times: job.times,
            cause: job.cause,
            needs_waker: job.waker.is_none(),
            is_batched: false,
            was_handed_off: job.was_handed_off,
            may_be_paced: !job.is_essential && !is_exempt,
        };
        let runnable = job.runnable.take().expect("a job that is to run is in its record");
        (ManuallyDrop::new(runnable), turn)
    }

    /// Ends the turn on a worker, if the report has one.
    #[inline(always)]
    pub fn stop(&mut self, worker: usize, now: Nanos, report: &mut PollReport<L>) {
        let Some(end) = report.end else { return };
        self.recall(now, Recall::Worker(worker));
        if report.stolen > 0 {
            self.discount_stolen(worker, now, report.stolen);
        }
        let (role, ran) = self.vacate(worker, now);
        let (id, leader) = (self.workers[worker].id, self.workers[worker].leader);
        self.end_poll(now, id, ran, report);
        self.workers[worker].was_preempted =
            end == End::Preempted && self.jobs[id].state == JobState::Waiting;
        if role.has_account() { self.put_back(now, leader) } else { self.settle(now, leader) }
    }

    /// Shortens the turn on a worker by the time that the system took away from it.
    #[cold]
    fn discount_stolen(&mut self, index: usize, now: Nanos, stolen: Nanos) {
        let worker = &mut self.workers[index];
        let (billed_until, leader) = (worker.billed_until + stolen, worker.leader);
        (worker.started, worker.billed_until) = (worker.started + stolen, billed_until.min(now));
        // An arrival may have had this turn billed already, by the wall clock, stolen time and all.
        if worker.role == Role::InOrder {
            self.refund(now, leader, billed_until.saturating_sub(now).min(stolen));
        }
    }

    /// Frees a worker, and bills its turn. Gives the turn's role and length. The caller moves the
    /// job and its account on.
    #[inline(always)]
    pub(super) fn vacate(&mut self, index: usize, now: Nanos) -> (Role, Nanos) {
        let worker = &self.workers[index];
        // Another thread may have billed the turn past its end, while this one waited for the lock.
        // The job's running time must not then fall short of its age.
        let ended = if worker.role == Role::InOrder { now.max(worker.billed_until) } else { now };
        let (leader, ran) = (worker.leader, ended.saturating_sub(worker.started));
        match worker.role {
            Role::InOrder => self.bill(now, leader, now.saturating_sub(worker.billed_until)),
            Role::Owed => {
                let age = self.jobs[leader].account.age;
                self.overload.hear(now, Event::OwedTurnEnded { age, ran });
                self.bill_outside(now, leader, ran);
            }
            Role::Backfill => self.bill_outside(now, leader, ran),
            _ => {}
        }
        self.overload.hear(now, Event::Worked(ran));
        self.batches.note_turn(index, ran);
        (self.workers.set_role(index, Role::Idle), ran)
    }

    /// Moves a job on from a poll that lasted `ran`. Its account is the caller's to move.
    #[inline(always)]
    pub(super) fn end_poll(&mut self, now: Nanos, id: Id, ran: Nanos, report: &mut PollReport<L>) {
        if let Some(end) = report.end.filter(|_| self.settings.hands_off()) {
            self.note_poll(now, id, end, ran, report);
        }
        self.move_on(now, id, ran, report);
    }

    /// As [`end_poll`](Self::end_poll), but teaches the job's kind nothing of the poll.
    #[inline(always)]
    pub(super) fn move_on(&mut self, now: Nanos, id: Id, ran: Nanos, report: &mut PollReport<L>) {
        (report.call, report.stolen, report.has_slept) = (None, 0, false);
        let end = report.end.take().expect("the caller has seen that there was a poll");
        if let Some(reset_at) = report.reset_at.take() {
            self.jobs[id].stage.forget_calls();
            self.set_age(now, self.jobs[id].leader, now.saturating_sub(reset_at).min(ran));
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
            self.park(now, id);
        } else if job.cause.is_some() {
            self.queue_cancelled(now, id);
        } else {
            self.enqueue(id);
        }
    }
}
