//! Every decision: which jobs are admitted, who runs where and until when, and what each is billed.
//!
//! Time is an argument, and nothing here locks, polls or wakes. The workers and the simulator drive
//! the same [`Schedule`], each through a [`Link`] of its own.
//!
//! A *job* is what is polled, and its [`State`] says where it is. An *account* is what the policy
//! orders, and its [`Standing`] says where that is. A job and its sub-jobs have one account, which
//! is that of the first of them, the *head*.

mod admission;
mod batch;
mod cancel;
mod dispatcher;
mod family;
mod floor;
mod overrun;
mod record;
#[cfg(any(test, feature = "analysis"))]
pub(crate) mod replay;
#[cfg(test)]
mod tests;
mod triage;
mod turn;

use std::collections::VecDeque;

use crate::policy::{Id, NEVER, Nanos, Policy};
use admission::Admission;
pub(crate) use admission::{Limits, Refusal, Request, WhenFull};
pub(crate) use batch::Batch;
use cancel::Cancellations;
pub(crate) use dispatcher::LevelLoad;
use dispatcher::{Dispatcher, UNNAMED};
use floor::Floor;
pub(crate) use overrun::LongPoll;
use overrun::Overrun;
pub(crate) use record::{Cause, Ticket};
use record::{Record, Standing, State};
use triage::Triage;
pub(crate) use turn::{End, Report, Started, Turn};
use turn::{Role, Worker};

/// The deadline of a job that has been outranked.
pub(crate) const AT_ONCE: Nanos = 0;

/// The schedule's line to whatever runs one worker's jobs.
pub(crate) trait Link: Default {
    /// The right to poll a job once.
    type Job;
    /// What brings a parked job back, by way of [`Schedule::wake`].
    type Waker: Clone;

    /// The job must remember this id, and name it when it is woken.
    fn identify(job: &Self::Job, id: Id);

    /// When the running job must give way.
    fn set_deadline(&self, deadline: Nanos);

    /// Brings that moment forward, never back.
    fn limit_deadline(&self, deadline: Nanos);

    /// When a checkpoint was last seen, if one has been since `since`.
    fn last_checkpoint(&self, since: Nanos) -> Option<Nanos>;

    /// Gives sole use of the worker's batch.
    fn with_batch<T>(&self, change: impl FnOnce(&mut Batch<Self>) -> T) -> T;
}

/// What cannot change while jobs run.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Settings {
    pub workers: usize,
    pub quantum: Nanos,
    pub limits: Limits,
    /// How long a poll may go on without giving way before it is an overrun.
    pub grace: Nanos,
}

#[cfg(any(test, feature = "analysis"))]
impl Settings {
    /// With no limit and no handoff.
    pub fn new(workers: usize, quantum: Nanos) -> Self {
        Self { workers, quantum: quantum.max(1), limits: Limits::default(), grace: NEVER }
    }
}

/// Only ever moves forward.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Phase {
    Open,
    /// Only jobs may spawn jobs.
    Draining,
    /// Nothing is accepted, and every job is cancelled.
    Cancelling,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ClassCounts {
    pub spawned: u64,
    pub rejected: u64,
    pub stalls: u64,
    pub handoffs: u64,
    pub handoffs_refused: u64,
}

pub(crate) struct Schedule<L: Link> {
    jobs: Dispatcher<Record<L>>,
    settings: Settings,
    /// One more than the settings say. The last only ends cancelled jobs, during a shutdown.
    workers: Vec<Worker<L>>,
    /// Of the real workers, those that have no turn.
    idle: usize,
    /// Jobs in [`State::Waiting`].
    waiting: usize,
    /// Cancelled jobs whose futures are yet to be dropped. They go before all others.
    doomed: VecDeque<Id>,
    overruns: Vec<Overrun>,
    /// The workers in [`Role::Guest`] and in [`Role::Batch`].
    guests: usize,
    batches: usize,
    alive: usize,
    phase: Phase,
    admission: Admission<L>,
    cancellations: Cancellations,
    floor: Floor,
    triage: Triage,
    /// No time limit, batch or interval of admission ends before this.
    next_chore: Nanos,
    /// No poll becomes an overrun before this.
    next_overrun: Nanos,
    /// For the caller to wake, once it holds no lock.
    pub wakes: Vec<L::Waker>,
    /// How many turns the workers have come for.
    pub turns: u64,
    turns_inspected: u64,
    /// For a lone worker: the turn at which a job last became ready, or a batch was cut short.
    calm_since: u64,
    pub preemptions: u64,
    pub counts: Vec<ClassCounts>,
}

