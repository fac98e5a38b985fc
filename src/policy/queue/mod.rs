//! The run queues, one for each kind of policy.

mod fair;
mod lane;
mod psbs;
mod ranked;
mod reserve;
mod strict;
mod virtual_clock;
mod weighted;

use std::ops::IndexMut;

use super::{Account, Id, Nanos, Policy, Rule};
use psbs::Psbs;
use ranked::{Ranked, Ranking};
use strict::Strict;
use weighted::Weighted;

/// An arrival interrupts a running job whose rank is greater than its own.
pub(crate) type Rank = (u128, u64);

/// Equals that take turns in a fixed order, as one of them sees it.
pub(crate) struct Round {
    pub waiting: usize,
    /// How long it may run, in all its turns, before the order may change.
    pub stay: Nanos,
}

/// Accounts stay where they are, and queues hold their ids.
pub(crate) trait Accounts: IndexMut<Id, Output = Account> {}

impl<T: IndexMut<Id, Output = Account>> Accounts for T {}

/// A job is a member from `join` to `leave`. In between it waits (from `push` to `pop`) or runs.
pub(crate) trait Queue {
    fn join(&mut self, account: &mut Account);

    fn leave(&mut self, account: &Account);

    fn push(&mut self, id: Id, account: &Account);

    fn pop(&mut self, accounts: &mut impl Accounts) -> Option<Id>;

    /// Charges a running job for time spent within one level. Its age already includes that time.
    /// `contended` says whether any job had to wait meanwhile.
    fn bill(&mut self, account: &mut Account, ran: Nanos, contended: bool);

    /// Moves a running job to the next level.
    fn advance(&mut self, account: &mut Account) {
        self.leave(account);
        account.level += 1;
        account.set_key(0);
        self.join(account);
    }

    fn rank(&self, account: &Account) -> Rank;

    /// How long a job may run while others wait: at most `quantum`, or `NEVER` if none of them can
    /// overtake it before it changes level.
    fn turn(&self, account: &Account, quantum: Nanos) -> Nanos;

    /// The part of its wait that a job has behind it, where a light job's wait is long.
    fn waited(&self, _: &Account) -> f64 {
        0.0
    }

    /// Takes a part that was [`waited`](Self::waited) off the wait of a job that has just joined.
    fn skip(&self, _: &mut Account, _waited: f64) {}

    /// Whether two members are so near in the order that either may have a turn first. A queue
    /// that says so gives workers batches, and needs `peek` too.
    fn is_peer(&self, _first: &Account, _other: &Account, _quantum: Nanos) -> bool {
        false
    }

    /// How many members like this one would have all of the queue's time between them.
    fn equals(&self, _: &Account) -> usize {
        usize::MAX
    }

    /// If a job that has been popped is one of several that go in strict rotation.
    fn round(&self, _: &Account) -> Option<Round> {
        None
    }

    /// The job that would be popped next.
    fn peek(&self, _: &impl Accounts) -> Option<Id> {
        None
    }

    /// Pops that job ahead of its turn.
    fn pop_peeked(&mut self, accounts: &mut impl Accounts) {
        self.pop(accounts);
    }

    /// Takes out every waiting job, in no particular order. They stay members.
    fn drain(&mut self, into: &mut Vec<Id>);
}

/// An enum and not a trait object, so that a whole decision inlines.
#[derive(Clone)]
pub(crate) enum AnyQueue {
    Weighted(Weighted),
    Strict(Strict),
    Ranked(Ranked),
    Psbs(Psbs),
}

impl AnyQueue {
    pub fn new(policy: &Policy, class_weights: &[f64], workers: usize, quantum: Nanos) -> Self {
        match policy.rule() {
            Rule::Weighted { weights, .. } => {
                Self::Weighted(Weighted::new(weights, class_weights, quantum))
            }
            Rule::Strict { disciplines, min_share, .. } => {
                Self::Strict(Strict::new(disciplines, *min_share, workers, quantum))
            }
            Rule::Srpt => Self::Ranked(Ranked::new(Ranking::Remaining)),
            Rule::Psbs => Self::Psbs(Psbs::new(class_weights, quantum)),
            Rule::Gittins(None) => Self::Ranked(Ranked::new(Ranking::Age)),
            Rule::Gittins(Some(table)) => {
                Self::Ranked(Ranked::new(Ranking::Table(table.ranks[..].into())))
            }
        }
    }

    /// Whether an arrival's place depends on work that is not yet billed, even if nobody waits.
    #[inline]
    pub fn keeps_time(&self) -> bool {
        matches!(self, Self::Psbs(_))
    }
}

macro_rules! forward {
    ($this:expr, $($call:tt)*) => {
        match $this {
            Self::Weighted(queue) => queue.$($call)*,
            Self::Strict(queue) => queue.$($call)*,
            Self::Ranked(queue) => queue.$($call)*,
            Self::Psbs(queue) => queue.$($call)*,
        }
    };
}

impl Queue for AnyQueue {
    #[inline]
    fn join(&mut self, account: &mut Account) {
        forward!(self, join(account));
    }

    #[inline]
    fn leave(&mut self, account: &Account) {
        forward!(self, leave(account));
    }

    #[inline(always)]
    fn push(&mut self, id: Id, account: &Account) {
        forward!(self, push(id, account));
    }

    #[inline(always)]
    fn pop(&mut self, accounts: &mut impl Accounts) -> Option<Id> {
        forward!(self, pop(accounts))
    }

    #[inline(always)]
    fn bill(&mut self, account: &mut Account, ran: Nanos, contended: bool) {
        forward!(self, bill(account, ran, contended));
    }

    fn advance(&mut self, account: &mut Account) {
        forward!(self, advance(account));
    }

    #[inline]
    fn rank(&self, account: &Account) -> Rank {
        forward!(self, rank(account))
    }

    #[inline]
    fn turn(&self, account: &Account, quantum: Nanos) -> Nanos {
        forward!(self, turn(account, quantum))
    }

    fn waited(&self, account: &Account) -> f64 {
        forward!(self, waited(account))
    }

    fn skip(&self, account: &mut Account, waited: f64) {
        forward!(self, skip(account, waited));
    }

    #[inline]
    fn is_peer(&self, first: &Account, other: &Account, quantum: Nanos) -> bool {
        forward!(self, is_peer(first, other, quantum))
    }

    fn equals(&self, account: &Account) -> usize {
        forward!(self, equals(account))
    }

    #[inline]
    fn round(&self, account: &Account) -> Option<Round> {
        forward!(self, round(account))
    }

    #[inline]
    fn peek(&self, accounts: &impl Accounts) -> Option<Id> {
        forward!(self, peek(accounts))
    }

    #[inline]
    fn pop_peeked(&mut self, accounts: &mut impl Accounts) {
        forward!(self, pop_peeked(accounts));
    }

    fn drain(&mut self, into: &mut Vec<Id>) {
        forward!(self, drain(into));
    }
}
