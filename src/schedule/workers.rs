//! The workers, and the turn that each is running. A turn is recorded here and nowhere else.

use std::ops::{Index, IndexMut};

use super::{Link, Schedule};
use crate::policy::queue::Rank;
use crate::policy::{Id, NEVER, Nanos};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Role {
    #[default]
    Idle,
    /// Runs a job whose account the policy has chosen.
    InOrder,
    /// Runs a job that has waited for too long, ahead of its account's turn.
    Owed,
    /// Runs several short turns on its own.
    Batch,
    /// Runs a job whose account is running on another worker, until any other job waits.
    Backfill,
    /// Drops a cancelled job's future.
    Cancelling,
}

impl Role {
    /// Whether the job's account is [`Running`](super::AccountState::Running) on this worker.
    #[inline(always)]
    pub fn has_account(self) -> bool {
        matches!(self, Self::InOrder | Self::Owed | Self::Batch)
    }
}

/// A right to run one job at a time. The fields after `role` describe its latest turn.
#[derive(Default)]
pub(super) struct Worker<L> {
    pub link: L,
    pub role: Role,
    /// The job, and the leader whose account it runs on.
    pub id: Id,
    pub leader: Id,
    pub started: Nanos,
    pub billed_until: Nanos,
    /// When the job must give way to a waiting one: maybe in the past, and `NEVER` while none waits.
    /// Overruns are judged by this. The link's deadline, which checkpoints read, may be sooner.
    pub due: Nanos,
    /// An arrival has claimed the worker, so the next one must claim another.
    pub is_outranked: bool,
    /// How many [inspections](Schedule::inspect) for stalls have found the turn running.
    pub inspections: u8,
    /// The turn is an overrun, and could not be handed off.
    pub is_refused: bool,
    /// The turn ended at a checkpoint, and its job went back to wait.
    pub was_preempted: bool,
}

impl<L> Worker<L> {
    /// The earliest moment at which the turn can be an overrun.
    #[inline]
    pub fn overrun_at(&self, grace: Nanos) -> Nanos {
        self.due.max(self.started.saturating_add(grace))
    }
}

#[derive(Default)]
pub(super) struct Workers<L> {
    /// One more than the settings say. The last only ends cancelled jobs, during a shutdown.
    all: Vec<Worker<L>>,
    /// Of the real workers, those that have no turn, those that have no account, and those that backfill.
    pub idle: usize,
    pub free: usize,
    pub backfilling: usize,
    /// The latest time up to which running turns were billed. A new turn is billed from no earlier,
    /// since its thread may have read the clock before it took the lock.
    pub billed_until: Nanos,
    /// Some turn started while nobody waited, and has no deadline yet.
    pub lack_deadlines: bool,
    /// No running account had a greater (worse) rank when it was last looked at. Only an arrival
    /// of lesser rank needs a look at each worker, to find one that it outranks.
    pub greatest_rank: Rank,
    /// No turn becomes an overrun before this.
    pub next_overrun: Nanos,
    pub turns: u64,
    pub preemptions: u64,
}

impl<L: Link> Workers<L> {
    pub fn new(count: usize) -> Self {
        let all = (0..=count).map(|_| Worker::default()).collect();
        Self { all, idle: count, free: count, next_overrun: NEVER, ..Self::default() }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Worker<L>> {
        self.all.iter()
    }

    /// Gives the role that the worker had.
    #[inline(always)]
    pub fn set_role(&mut self, index: usize, to: Role) -> Role {
        let from = std::mem::replace(&mut self.all[index].role, to);
        if index + 1 < self.all.len() {
            let change = |count: &mut usize, is_counted: fn(Role) -> bool| {
                *count = *count + usize::from(is_counted(to)) - usize::from(is_counted(from));
            };
            change(&mut self.idle, |role| role == Role::Idle);
            change(&mut self.free, |role| !role.has_account());
            change(&mut self.backfilling, |role| role == Role::Backfill);
        }
        from
    }
}

impl<L> Index<usize> for Workers<L> {
    type Output = Worker<L>;

    #[inline(always)]
    fn index(&self, index: usize) -> &Worker<L> {
        &self.all[index]
    }
}

impl<L> IndexMut<usize> for Workers<L> {
    #[inline(always)]
    fn index_mut(&mut self, index: usize) -> &mut Worker<L> {
        &mut self.all[index]
    }
}

impl<L: Link> Schedule<L> {
    /// A worker gets a new one whenever it passes to another thread.
    pub fn link(&self, worker: usize) -> &L {
        &self.workers[worker].link
    }

    /// Readies an idle worker for another thread.
    pub fn renew_link(&mut self, worker: usize) {
        self.workers[worker].link = L::default();
    }

    /// How many turns have been started.
    pub fn turns(&self) -> u64 {
        self.workers.turns
    }

    /// How often a job gave its worker to another at a checkpoint.
    pub fn preemptions(&self) -> u64 {
        self.workers.preemptions
    }
}
