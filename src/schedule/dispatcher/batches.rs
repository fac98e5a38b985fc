//! What a worker's batch needs of the order.

use super::{Dispatcher, Running};
use crate::policy::queue::{Queue, Round};
use crate::policy::{Id, NEVER, Nanos};
use crate::schedule::AT_ONCE;

impl<T> Dispatcher<T> {
    /// How long a member may run at a time while others wait.
    pub fn slice(&self, id: Id) -> Nanos {
        self.turn(id).min(self.levels.left(&self.accounts[id]))
    }

    /// See [`Queue::is_peer`].
    pub fn is_peer(&self, first: Id, other: Id) -> bool {
        let (queue, first, other) =
            (self.queue_of(first), &self.accounts[first], &self.accounts[other]);
        first.tenant == other.tenant && queue.is_peer(first, other, self.quantum)
    }

    /// See [`Queue::equals`].
    pub fn equals(&self, id: Id) -> usize {
        self.queue_of(id).equals(&self.accounts[id])
    }

    /// See [`Queue::round`].
    #[inline]
    pub fn round(&self, id: Id) -> Option<Round> {
        let account = &self.accounts[id];
        let round = self.queue_of(id).round(account).filter(|_| !self.tenants.are_in_use())?;
        Some(Round { stay: round.stay.min(self.levels.left(account)), ..round })
    }

    /// The first that waits in the queue that `member` belongs to.
    pub fn peek(&self, member: Id) -> Option<Id> {
        self.queue_of(member).peek(&self.accounts)
    }

    pub fn pop_peeked(&mut self, id: Id) {
        let tenant = self.accounts[id].tenant;
        self.tenants[tenant].queue.pop_peeked(&mut self.accounts);
        self.tenants.take_one(tenant);
        self.waiting -= 1;
    }

    /// Gives a free worker to a batch, which ranks as the stopped account `id` does.
    pub fn lend(&mut self, worker: usize, now: Nanos, id: Id) {
        self.free -= 1;
        let deadline = now + self.quantum;
        self.run(worker, Running { id, started: now, billed_until: NEVER, deadline });
    }

    /// The batch is over, and its worker runs the stopped account `id`.
    pub fn take_back(&mut self, worker: usize, id: Id, started: Nanos, deadline: Nanos) {
        let is_outranked = self.running[worker].as_ref().is_some_and(|r| r.deadline == AT_ONCE);
        let deadline = if is_outranked { AT_ONCE } else { deadline };
        self.run(worker, Running { id, started, billed_until: started, deadline });
    }
}
