//! Every decision: which jobs are admitted, who runs where and until when, and what each is billed.
//!
//! Time is an argument, and nothing here locks, polls or wakes. The workers and the simulator drive
//! the same [`Schedule`], each through a [`Link`] of its own.
//!
//! A *job* is what is polled, and its [`JobState`] says where it is. An *account* is what the policy
//! orders, and its [`AccountState`] says where that is. A job and its sub-jobs have one account, which
//! is that of the first of them, the *leader*.

mod admission;
mod batch;
mod cancel;
mod dispatcher;
mod floor;
mod group;
mod job;
mod overrun;
mod ready;
#[cfg(any(test, feature = "analysis"))]
pub(crate) mod replay;
mod sweep;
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
use job::{AccountState, Job, JobState};
pub(crate) use job::{Cause, Ticket};
pub(crate) use overrun::LongPoll;
use overrun::Overrun;
use sweep::Sweeps;
use triage::Triage;
pub(crate) use turn::{End, PollReport, Started, Turn};
use turn::{Role, Worker};

/// The deadline of a job that has been outranked.
pub(crate) const AT_ONCE: Nanos = 0;

/// The schedule's line to whatever runs one worker's jobs.
pub(crate) trait Link: Default {
    /// The right to poll a job once.
    type Runnable;
    /// What brings a parked job back, by way of [`Schedule::wake`].
    type Waker: Clone;

    /// The job must remember this id, and name it when it is woken.
    fn identify(runnable: &Self::Runnable, id: Id);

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
    jobs: Dispatcher<Job<L>>,
    settings: Settings,
    /// One more than the settings say. The last only ends cancelled jobs, during a shutdown.
    workers: Vec<Worker<L>>,
    /// Of the real workers, those that have no turn.
    idle: usize,
    /// Jobs in [`JobState::Waiting`].
    waiting: usize,
    /// Cancelled jobs whose futures are yet to be dropped. They go before all others.
    cancelled: VecDeque<Id>,
    overruns: Vec<Overrun>,
    /// The workers in [`Role::OutOfOrder`] and in [`Role::Batch`].
    out_of_order: usize,
    batches: usize,
    alive: usize,
    phase: Phase,
    /// Under `fcfs` no poll is an overrun, however long others wait for it.
    is_fcfs: bool,
    admission: Admission<L>,
    cancellations: Cancellations,
    sweeps: Sweeps,
    floor: Floor,
    triage: Triage,
    /// No time limit, batch or interval of admission ends before this.
    next_timer: Nanos,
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
            cancelled: VecDeque::new(),
            overruns: Vec::new(),
            out_of_order: 0,
            batches: 0,
            alive: 0,
            phase: Phase::Open,
            is_fcfs: *policy == Policy::fcfs(),
            admission: Admission::new(settings),
            cancellations: Cancellations::default(),
            sweeps: Sweeps::default(),
            floor: Floor::new(policy, settings),
            triage: Triage::new(policy, class_weights),
            next_timer: 0,
            next_overrun: NEVER,
            wakes: Vec::new(),
            turns: 0,
            turns_inspected: 0,
            calm_since: 0,
            preemptions: 0,
            counts: vec![ClassCounts::default(); class_weights.len()],
        }
    }

    /// A worker gets a new one whenever it passes to another thread.
    pub fn link(&self, worker: usize) -> &L {
        &self.workers[worker].link
    }

    /// Readies an idle worker for another thread.
    pub fn renew_link(&mut self, worker: usize) {
        self.workers[worker].link = L::default();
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
        self.waiting + self.cancelled.len()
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
        for leader in self.jobs.peek_waiting() {
            self.list_for_floor(leader, false);
        }
        self.is_fcfs = *policy == Policy::fcfs();
        self.interrupt_all(now);
        if self.backlog() > self.idle {
            self.give_deadlines(now);
        }
    }

    /// Gives a tenant's jobs `weight` times the share of an ordinary tenant's.
    pub fn set_tenant_weight(&mut self, key: u64, weight: f64) {
        self.jobs.tenants.set_weight(key, weight);
    }

    /// Takes back a job whose last poll was pending and did not wake it. `from` is the worker whose
    /// job woke it, if any.
    #[inline]
    pub fn wake(&mut self, now: Nanos, id: Id, runnable: L::Runnable, from: Option<usize>) {
        self.recall_batch_of(now, id);
        let job = &mut self.jobs[id];
        job.runnable = Some(runnable);
        if job.state == JobState::Parked {
            job.times.unpark(now);
            match from.filter(|&worker| self.may_join_batch(worker, id)) {
                Some(worker) => self.wake_into_batch(worker, now, id),
                None => self.make_ready(now, id, true),
            }
        }
    }

    /// When [`run_timers`](Self::run_timers) must next be called, though no worker comes for a turn.
    pub fn next_expiry(&self) -> Nanos {
        self.cancellations.next_expiry()
    }

    /// Does what time alone has made due.
    #[inline]
    pub fn run_timers(&mut self, now: Nanos) {
        if now >= self.next_timer {
            self.run_due_timers(now);
        }
    }

    #[cold]
    fn run_due_timers(&mut self, now: Nanos) {
        self.next_timer =
            self.recall_stale(now).min(self.expire(now)).min(self.judge_queue_delay(now));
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