impl<L: Link> Schedule<L> {
    pub fn new(policy: &Policy, class_weights: &[f64], settings: Settings) -> Self {
        Self {
            jobs: Dispatcher::new(policy, class_weights, settings.workers, settings.quantum),
            settings,
            workers: (0..=settings.workers).map(|_| Worker::new(settings.quantum)).collect(),
            idle: settings.workers,
            waiting: 0,
            doomed: VecDeque::new(),
            overruns: Vec::new(),
            guests: 0,
            batches: 0,
            alive: 0,
            phase: Phase::Open,
            admission: Admission::new(settings),
            cancellations: Cancellations::default(),
            floor: Floor::new(policy, settings),
            triage: Triage::new(policy, class_weights),
            next_chore: 0,
            next_overrun: NEVER,
            wakes: Vec::new(),
            turns: 0,
            turns_inspected: 0,
            calm_since: 0,
            preemptions: 0,
            counts: vec![ClassCounts::default(); class_weights.len()],
        }
    }

    /// A worker gets a new one with each handoff.
    pub fn link(&self, worker: usize) -> &L {
        &self.workers[worker].link
    }

    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// Whether shutdown has begun and no job is left.
    pub fn is_finished(&self) -> bool {
        self.phase != Phase::Open && self.alive == 0
    }

    /// The jobs that idle workers could start now.
    #[inline]
    pub fn backlog(&self) -> usize {
        self.waiting + self.doomed.len()
    }

    /// Each level's jobs and busy time, up to the turns that are running.
    pub fn loads(&mut self, now: Nanos) -> &[LevelLoad] {
        self.recall_all(now);
        self.jobs.loads()
    }

    pub fn set_policy(&mut self, now: Nanos, policy: &Policy, class_weights: &[f64]) {
        self.recall_all(now);
        self.end_triage(now);
        self.jobs.set_policy(now, policy, class_weights);
        self.triage = Triage::new(policy, class_weights);
        self.floor.set_policy(policy);
        for head in self.jobs.peek_waiting() {
            self.list_for_floor(head, false);
        }
        self.interrupt_all(now);
    }

    /// Gives a tenant's jobs `weight` times the share of an ordinary tenant's.
    pub fn set_tenant_weight(&mut self, key: u64, weight: f64) {
        self.jobs.tenants.set_weight(key, weight);
    }

    /// Takes back a job whose last poll was pending and did not wake it. `from` is the worker whose
    /// job woke it, if any.
    #[inline]
    pub fn wake(&mut self, now: Nanos, id: Id, job: L::Job, from: Option<usize>) {
        self.recall_batch_of(now, id);
        let record = &mut self.jobs[id];
        record.job = Some(job);
        if record.state == State::Parked {
            record.times.unpark(now);
            match from.filter(|&worker| self.may_join_batch(worker, id)) {
                Some(worker) => self.wake_into_batch(worker, now, id),
                None => self.make_ready(now, id, true),
            }
        }
    }

    /// When [`do_chores`](Self::do_chores) must next be called, though no worker comes for a turn.
    pub fn next_expiry(&self) -> Nanos {
        self.cancellations.next_expiry()
    }

    /// Does what time alone has made due.
    #[inline]
    pub fn do_chores(&mut self, now: Nanos) {
        if now >= self.next_chore {
            self.do_due_chores(now);
        }
    }

    #[cold]
    fn do_due_chores(&mut self, now: Nanos) {
        self.next_chore =
            self.recall_stale(now).min(self.expire(now)).min(self.judge_queue_delay(now));
    }

    /// Queues a job that is new or was parked.
    #[inline]
    fn make_ready(&mut self, now: Nanos, id: Id, was_parked: bool) {
        if self.jobs[id].cause.is_some() {
            return self.doom(now, id);
        }
        self.count_in(id);
        let head = self.enqueue(id);
        self.present(now, head, was_parked);
    }

    /// Makes a job wait for a worker, and gives its head.
    #[inline(always)]
    fn enqueue(&mut self, id: Id) -> Id {
        self.waiting += 1;
        let (stamp, record) = (self.floor.stamp(), &mut self.jobs[id]);
        (record.state, record.queued_at) = (State::Waiting, stamp);
        let head = record.head;
        if let Some(family) = &mut self.jobs[head].family {
            family.waiting.insert((stamp, id));
        }
        head
    }

    /// Sees to it that an account which has a waiting job gets a turn.
    #[inline]
    fn present(&mut self, now: Nanos, head: Id, was_parked: bool) {
        match self.jobs[head].standing {
            Standing::Out => {
                if self.is_alone() {
                    self.recall(0, now);
                    self.calm_since = self.turns;
                }
                self.join(now, head);
                self.submit(now, head);
            }
            Standing::Running { worker } => {
                let worker = usize::from(worker);
                let turn_ends = self.workers[worker].started + self.settings.quantum;
                self.limit(worker, now, turn_ends);
            }
            Standing::Queued | Standing::Shelved | Standing::Stopped => {}
        }
        self.list_for_floor(head, was_parked);
    }

