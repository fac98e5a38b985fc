//! Where jobs and their accounts are kept. They never move, so a decision copies nothing but an id.

use std::ops::{Index, IndexMut};

use super::{Job, JobState, Link, Ticket};
use crate::policy::{Account, Id};

/// The `arrival` of an entry that is not in use. Real ones count from 1.
const CLOSED: u64 = 0;

/// Not a `Slab`: a switch looks up one entry a dozen times, and asking each time whether it is
/// vacant was a tenth of its cost. Here a closed entry stays as it was until its id is used again.
#[derive(Default)]
pub(super) struct Jobs<L: Link> {
    pub accounts: Accounts<L>,
    closed: Vec<Id>,
    arrivals: u64,
    pub alive: usize,
    /// Those in [`JobState::Waiting`].
    pub waiting: usize,
}

/// The same entries, as run queues see them.
#[derive(Default)]
pub(super) struct Accounts<L: Link>(Vec<Job<L>>);

impl<L: Link> Jobs<L> {
    /// Gives a new job its id, and its place in the order of arrival.
    #[inline]
    pub fn open(&mut self, mut job: Job<L>) -> Ticket {
        self.arrivals += 1;
        job.account.arrival = self.arrivals;
        let id = self.closed.pop().unwrap_or(self.accounts.0.len() as Id);
        match self.accounts.0.get_mut(id as usize) {
            Some(entry) => *entry = job,
            None => self.accounts.0.push(job),
        }
        Ticket { arrival: self.arrivals, id }
    }

    #[inline]
    pub fn close(&mut self, id: Id) {
        assert!(self[id].account.arrival != CLOSED, "a record is closed once");
        self[id].account.arrival = CLOSED;
        self.closed.push(id);
    }

    pub fn ticket(&self, id: Id) -> Ticket {
        Ticket { arrival: self[id].account.arrival, id }
    }

    pub fn is_alive(&self, ticket: Ticket) -> bool {
        self.ticket(ticket.id) == ticket && self[ticket.id].state != JobState::Over
    }

    /// The account that a job runs on.
    #[inline(always)]
    pub fn account_of(&self, id: Id) -> &Account {
        &self[self[id].leader].account
    }

    pub fn ids(&self) -> Vec<Id> {
        (0..self.accounts.0.len() as Id).filter(|&id| self[id].account.arrival != CLOSED).collect()
    }
}

/// Tests count these look-ups, to show that no call searches through the jobs.
macro_rules! index {
    ($table:ident, $output:ty, ($($entries:tt)*), ($($field:tt)*)) => {
        impl<L: Link> Index<Id> for $table<L> {
            type Output = $output;

            #[inline(always)]
            fn index(&self, id: Id) -> &$output {
                #[cfg(test)]
                super::tests::count_look_up();
                &self $($entries)* [id as usize] $($field)*
            }
        }

        impl<L: Link> IndexMut<Id> for $table<L> {
            #[inline(always)]
            fn index_mut(&mut self, id: Id) -> &mut $output {
                #[cfg(test)]
                super::tests::count_look_up();
                &mut self $($entries)* [id as usize] $($field)*
            }
        }
    };
}

index!(Jobs, Job<L>, (.accounts.0), ());
index!(Accounts, Account, (.0), (.account));
