//! One order of accounts across all workers: first between tenants, and then by the policy.

mod levels;
mod tenants;

use super::jobs::Jobs;
use super::{AccountState, Link, Settings};
use crate::policy::queue::{Accounts, AnyQueue, Queue, Rank, Round};
use crate::policy::{Account, Id, Nanos, Policy};
pub(crate) use levels::LevelLoad;
use levels::Levels;
use tenants::Tenants;
pub(super) use tenants::{TenantId, UNNAMED};

pub(super) struct RunQueue {
    pub tenants: Tenants,
    levels: Levels,
    settings: Settings,
    is_fcfs: bool,
    /// The accounts that are queued, suspended or paced.
    waiting: usize,
}

impl RunQueue {
    pub fn new(policy: &Policy, class_weights: &[f64], settings: Settings) -> Self {
        let blank = AnyQueue::new(policy, class_weights, settings.workers, settings.quantum);
        Self {
            tenants: Tenants::new(blank, settings.quantum),
            levels: Levels::new(policy, Vec::new()),
            settings,
            is_fcfs: policy.is_fcfs(),
            waiting: 0,
        }
    }

    #[inline(always)]
    pub fn waiting(&self) -> usize {
        self.waiting
    }

    pub fn loads(&self) -> &[LevelLoad] {
        &self.levels.loads
    }

    /// Whether no job ever has to give way to a later one.
    pub fn never_preempts(&self) -> bool {
        self.is_fcfs && !self.tenants.are_in_use()
    }

    /// Does the queue's part of [`Schedule::move_account`](super::Schedule::move_account).
    #[inline(always)]
    pub fn move_account(
        &mut self,
        now: Nanos,
        id: Id,
        accounts: &mut impl Accounts,
        from: AccountState,
        to: AccountState,
    ) {
        use AccountState::{Out, Queued};
        let tenant = accounts[id].tenant;
        self.waiting = self.waiting + usize::from(to.is_waiting()) - usize::from(from.is_waiting());
        if from == Queued {
            self.tenants.count_out_of_queue(tenant).remove(id, accounts);
        }
        let (queue, account) = (&mut self.tenants[tenant].queue, &mut accounts[id]);
        match (from.is_member(), to.is_member()) {
            (false, true) => self.levels.join(queue, account),
            (true, false) => queue.leave(account),
            _ => {}
        }
        match (from == Out, to == Out) {
            (true, false) => self.levels.load_of(account).ready += 1,
            (false, true) => self.levels.load_of(account).ready -= 1,
            _ => {}
        }
        if to == Queued {
            if !from.is_member() {
                self.tenants.arrive(now, tenant);
            }
            self.tenants.count_into_queue(tenant).push(id, accounts);
        }
    }

    /// The queued account whose turn has come.
    #[inline(always)]
    pub fn choose(&mut self, now: Nanos, accounts: &mut impl Accounts) -> Option<Id> {
        let tenant = self.tenants.first(now);
        self.tenants[tenant].queue.choose(accounts)
    }

    /// Bills a running account.
    #[inline(always)]
    pub fn bill(&mut self, now: Nanos, account: &mut Account, ran: Nanos, is_contended: bool) {
        self.levels.bill(&mut self.tenants[account.tenant].queue, account, ran, is_contended);
        self.tenants.bill(now, account.tenant, ran);
    }

    /// Ages an account that is running or out. The time counts against its tenant's share, but not
    /// against its own.
    pub fn grow(&mut self, now: Nanos, account: &mut Account, time: Nanos, is_running: bool) {
        let queue = is_running.then_some(&mut self.tenants[account.tenant].queue);
        self.levels.grow(queue, account, time);
        self.tenants.bill(now, account.tenant, time);
    }

    /// Moves every account to a queue of the new policy. The part of its wait that an account has
    /// behind it carries over, or frequent changes would starve light jobs.
    pub fn set_policy<L: Link>(
        &mut self,
        policy: &Policy,
        class_weights: &[f64],
        ids: &[Id],
        jobs: &mut Jobs<L>,
    ) {
        let mut ready = Vec::new();
        for &id in ids {
            let (state, account) = (jobs[id].account_state, &mut jobs.accounts[id]);
            if state != AccountState::Out {
                let waited = self.queue_of(account).waited(account);
                ready.push((state.is_waiting(), account.order(), id, waited));
            }
            account.forget_place();
        }
        ready.sort_unstable_by_key(|&(is_waiting, order, ..)| (is_waiting, order));

        let loads = self.loads().iter().map(|load| LevelLoad { ready: 0, ..*load }).collect();
        (self.levels, self.is_fcfs) = (Levels::new(policy, loads), policy.is_fcfs());
        let Settings { workers, quantum, .. } = self.settings;
        self.tenants.set_queues(AnyQueue::new(policy, class_weights, workers, quantum));
        for (.., id, waited) in ready {
            let (state, account) = (jobs[id].account_state, &mut jobs.accounts[id]);
            let queue = &mut self.tenants[account.tenant].queue;
            self.levels.join(queue, account);
            self.levels.load_of(account).ready += 1;
            if state == AccountState::Queued {
                queue.skip(account, waited);
                queue.push(id, &mut jobs.accounts);
            } else if state.is_waiting() {
                queue.leave(account);
            }
        }
    }

    #[inline(always)]
    pub fn queue_of(&self, account: &Account) -> &AnyQueue {
        &self.tenants[account.tenant].queue
    }

    /// The tenant's rank, and then the policy's. An arrival interrupts an account of greater rank.
    #[inline(always)]
    pub fn rank(&self, account: &Account) -> (u64, Rank) {
        (self.tenants.rank(account.tenant), self.queue_of(account).rank(account))
    }

    /// See [`Queue::keeps_time`].
    #[inline(always)]
    pub fn keeps_time(&self) -> bool {
        self.tenants[UNNAMED].queue.keeps_time()
    }

    /// How long an account may run at a time while others wait, if it stays in its level.
    #[inline(always)]
    pub fn slice(&self, account: &Account) -> Nanos {
        let turn = self.queue_of(account).turn(account, self.settings.quantum);
        if self.tenants.are_in_use() { turn.min(self.settings.quantum) } else { turn }
    }

    #[inline(always)]
    pub fn left_in_level(&self, account: &Account) -> Nanos {
        self.levels.left(account)
    }

    /// See [`Queue::is_peer`].
    pub fn is_peer(&self, first: &Account, other: &Account) -> bool {
        first.tenant == other.tenant
            && self.queue_of(first).is_peer(first, other, self.settings.quantum)
    }

    /// See [`Queue::round`].
    #[inline]
    pub fn round(&self, id: Id, accounts: &impl Accounts) -> Option<Round> {
        let account = &accounts[id];
        let round = self.queue_of(account).round(account, accounts)?;
        let stay = round.stay.min(self.levels.left(account));
        (!self.tenants.are_in_use()).then_some(Round { stay, ..round })
    }
}