    /// Makes an account a member of its queue, for now a stopped one.
    #[inline]
    fn join(&mut self, now: Nanos, head: Id) {
        let record = &mut self.jobs[head];
        record.standing = Standing::Stopped;
        record.is_favoured &= !record.is_reset;
        let (unbilled, is_favoured) = (std::mem::take(&mut record.unbilled), record.is_favoured);
        if std::mem::take(&mut record.is_reset) {
            self.jobs.reset_age(head);
        }
        self.jobs.join(now, head, unbilled);
        if is_favoured {
            self.jobs.tenant_of(head).favoured += 1;
        }
    }

    /// Queues an account that has just joined, and tells the running jobs.
    #[inline]
    fn submit(&mut self, now: Nanos, head: Id) {
        self.jobs[head].standing = Standing::Queued;
        if let Some(outranked) = self.jobs.submit(now, head) {
            self.recall(outranked, now);
            self.limit(outranked, now, AT_ONCE);
        }
        self.pass_on_deadlines(now);
        if self.guests > 0 && self.backlog() > self.idle {
            for worker in 0..self.settings.workers {
                if self.workers[worker].role == Role::Guest && !self.floor.has_turn_on(worker) {
                    self.limit(worker, now, AT_ONCE);
                }
            }
        }
    }

    #[inline]
    fn pass_on_deadlines(&mut self, now: Nanos) {
        while let Some((worker, deadline)) = self.jobs.new_deadlines.pop() {
            self.limit(worker, now, deadline);
        }
    }

    /// Queues a stopped account again, or takes it out if none of its jobs waits.
    #[inline(always)]
    fn put_back(&mut self, now: Nanos, head: Id) {
        if self.first_waiting(head).is_none() {
            return self.leave(now, head);
        }
        let record = &self.jobs[head];
        if record.unbilled > 0 || record.is_reset {
            self.bring_age_up_to_date(now, head);
        }
        self.jobs[head].standing = Standing::Queued;
        self.jobs.requeue(head);
        self.list_for_floor(head, false);
    }

    /// Takes a stopped account out of its queue.
    #[inline]
    fn leave(&mut self, now: Nanos, head: Id) {
        self.jobs.leave(head);
        let record = &mut self.jobs[head];
        record.standing = Standing::Out;
        if record.is_favoured {
            self.replace_favourite(now, head);
        }
        self.release(head);
    }

    /// Adds to a stopped account what has happened to its age outside the policy's turns.
    #[cold]
    fn bring_age_up_to_date(&mut self, now: Nanos, head: Id) {
        let record = &mut self.jobs[head];
        let unbilled = std::mem::take(&mut record.unbilled);
        if std::mem::take(&mut record.is_reset) {
            self.jobs.leave(head);
            self.jobs.reset_age(head);
            self.jobs.join(now, head, unbilled);
            if std::mem::take(&mut self.jobs[head].is_favoured) {
                self.replace_favourite(now, head);
            }
        } else {
            self.jobs.grow(head, unbilled);
        }
    }

    /// The age of a job's account, without the turns that are running.
    #[inline]
    fn age_of(&self, id: Id) -> Nanos {
        let head = self.jobs[id].head;
        let (account, record) = (self.jobs.account(head), &self.jobs[head]);
        match record.is_reset {
            true => record.unbilled,
            // An exempt account stands still.
            false if account.exempt => account.age.max(self.jobs[id].times.ran),
            false => account.age.saturating_add(record.unbilled),
        }
    }

    /// Frees a record once neither its job nor its account is needed.
    #[inline]
    fn release(&mut self, id: Id) {
        let record = &self.jobs[id];
        if record.state == State::Over
            && record.standing == Standing::Out
            && record.family.as_ref().is_none_or(|family| family.members == 0)
        {
            self.jobs.close(id);
        }
    }

    /// Tells a worker by when its job must give way to those that wait.
    #[inline]
    fn limit(&mut self, worker: usize, now: Nanos, deadline: Nanos) {
        let worker = &mut self.workers[worker];
        worker.link.limit_deadline(deadline);
        worker.due = worker.due.min(deadline.max(now));
        self.next_overrun = self.next_overrun.min(worker.overrun_at(self.settings.grace));
    }

    /// Asks every running job to give way. That alone makes none of them an overrun.
    fn interrupt_all(&mut self, now: Nanos) {
        self.recall_all(now);
        for worker in self.workers.iter().filter(|worker| worker.role != Role::Idle) {
            worker.link.limit_deadline(AT_ONCE);
        }
    }
}
