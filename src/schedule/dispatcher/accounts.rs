//! Where accounts are kept. They never move, so a decision copies nothing but an id.

use std::ops::{Index, IndexMut};

use crate::policy::{Account, Id};

/// Not a `Slab`: a switch looks up one entry a dozen times, and asking each time whether it is
/// vacant was a tenth of its cost. Here a closed entry stays as it was until its id is used again.
pub(super) struct Accounts<T> {
    pub entries: Vec<(Account, T)>,
    closed: Vec<Id>,
}

/// Arrivals count from 1.
const CLOSED: u64 = 0;

impl<T> Accounts<T> {
    pub fn new() -> Self {
        Self { entries: Vec::new(), closed: Vec::new() }
    }

    pub fn contains(&self, id: Id) -> bool {
        self[id].arrival != CLOSED
    }

    #[inline]
    pub fn open(&mut self, account: Account, value: T) -> Id {
        let Some(id) = self.closed.pop() else {
            self.entries.push((account, value));
            return self.entries.len() as Id - 1;
        };
        self.entries[id as usize] = (account, value);
        id
    }

    #[inline]
    pub fn close(&mut self, id: Id) {
        assert!(self.contains(id), "an account is closed once");
        self[id].arrival = CLOSED;
        self.closed.push(id);
    }
}

impl<T> Index<Id> for Accounts<T> {
    type Output = Account;

    #[inline(always)]
    fn index(&self, id: Id) -> &Account {
        &self.entries[id as usize].0
    }
}

impl<T> IndexMut<Id> for Accounts<T> {
    #[inline(always)]
    fn index_mut(&mut self, id: Id) -> &mut Account {
        &mut self.entries[id as usize].0
    }
}
