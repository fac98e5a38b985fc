//! A priority queue that costs O(1) while jobs enter in order.

use std::cmp::Reverse;
use std::collections::VecDeque;

use dary_heap::QuaternaryHeap;

use crate::policy::{Account, Id};

/// A waiting job, with a copy of its place in the order so that sorting touches no account.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    key: u128,
    arrival: u64,
    id: Id,
}

/// Jobs by [`Account::order`]. Those that enter in order stay in a ring, the rest go to a heap.
#[derive(Clone, Default)]
pub(super) struct Lane {
    ordered: VecDeque<Entry>,
    /// Four children to a node halve the cache misses of a long queue.
    others: QuaternaryHeap<Reverse<Entry>>,
}

impl Lane {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.ordered.is_empty() && self.others.is_empty()
    }

    pub fn push(&mut self, id: Id, account: &Account) {
        let entry = Entry { key: account.key(), arrival: account.arrival, id };
        let len = self.ordered.len();
        if self.ordered.back().is_none_or(|last| *last <= entry) {
            self.ordered.push_back(entry);
        } else if len == 1 || self.ordered[len - 2] <= entry {
            // One job that is far behind would keep all later ones out of the ring.
            self.others.push(Reverse(std::mem::replace(&mut self.ordered[len - 1], entry)));
        } else {
            self.others.push(Reverse(entry));
        }
    }

    /// The [`Account::order`] of the first job.
    #[inline]
    pub fn first(&self) -> Option<(u128, u64)> {
        self.first_entry().map(|entry| (entry.key, entry.arrival))
    }

    pub fn peek(&self) -> Option<Id> {
        self.first_entry().map(|entry| entry.id)
    }

    pub fn pop(&mut self) -> Option<Id> {
        if self.ring_is_first() {
            self.ordered.pop_front().map(|entry| entry.id)
        } else {
            self.others.pop().map(|other| other.0.id)
        }
    }

    pub fn drain(&mut self, into: &mut Vec<Id>) {
        into.extend(self.ordered.drain(..).map(|entry| entry.id));
        into.extend(self.others.drain().map(|other| other.0.id));
    }

    #[inline]
    fn first_entry(&self) -> Option<&Entry> {
        let other = self.others.peek().map(|other| &other.0);
        if self.ring_is_first() { self.ordered.front() } else { other }
    }

    #[inline]
    fn ring_is_first(&self) -> bool {
        let Some(Reverse(other)) = self.others.peek() else { return true };
        self.ordered.front().is_some_and(|front| front <= other)
    }
}
