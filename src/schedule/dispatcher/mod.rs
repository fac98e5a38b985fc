//! One order of accounts across all workers: who is next, until when, and what each is billed.

mod accounts;
mod batches;
mod levels;
mod tenants;

use std::ops::{Index, IndexMut};

use super::{AT_ONCE, Ticket};
use crate::policy::queue::{AnyQueue, Queue, Rank};
use crate::policy::{Account, Id, NEVER, Nanos, Policy};
use accounts::Accounts;
pub(crate) use levels::LevelLoad;
use levels::Levels;
use tenants::{Tenant, Tenants};
pub(super) use tenants::{TenantId, UNNAMED};

/// The accounts, and the run queues that order them. Indexing gives the caller's `T`.
///
/// Between [`open`](Self::open) and [`close`](Self::close), an account is a member of its queue
/// from each [`join`](Self::join) to the next [`leave`](Self::leave). A member is *stopped* unless
/// it waits, from [`submit`](Self::submit) or [`requeue`](Self::requeue) to [`pop`](Self::pop), or
/// runs, from [`start`](Self::start) to [`stop`](Self::stop).
pub(super) struct Dispatcher<T> {
    accounts: Accounts<T>,
    levels: Levels,
    pub tenants: Tenants,
    quantum: Nanos,
    running: Vec<Option<Running>>,
    /// The workers that run no account.
    free: usize,
    waiting: usize,
    arrivals: u64,
    /// A thread reads the clock before it gets here, so another may have billed up to a later time.
    billed_until: Nanos,
    /// Some account started while nobody waited, and has no deadline yet.
    lacks_deadline: bool,
    /// No running account had a greater rank when it was last billed. While this spares an arrival
    /// a look at each worker, its cost does not grow with their number.
    lowest_rank: Rank,
    /// Workers whose accounts have just been given a deadline, for the caller to tell.
    pub new_deadlines: Vec<(usize, Nanos)>,
}

struct Running {
    id: Id,
    started: Nanos,
    /// `NEVER` for a batch, which keeps its own time.
    billed_until: Nanos,
    deadline: Nanos,
}

impl<T> Dispatcher<T> {
    pub fn new(policy: &Policy, class_weights: &[f64], workers: usize, quantum: Nanos) -> Self {
        let blank = AnyQueue::new(policy, class_weights, workers, quantum);
        Self {
            accounts: Accounts::new(),
            levels: Levels::new(policy, Vec::new()),
            tenants: Tenants::new(blank, quantum),
            quantum,
            running: (0..workers).map(|_| None).collect(),
            free: workers,
            waiting: 0,
            arrivals: 0,
            billed_until: 0,
            lacks_deadline: false,
            lowest_rank: Rank::default(),
            new_deadlines: Vec::new(),
        }
    }

    pub fn waiting(&self) -> usize {
        self.waiting
    }

    pub fn loads(&self) -> &[LevelLoad] {
        &self.levels.loads
    }

    /// As far as it has been billed.
    #[inline]
    pub fn account(&self, id: Id) -> &Account {
        &self.accounts[id]
    }

    pub fn tenant_of(&mut self, id: Id) -> &mut Tenant {
        &mut self.tenants[self.accounts[id].tenant]
    }

    pub fn contains(&self, id: Id) -> bool {
        self.accounts.contains(id)
    }

    pub fn ids(&self) -> Vec<Id> {
        (0..self.accounts.entries.len() as Id).filter(|&id| self.contains(id)).collect()
    }

    /// Gives a new account its id, and its place in the order of arrival.
    #[inline]
    pub fn open(&mut self, now: Nanos, mut account: Account, key: Option<u64>, value: T) -> Ticket {
        self.arrivals += 1;
        account.arrival = self.arrivals;
        account.tenant = key.map_or(UNNAMED, |key| self.tenants.open(now, key));
        Ticket { arrival: self.arrivals, id: self.accounts.open(account, value) }
    }

    /// Frees the id of an account that is no member.
    #[inline]
    pub fn close(&mut self, id: Id) {
        let tenant = self.accounts[id].tenant;
        self.accounts.close(id);
        if tenant != UNNAMED {
            self.tenants.close(tenant);
        }
    }

    /// Makes an account a member, older by `unbilled`.
    #[inline]
    pub fn join(&mut self, now: Nanos, id: Id, unbilled: Nanos) {
        // With several workers, a queue's clock may be up to a quantum behind.
        let must_be_exact = self.lacks_deadline || self.running.len() == 1;
        if self.waiting >= self.free && must_be_exact || self.queue_of(id).keeps_time() {
            self.bill_running(now);
        }
        let account = &mut self.accounts[id];
        account.grow(unbilled);
        self.levels.join(&mut self.tenants[account.tenant].queue, account);
    }

