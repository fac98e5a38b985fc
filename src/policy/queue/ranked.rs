//! Queues in which a job's place follows from its own account alone: FCFS, FB, SRPT and Gittins.

use std::sync::Arc;

use super::lane::Lane;
use super::{Accounts, Queue, Rank};
use crate::policy::{Account, Id, NEVER, Nanos};

/// What to order by. Ties go by arrival.
#[derive(Clone)]
pub(super) enum Ranking {
    Arrival,
    Age,
    Remaining,
    /// A rank for each level.
    Table(Arc<[Nanos]>),
}

#[derive(Clone)]
pub(crate) struct Ranked {
    ranking: Ranking,
    lane: Lane,
}

impl Ranked {
    pub(super) fn new(ranking: Ranking) -> Self {
        Self { ranking, lane: Lane::default() }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.lane.is_empty()
    }

    pub(super) fn first(&self, accounts: &impl Accounts) -> Option<Rank> {
        self.lane.first(accounts).map(|(order, _)| order)
    }

    fn place(&self, account: &mut Account) {
        account.set_key(u128::from(match &self.ranking {
            Ranking::Arrival => 0,
            Ranking::Remaining if account.estimate > 0 => {
                account.estimate.saturating_sub(account.age)
            }
            Ranking::Age | Ranking::Remaining => account.age,
            Ranking::Table(ranks) => ranks[usize::from(account.level)],
        }));
    }
}

impl Queue for Ranked {
    fn join(&mut self, account: &mut Account) {
        self.place(account);
    }

    fn leave(&mut self, _: &Account) {}

    fn push(&mut self, id: Id, accounts: &mut impl Accounts) {
        self.lane.push(id, accounts);
    }

    fn remove(&mut self, id: Id, accounts: &mut impl Accounts) {
        self.lane.remove(id, accounts);
    }

    fn choose(&mut self, accounts: &mut impl Accounts) -> Option<Id> {
        self.peek(accounts)
    }

    fn bill(&mut self, account: &mut Account, _: Nanos, _: bool) {
        self.place(account);
    }

    fn rank(&self, account: &Account) -> Rank {
        account.order()
    }

    fn turn(&self, account: &Account, quantum: Nanos) -> Nanos {
        match self.ranking {
            Ranking::Age => quantum,
            Ranking::Remaining if account.estimate == 0 => quantum,
            _ => NEVER,
        }
    }

    /// Jobs that run to their end are nobody's peers. While a batch held one back, another worker
    /// could start a later job, and keep the wrong order for all of that job's length.
    fn is_peer(&self, first: &Account, other: &Account, quantum: Nanos) -> bool {
        [first, other].iter().all(|account| self.turn(account, quantum) != NEVER)
            && first.key().abs_diff(other.key()) <= u128::from(quantum)
    }

    fn peek(&self, accounts: &impl Accounts) -> Option<Id> {
        self.lane.first(accounts).map(|(_, id)| id)
    }
}
