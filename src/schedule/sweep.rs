//! Taking accounts out of the queue before their turn: those with no waiting job, and those that
//! have been made young. A queue gives up only its first account, so this is a pass over all of it.

use super::{AccountState, Link, Schedule};
use crate::policy::{Id, Nanos};

/// Accounts with no waiting job are swept out of the queue once they may be this part of it.
const QUEUED_PER_EMPTY_ACCOUNT: usize = 8;
/// The work that is done, for each queued account, between two sweeps for young ones.
const WORK_PER_QUEUED: Nanos = 2_000;

#[derive(Default)]
pub(super) struct Sweeps {
    /// At least as many as the queued accounts whose waiting jobs were all cancelled.
    emptied: usize,
    /// By the floor's clock.
    next_for_young: Nanos,
}

impl<L: Link> Schedule<L> {
    /// Sees to it that an account with no waiting job does not stay for long.
    pub(super) fn drop_if_empty(&mut self, now: Nanos, leader: Id) {
        if self.first_waiting(leader).is_some() {
            return;
        }
        match self.jobs[leader].account_state {
            AccountState::Out => self.release(leader),
            AccountState::Suspended => {
                self.resume(leader);
                self.release(leader);
            }
            AccountState::Queued => {
                self.sweeps.emptied += 1;
                let is_worth_it =
                    self.sweeps.emptied * QUEUED_PER_EMPTY_ACCOUNT >= self.jobs.waiting();
                // Another job is to be the favourite at once.
                if is_worth_it || self.jobs[leader].is_favoured {
                    self.sweep(now);
                }
            }
            AccountState::Running { .. } | AccountState::Stopped => {}
        }
    }

    /// An account that was made young outside its turn must not wait for the turn of an old one.
    #[cold]
    pub(super) fn withdraw_if_reset(&mut self, now: Nanos, leader: Id) {
        match self.jobs[leader].account_state {
            _ if !self.jobs[leader].is_reset => {}
            AccountState::Suspended => {
                self.resume(leader);
                self.requeue_resumed(now, leader);
            }
            AccountState::Queued if self.floor.now() >= self.sweeps.next_for_young => {
                self.sweeps.next_for_young =
                    self.floor.now() + WORK_PER_QUEUED * self.jobs.waiting() as Nanos;
                self.sweep(now);
            }
            _ => {}
        }
    }

    #[cold]
    fn sweep(&mut self, now: Nanos) {
        self.sweeps.emptied = 0;
        let (kept, swept): (Vec<_>, Vec<_>) = (self.jobs.take_waiting().into_iter())
            .partition(|&id| self.first_waiting(id).is_some() && !self.jobs[id].is_reset);
        kept.into_iter().for_each(|leader| self.jobs.requeue(leader));
        swept.iter().for_each(|&leader| self.jobs[leader].account_state = AccountState::Stopped);
        for leader in swept {
            let waits = self.first_waiting(leader).is_some();
            self.leave(now, leader);
            if waits {
                self.present(now, leader, false);
            }
        }
    }
}
