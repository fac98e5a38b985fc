//! A priority queue that costs O(1) while jobs enter in order, and O(log n) otherwise.

use std::collections::BTreeSet;

use super::{Accounts, Rank};
use crate::policy::account::Place;
use crate::policy::{Id, List};

/// Jobs by [`Account::order`](crate::policy::Account::order), which does not change while they wait.
#[derive(Clone, Default)]
pub(super) struct Lane {
    in_order: List,
    others: BTreeSet<(Rank, Id)>,
    /// A copy, since every switch asks for it.
    first_other: Option<(Rank, Id)>,
}

impl Lane {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.in_order.len() == 0 && self.first_other.is_none()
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

    #[inline]
    pub fn remove(&mut self, id: Id, accounts: &mut impl Accounts) {
        match accounts[id].place {
            Place::Sorted => self.remove_other(id, accounts[id].order()),
            _ => self.in_order.remove(id, accounts),
        }
    }

    fn remove_other(&mut self, id: Id, order: Rank) {
        if self.first_other.is_some_and(|(_, first)| first == id) {
            self.others.pop_first();
            self.first_other = self.others.first().copied();
        } else {
            self.others.remove(&(order, id));
        }
    }

    /// The first job, after its place in the order.
    #[inline(always)]
    pub fn first(&self, accounts: &impl Accounts) -> Option<(Rank, Id)> {
        let Some(id) = self.in_order.first() else { return self.first_other };
        match (self.first_other, accounts[id].order()) {
            (Some(other), order) if other.0 < order => Some(other),
            (_, order) => Some((order, id)),
        }
    }

    fn sort_in(&mut self, id: Id, accounts: &mut impl Accounts) {
        let entry = (accounts[id].order(), id);
        accounts[id].place = Place::Sorted;
        self.others.insert(entry);
        if self.first_other.is_none_or(|first| entry < first) {
            self.first_other = Some(entry);
        }
    }

    fn order_of(id: Id, accounts: &impl Accounts) -> Rank {
        accounts[id].order()
    }
}