    /// Queues an account that has just joined. Gives the worker of the lowest that it outranks.
    #[inline]
    pub fn submit(&mut self, now: Nanos, id: Id) -> Option<usize> {
        let must_wait = self.waiting >= self.free;
        self.tenants.arrive(now, self.accounts[id].tenant);
        self.requeue(id);
        if !must_wait {
            return None;
        }
        let must_look = self.lacks_deadline || self.running.len() == 1 || self.tenants.are_in_use();
        self.give_deadlines(now);
        let rank = self.queue_of(id).rank(&self.accounts[id]);
        if self.running.len() == 1 && !self.tenants.are_in_use() {
            // The running account was billed when this one joined.
            let running = self.running[0].as_ref().filter(|running| running.deadline != AT_ONCE)?;
            if self.queue_of(id).rank(&self.accounts[running.id]) <= rank {
                return None;
            }
        }
        if must_look || rank < self.lowest_rank { self.outranked_by(now, id) } else { None }
    }

    /// Somebody waits, so each running account gets the deadline that the policy sets.
    #[inline]
    pub fn give_deadlines(&mut self, now: Nanos) {
        // A second tenant may end a turn that one tenant's policy would not.
        if !std::mem::take(&mut self.lacks_deadline) && !self.tenants.are_in_use() {
            return;
        }
        self.bill_running(now);
        for worker in 0..self.running.len() {
            if let Some(running @ Running { deadline: NEVER, .. }) = &self.running[worker] {
                let deadline = self.deadline(running);
                self.running[worker].iter_mut().for_each(|running| running.deadline = deadline);
                self.new_deadlines.push((worker, deadline));
            }
        }
    }

    fn outranked_by(&mut self, now: Nanos, arrival: Id) -> Option<usize> {
        self.bill_running(now);
        let rank_of = |id| {
            let account = &self.accounts[id];
            (self.tenants.rank(account.tenant), self.queue_of(id).rank(account))
        };
        let (mut lowest, mut lowest_rank) = ((rank_of(arrival), None), Rank::default());
        for (worker, running) in self.running.iter().enumerate() {
            if let Some(Running { id, deadline: 1.., .. }) = *running {
                let rank = rank_of(id);
                lowest_rank = lowest_rank.max(rank.1);
                if rank > lowest.0 {
                    lowest = (rank, Some(worker));
                }
            }
        }
        self.lowest_rank = lowest_rank;
        self.running[lowest.1?].as_mut()?.deadline = AT_ONCE;
        lowest.1
    }

    /// Stops the first account that waits.
    #[inline(always)]
    pub fn pop(&mut self, now: Nanos) -> Option<Id> {
        let tenant = self.tenants.first(now);
        let id = self.tenants[tenant].queue.pop(&mut self.accounts)?;
        self.tenants.take_one(tenant);
        self.waiting -= 1;
        Some(id)
    }

    /// Runs a stopped account on a free worker, and says when it must give way.
    #[inline(always)]
    pub fn start(&mut self, worker: usize, now: Nanos, id: Id) -> Nanos {
        self.free -= 1;
        let billed_until = now.max(self.billed_until);
        let mut running = Running { id, started: now, billed_until, deadline: NEVER };
        if self.is_contended() {
            running.deadline = self.deadline(&running);
        } else {
            self.lacks_deadline = true;
        }
        let deadline = running.deadline;
        self.run(worker, running);
        deadline
    }

    #[inline(always)]
    fn run(&mut self, worker: usize, running: Running) {
        if self.running.len() > 1 {
            let rank = self.queue_of(running.id).rank(&self.accounts[running.id]);
            self.lowest_rank = self.lowest_rank.max(rank);
        }
        self.running[worker] = Some(running);
    }

    /// Bills the account on `worker`, and stops it.
    #[inline(always)]
    pub fn stop(&mut self, worker: usize, now: Nanos) {
        let running = self.running[worker].take().expect("only a running account is stopped");
        self.bill(now, running.id, now.saturating_sub(running.billed_until));
        self.free += 1;
    }

    /// Bills a member that is not queued.
    #[inline(always)]
    pub fn bill(&mut self, now: Nanos, id: Id, ran: Nanos) {
        let (contended, account) = (self.is_contended(), &mut self.accounts[id]);
        self.levels.bill(&mut self.tenants[account.tenant].queue, account, ran, contended);
        self.tenants.bill(now, account.tenant, ran);
    }

    #[inline(always)]
    pub fn requeue(&mut self, id: Id) {
        let account = &self.accounts[id];
        self.waiting += 1;
        self.tenants.add_one(account.tenant).queue.push(id, account);
    }

    /// Takes out a stopped account.
    #[inline(always)]
    pub fn leave(&mut self, id: Id) {
        let account = &self.accounts[id];
        self.levels.leave(&mut self.tenants[account.tenant].queue, account);
    }

