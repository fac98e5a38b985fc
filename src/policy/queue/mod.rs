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

use super::{Account, Id, Links, Nanos, Nodes, PSBS, Policy, Rule};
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

impl<T: Accounts> Nodes for T {
    #[inline(always)]
    fn links(&mut self, id: Id) -> &mut Links {
        &mut self[id].links
    }
}

/// A job is a member from `join` to `leave`. In between it waits (from `push` to `remove`) or runs.
/// No call may take more than O(log n) for each job that it moves.
pub(crate) trait Queue {
    /// The job is ready, for the first time or after it was parked. This is where it gets its key.
    fn join(&mut self, account: &mut Account);

    /// The job has parked or ended. It is not waiting.
    fn leave(&mut self, account: &Account);

    fn push(&mut self, id: Id, accounts: &mut impl Accounts);

    /// Takes out a waiting job, wherever it stands.
    fn remove(&mut self, id: Id, accounts: &mut impl Accounts);

    /// The waiting job whose turn has come. The caller removes it and runs it.
    fn choose(&mut self, accounts: &mut impl Accounts) -> Option<Id>;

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

    /// See [`Rank`]. With one rank for all, no arrival interrupts a job.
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

    /// Whether an arrival's place depends on work that is not yet billed, even if nobody waits.
    fn keeps_time(&self) -> bool {
        false
    }

    /// Whether two members are so near in the order that either may have a turn first. A queue
    /// that says so gives workers batches, and needs `peek` too.
    fn is_peer(&self, _first: &Account, _other: &Account, _quantum: Nanos) -> bool {
        false
    }

    /// How many members like this one would have all of the queue's time between them.
    fn equals(&self, _: &Account) -> usize {
        usize::MAX
    }

    /// If a job that does not wait is one of several that go in strict rotation.
    fn round(&self, _: &Account, _: &impl Accounts) -> Option<Round> {
        None
    }

    /// The job that would be chosen next.
    fn peek(&self, _: &impl Accounts) -> Option<Id> {
        None
    }
}

/// Takes the policies that are only a name and a queue. Each queue has a `new` like `Psbs`'s.
macro_rules! named_queues {
    ($($name:expr => $module:ident::$queue:ident,)*) => {
        pub(super) const NAMES: &[&str] = &[$($name),*];

        /// An enum and not a trait object, so that a whole decision inlines.
        #[derive(Clone)]
        pub(crate) enum AnyQueue {
            Weighted(Weighted),
            Strict(Strict),
            Ranked(Ranked),
            $($queue($module::$queue),)*
        }

        fn named(name: &str, class_weights: &[f64], quantum: Nanos) -> AnyQueue {
            match name {
                $(_ if name == $name => AnyQueue::$queue($module::$queue::new(class_weights, quantum)),)*
                _ => unreachable!("a policy takes its name from `NAMES`"),
            }
        }

        macro_rules! forward {
            ($any:ident, $own:ident => $call:expr) => {
                match $any {
                    Self::Weighted($own) => $call,
                    Self::Strict($own) => $call,
                    Self::Ranked($own) => $call,
                    $(Self::$queue($own) => $call,)*
                }
            };
        }
    };
}

named_queues! {
    PSBS => psbs::Psbs,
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
            Rule::Gittins(None) => Self::Ranked(Ranked::new(Ranking::Age)),
            Rule::Gittins(Some(table)) => {
                Self::Ranked(Ranked::new(Ranking::Table(table.ranks[..].into())))
            }
            Rule::Named(name) => named(name, class_weights, quantum),
        }
    }
}

impl Queue for AnyQueue {
    #[inline]
    fn join(&mut self, account: &mut Account) {
        forward!(self, queue => queue.join(account));
    }

    #[inline]
    fn leave(&mut self, account: &Account) {
        forward!(self, queue => queue.leave(account));
    }

    #[inline(always)]
    fn push(&mut self, id: Id, accounts: &mut impl Accounts) {
        forward!(self, queue => queue.push(id, accounts));
    }

    #[inline(always)]
    fn remove(&mut self, id: Id, accounts: &mut impl Accounts) {
        forward!(self, queue => queue.remove(id, accounts));
    }

    #[inline(always)]
    fn choose(&mut self, accounts: &mut impl Accounts) -> Option<Id> {
        forward!(self, queue => queue.choose(accounts))
    }

    #[inline(always)]
    fn bill(&mut self, account: &mut Account, ran: Nanos, contended: bool) {
        forward!(self, queue => queue.bill(account, ran, contended));
    }

    fn advance(&mut self, account: &mut Account) {
        forward!(self, queue => queue.advance(account));
    }

    #[inline]
    fn rank(&self, account: &Account) -> Rank {
        forward!(self, queue => queue.rank(account))
    }

    #[inline]
    fn turn(&self, account: &Account, quantum: Nanos) -> Nanos {
        forward!(self, queue => queue.turn(account, quantum))
    }

    fn waited(&self, account: &Account) -> f64 {
        forward!(self, queue => queue.waited(account))
    }

    fn skip(&self, account: &mut Account, waited: f64) {
        forward!(self, queue => queue.skip(account, waited));
    }

    #[inline]
    fn keeps_time(&self) -> bool {
        forward!(self, queue => queue.keeps_time())
    }

    #[inline]
    fn is_peer(&self, first: &Account, other: &Account, quantum: Nanos) -> bool {
        forward!(self, queue => queue.is_peer(first, other, quantum))
    }

    fn equals(&self, account: &Account) -> usize {
        forward!(self, queue => queue.equals(account))
    }

    #[inline]
    fn round(&self, account: &Account, accounts: &impl Accounts) -> Option<Round> {
        forward!(self, queue => queue.round(account, accounts))
    }

    #[inline]
    fn peek(&self, accounts: &impl Accounts) -> Option<Id> {
        forward!(self, queue => queue.peek(accounts))
    }
}
