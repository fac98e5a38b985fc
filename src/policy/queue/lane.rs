//! A priority queue that costs O(1) while jobs enter in order.

use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};

use crate::policy::Account;

/// A waiting job.
pub(in crate::policy) struct Entry<T> {
    pub account: Account,
    pub job: T,
}

// Reversed, because the standard heap gives its greatest first.
impl<T> Ord for Entry<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.account.order().cmp(&self.account.order())
    }
}

impl<T> PartialOrd for Entry<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Entry<T> {
    fn eq(&self, other: &Self) -> bool {
        self.account.order() == other.account.order()
    }
}

impl<T> Eq for Entry<T> {}

/// Jobs by [`Account::order`]. Those that enter in order stay in a ring, the rest go to a heap.
pub(super) struct Lane<T> {
    ordered: VecDeque<Entry<T>>,
    others: BinaryHeap<Entry<T>>,
}

impl<T> Lane<T> {
    pub fn new() -> Self {
        Self { ordered: VecDeque::new(), others: BinaryHeap::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.ordered.is_empty() && self.others.is_empty()
    }

    #[inline]
    pub fn push(&mut self, entry: Entry<T>) {
        let order = entry.account.order();
        let follows = |earlier: &Entry<T>| earlier.account.order() <= order;
        let len = self.ordered.len();
        if self.ordered.back().is_none_or(follows) {
            self.ordered.push_back(entry);
        } else if len == 1 || follows(&self.ordered[len - 2]) {
            // One job that is far behind would keep all later ones out of the ring.
            self.others.push(std::mem::replace(&mut self.ordered[len - 1], entry));
        } else {
            self.others.push(entry);
        }
    }

    #[inline]
    pub fn peek(&self) -> Option<&Account> {
        let first = if self.ring_is_first() { self.ordered.front() } else { self.others.peek() };
        first.map(|entry| &entry.account)
    }

    #[inline]
    pub fn pop(&mut self) -> Option<Entry<T>> {
        if self.ring_is_first() { self.ordered.pop_front() } else { self.others.pop() }
    }

    pub fn drain(&mut self, into: &mut Vec<Entry<T>>) {
        into.extend(self.ordered.drain(..).chain(self.others.drain()));
    }

    #[inline]
    fn ring_is_first(&self) -> bool {
        let Some(other) = self.others.peek() else { return true };
        self.ordered.front().is_some_and(|front| front.account.order() <= other.account.order())
    }
}
