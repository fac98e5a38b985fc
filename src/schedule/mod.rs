//! Every decision: which jobs are admitted, who runs where and until when, and what each is billed.
//!
//! Time is an argument, and nothing here locks, polls or wakes. The workers and the simulator drive
//! the same [`Schedule`], each through a [`Link`] of its own.
//!
//! A *job* is what is polled, and `job.rs` lists its states. An *account* is what the policy
//! orders, and `account.rs` lists its states. A job and its sub-jobs have one account, which is that
//! of the first of them, the *leader*.
//!
//! No method takes more than O(log n) for each job that it affects. `tests/invariants.rs` says what
//! holds whenever none is running.

mod account;
mod admission;
mod batch;
mod calls;
mod cancel;
mod deadlines;
mod job;
mod jobs;
mod link;
mod overload;
mod pacing;
mod quota;
mod ranking;
mod ready;
#[cfg(any(test, feature = "analysis"))]
pub(crate) mod replay;
mod run_queue;
#[cfg(test)]
pub(crate) mod tests;
mod turn;
mod workers;

use crate::policy::{Nanos, Policy};
use account::AccountState;
pub(crate) use admission::{Refusal, Request, WhenFull};
pub(crate) use batch::Batch;
use batch::Recall;
pub(crate) use calls::{Kind, LONGEST_WARM_UP, Lines, LongPoll, Look, Place};
pub(crate) use job::{Cause, Ticket};
use job::{Job, JobState};
pub(crate) use link::{AT_ONCE, End, Link, PollReport, Started, Turn};
pub(crate) use overload::Limits;
use overload::{Event, Overload};
pub(crate) use pacing::AskBucket;
#[allow(unused_imports, reason = "calls rest only on some systems")]
pub(crate) use quota::LONGEST_PAUSE;
pub(crate) use quota::{Bucket, PACED_FROM_AGE, Quota};
pub(crate) use run_queue::LevelLoad;
use run_queue::{RunQueue, TenantId};
use workers::{Role, Workers};

/// What cannot change while jobs run.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Settings {
    pub workers: usize,
    pub quantum: Nanos,
    pub limits: Limits,
    /// How long a poll may go on without giving way before it is an overrun.
    pub grace: Nanos,
    /// How many polls may go on beside the workers. With none, the grace is `NEVER`.
    pub max_handoffs: usize,
}

impl Settings {
    /// Most short jobs end within this, and so are not taken for long calls.
    pub const DEFAULT_GRACE: Nanos = 1_000_000;
    /// Every one of the 512 closures that may have a thread can block, and 256 futures besides.
    pub const DEFAULT_HANDOFFS: usize = 768;

    #[inline(always)]
    fn hands_off(&self) -> bool {
        self.max_handoffs > 0
    }
}

#[cfg(any(test, feature = "analysis"))]
impl Settings {
    /// With no limit and no handoff.
    pub fn new(workers: usize, quantum: Nanos) -> Self {
        Self {
            workers,
            quantum: quantum.max(1),
            limits: Limits::default(),
            grace: crate::policy::NEVER,
            max_handoffs: 0,
        }
    }

    /// With handoff as a scheduler has it by default.
    pub fn with_handoff(self) -> Self {
        Self { grace: Self::DEFAULT_GRACE, max_handoffs: Self::DEFAULT_HANDOFFS, ..self }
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
    settings: Settings,
    phase: Phase,
    jobs: jobs::Jobs<L>,
    queue: RunQueue,
    workers: Workers<L>,
    batches: batch::Batches,
    calls: calls::Calls<L>,
    waiters: admission::Waiters,
    overload: Overload,
    pacing: pacing::Pacing,
    cancellations: cancel::Cancellations,
    /// [`run_timers`](Self::run_timers) has nothing to do before this.
    next_timer: Nanos,
    /// For the caller to wake, once it holds no lock.
    pub wakes: Vec<L::Waker>,
    pub counts: Vec<ClassCounts>,
}

impl<L: Link> Schedule<L> {
    pub fn new(policy: &Policy, class_weights: &[f64], settings: Settings) -> Self {
        Self {
            settings,
            phase: Phase::Open,
            jobs: jobs::Jobs::default(),
            queue: RunQueue::new(policy, class_weights, settings),
            workers: Workers::new(settings.workers),
            batches: batch::Batches::new(settings),
            calls: calls::Calls::new(policy, class_weights, settings),
            waiters: admission::Waiters::default(),
            overload: Overload::new(policy, class_weights, settings),
            pacing: pacing::Pacing::default(),
            cancellations: cancel::Cancellations::default(),
            next_timer: 0,
            wakes: Vec::new(),
            counts: vec![ClassCounts::default(); class_weights.len()],
        }
    }

    pub fn settings(&self) -> Settings {
        self.settings
    }

    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// The jobs that have been admitted and have not ended.
    pub fn alive(&self) -> usize {
        self.jobs.alive
    }

    /// Whether shutdown has begun and no job is left.
    pub fn is_finished(&self) -> bool {
        self.phase != Phase::Open && self.jobs.alive == 0
    }

    /// The jobs that idle workers could start now.
    #[inline]
    pub fn backlog(&self) -> usize {
        let waiting =
            if self.pacing.is_paused() { self.young_backlog() } else { self.jobs.waiting };
        waiting + self.cancellations.to_drop.len()
    }

    /// Each level's accounts and busy time. Running turns count only as far as they are billed.
    pub fn loads(&mut self, now: Nanos) -> &[LevelLoad] {
        self.recall(now, Recall::All);
        self.queue.loads()
    }

    /// Changes the rules. Ages carry over and debts do not.
    pub fn set_policy(&mut self, now: Nanos, policy: &Policy, class_weights: &[f64]) {
        self.recall(now, Recall::All);
        self.bill_running(now);
        let ids = self.jobs.ids();
        let waiting = ids.iter().filter(|&&id| self.jobs[id].account_state.is_waiting());
        let waiting: Vec<_> = waiting.map(|&id| self.standing(id)).collect();
        self.overload.set_policy(now, policy, class_weights, &waiting);
        self.follow_overload(now);
        self.queue.set_policy(policy, class_weights, &ids, &mut self.jobs);
        self.calls.set_policy(policy, class_weights);
        self.interrupt_all(now);
    }

    /// Gives a tenant's jobs `weight` times the share of an ordinary tenant's.
    pub fn set_tenant_weight(&mut self, now: Nanos, key: u64, weight: f64) {
        if let Some(tenant) = self.queue.tenants.set_weight(key, weight) {
            self.reconsider_waiters(now, tenant, None);
        }
    }

    /// When the schedule next needs attention, even if no worker comes for a turn: to
    /// [run its timers](Self::run_timers), or to have a long call [looked at](Self::calls_to_look_at).
    pub fn next_expiry(&self) -> Nanos {
        self.cancellations
            .next_expiry()
            .min(self.calls.next_review())
            .min(self.next_look())
            .min(self.pacing.pause_ends())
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
        self.recall(now, Recall::Stale);
        self.expire(now);
        if now >= self.pacing.pause_ends() {
            self.end_pause(now);
        }
        let next_tick = self.overload.tick(now, self.queue.tenants.ready());
        self.invite_waiters(now);
        self.next_timer = next_tick
            .min(self.cancellations.next_expiry())
            .min(self.next_stale())
            .min(self.pacing.pause_ends());
        self.review_held(now);
    }
}