    /// As [`leave`](Self::leave), but it counts as ready until [`resume`](Self::resume).
    pub fn suspend(&mut self, id: Id) {
        self.leave(id);
        self.levels.load_of(&self.accounts[id]).ready += 1;
    }

    pub fn resume(&mut self, id: Id) {
        self.levels.load_of(&self.accounts[id]).ready -= 1;
    }

    /// Ages a stopped account. That costs it no share.
    pub fn grow(&mut self, id: Id, time: Nanos) {
        let account = &mut self.accounts[id];
        self.levels.grow(&mut self.tenants[account.tenant].queue, account, time);
    }

    /// Makes an account that is no member young. Only one that changes level is let off its debt.
    pub fn reset_age(&mut self, id: Id) {
        let account = &mut self.accounts[id];
        if account.level > 0 {
            account.forget_place();
        }
        account.age = 0;
    }

    /// Counts time outside the account's turns against its tenant, and in the level of `age`.
    pub fn count_busy(&mut self, now: Nanos, id: Id, age: Nanos, time: Nanos) {
        self.levels.count_busy(age, time);
        self.tenants.bill(now, self.accounts[id].tenant, time);
    }

    /// Stops every waiting account, so that the caller can requeue each or let it leave. O(n log n).
    pub fn take_waiting(&mut self) -> Vec<Id> {
        let mut ids = Vec::with_capacity(std::mem::take(&mut self.waiting));
        self.tenants.drain(&mut ids);
        ids.sort_unstable_by_key(|&id| self.accounts[id].order());
        ids
    }

    pub fn peek_waiting(&mut self) -> Vec<Id> {
        let ids = self.take_waiting();
        ids.iter().for_each(|&id| self.requeue(id));
        ids
    }

    /// Changes the rules. Ages carry over and debts do not. Time spent waiting does, or frequent
    /// changes would starve light jobs. Each running job must now be told to give way.
    pub fn set_policy(&mut self, now: Nanos, policy: &Policy, class_weights: &[f64]) {
        self.bill_running(now);
        let waiting = self.take_waiting().into_iter();
        let waiting: Vec<_> =
            waiting.map(|id| (id, self.queue_of(id).waited(&self.accounts[id]))).collect();
        let loads = self.loads().iter().map(|load| LevelLoad { ready: 0, ..*load }).collect();
        self.levels = Levels::new(policy, loads);
        let workers = self.running.len();
        self.tenants.set_queues(AnyQueue::new(policy, class_weights, workers, self.quantum));

        self.accounts.entries.iter_mut().for_each(|(account, _)| account.forget_place());
        for running in self.running.iter_mut().flatten() {
            let account = &mut self.accounts[running.id];
            self.levels.join(&mut self.tenants[account.tenant].queue, account);
            running.deadline = NEVER;
        }
        self.lacks_deadline = true;
        for (id, waited) in waiting {
            let account = &mut self.accounts[id];
            let queue = &mut self.tenants[account.tenant].queue;
            self.levels.join(queue, account);
            queue.skip(account, waited);
            self.requeue(id);
        }
    }

    #[inline]
    fn queue_of(&self, id: Id) -> &AnyQueue {
        &self.tenants[self.accounts[id].tenant].queue
    }

    #[inline]
    fn is_contended(&self) -> bool {
        self.waiting > self.free
    }

    /// When an account that others wait for must give way.
    #[inline(always)]
    fn deadline(&self, running: &Running) -> Nanos {
        let level_ends =
            running.billed_until.saturating_add(self.levels.left(&self.accounts[running.id]));
        level_ends.min(running.started.saturating_add(self.turn(running.id)))
    }

    #[inline(always)]
    fn turn(&self, id: Id) -> Nanos {
        let turn = self.queue_of(id).turn(&self.accounts[id], self.quantum);
        if self.tenants.are_in_use() { turn.min(self.quantum) } else { turn }
    }

    /// A clock that steps back bills nothing until it has caught up.
    #[inline]
    fn bill_running(&mut self, now: Nanos) {
        for worker in 0..self.running.len() {
            if let Some(running) = self.running[worker].as_mut().filter(|r| r.billed_until < now) {
                let (id, ran) = (running.id, now - running.billed_until);
                (running.billed_until, self.billed_until) = (now, now);
                self.bill(now, id, ran);
            }
        }
    }
}

impl<T> Index<Id> for Dispatcher<T> {
    type Output = T;

    #[inline]
    fn index(&self, id: Id) -> &T {
        &self.accounts.entries[id as usize].1
    }
}

impl<T> IndexMut<Id> for Dispatcher<T> {
    #[inline]
    fn index_mut(&mut self, id: Id) -> &mut T {
        &mut self.accounts.entries[id as usize].1
    }
}
