//! A priority queue that costs O(1) while jobs enter in order, and O(log n) otherwise.

use std::collections::BTreeSet;

use super::{Accounts, Rank};
use crate::policy::account::Place;
use crate::policy::{Id, List};

/// Jobs by [`Account::order`](crate::policy::Account::order), which does not change while they wait.
#[derive(Clone, Default)]
pub(super) struct Lane {
    in_order: List,
    others: BTreeSet<(u128, u64, Id)>,
}

impl Lane {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.in_order.len() == 0 && self.others.is_empty()
    }

    pub fn push(&mut self, id: Id, accounts: &mut impl Accounts) {
        let order = accounts[id].order();
        let is_ahead_of = |last: Option<Id>, accounts: &_| {
            last.filter(|&last| Self::order_of(last, accounts) > order)
        };
        // One job that is far behind would keep all later ones out of the list.
        if let Some(last) = is_ahead_of(self.in_order.last(), accounts) {
            self.in_order.remove(last, accounts);
            self.sort_in(last, accounts);
        }
        if is_ahead_of(self.in_order.last(), accounts).is_some() {
            return self.sort_in(id, accounts);
        }
        accounts[id].place = Place::InOrder;
        self.in_order.push(id, accounts);
    }

    pub fn remove(&mut self, id: Id, accounts: &mut impl Accounts) {
        let (key, arrival) = accounts[id].order();
        match accounts[id].place {
            Place::Sorted => _ = self.others.remove(&(key, arrival, id)),
            _ => self.in_order.remove(id, accounts),
        }
    }

    /// The first job, after its place in the order.
    #[inline]
    pub fn first(&self, accounts: &impl Accounts) -> Option<(Rank, Id)> {
        let listed = self.in_order.first().map(|id| (accounts[id].order(), id));
        if self.others.is_empty() {
            return listed;
        }
        let sorted = self.others.first().map(|&(key, arrival, id)| ((key, arrival), id));
        listed.into_iter().chain(sorted).min()
    }

    fn sort_in(&mut self, id: Id, accounts: &mut impl Accounts) {
        let (key, arrival) = accounts[id].order();
        accounts[id].place = Place::Sorted;
        self.others.insert((key, arrival, id));
    }

    fn order_of(id: Id, accounts: &impl Accounts) -> Rank {
        accounts[id].order()
    }
}
