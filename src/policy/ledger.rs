//! The accounts, each beside what its owner keeps about the job.

use std::ops::{Index, IndexMut};

use slab::Slab;

use super::{Account, Id};

/// Entries never move, so a decision copies nothing but an id.
pub(super) struct Ledger<T>(pub Slab<(Account, T)>);

impl<T> Index<Id> for Ledger<T> {
    type Output = Account;

    #[inline]
    fn index(&self, id: Id) -> &Account {
        &self.0[id as usize].0
    }
}

impl<T> IndexMut<Id> for Ledger<T> {
    #[inline]
    fn index_mut(&mut self, id: Id) -> &mut Account {
        &mut self.0[id as usize].0
    }
}
