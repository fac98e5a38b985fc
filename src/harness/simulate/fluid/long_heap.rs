//! A priority queue whose cost hardly grows with its length.

use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::mem;

/// A heap of this many tasks fits in a core's own cache.
const RUN_LENGTH: usize = 2048;

/// In a heap of millions, as under overload, every step misses the cache. This one stays small:
/// whenever it fills, it is sorted into a run, and runs are read in order.
pub(super) struct LongHeap<T> {
    recent: BinaryHeap<T>,
    runs: BinaryHeap<Run<T>>,
}

/// Ordered by its greatest item. The others are in rising order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Run<T> {
    greatest: T,
    others: Vec<T>,
}

impl<T> Default for LongHeap<T> {
    fn default() -> Self {
        Self { recent: BinaryHeap::new(), runs: BinaryHeap::new() }
    }
}

impl<T: Ord> LongHeap<T> {
    #[inline(always)]
    pub fn push(&mut self, item: T) {
        if self.recent.len() >= RUN_LENGTH {
            self.make_run();
        }
        self.recent.push(item);
    }

    /// The greatest item.
    #[inline(always)]
    pub fn peek(&self) -> Option<&T> {
        match self.runs.peek() {
            None => self.recent.peek(),
            Some(run) => self.recent.peek().max(Some(&run.greatest)),
        }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<T> {
        match self.runs.peek() {
            Some(run) if Some(&run.greatest) > self.recent.peek() => self.pop_from_run(),
            _ => self.recent.pop(),
        }
    }

    pub fn append(&mut self, other: &mut Self) {
        self.recent.append(&mut other.recent);
        self.runs.append(&mut other.runs);
    }

    #[cold]
    fn make_run(&mut self) {
        let mut others = mem::take(&mut self.recent).into_vec();
        others.sort_unstable();
        self.runs.extend(others.pop().map(|greatest| Run { greatest, others }));
    }

    fn pop_from_run(&mut self) -> Option<T> {
        let mut run = self.runs.peek_mut()?;
        // A few long jobs must not keep a whole run's memory.
        if run.others.len() < run.others.capacity() / 16 {
            run.others.shrink_to_fit();
        }
        Some(match run.others.pop() {
            Some(next) => mem::replace(&mut run.greatest, next),
            None => PeekMut::pop(run).greatest,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_gives_what_a_plain_heap_gives() {
        let (mut long, mut other) = (LongHeap::default(), LongHeap::default());
        let mut plain = BinaryHeap::new();
        for step in 0..20 * RUN_LENGTH {
            let item = step * 7919 % 10_007;
            long.push(item);
            plain.push(item);
            other.push(item / 2);
            if step % 3 == 0 {
                assert_eq!(long.pop(), plain.pop());
            }
        }
        long.append(&mut other);
        plain.extend((0..20 * RUN_LENGTH).map(|step| step * 7919 % 10_007 / 2));
        while let Some(item) = plain.pop() {
            assert_eq!((long.peek().copied(), long.pop()), (Some(item), Some(item)));
        }
        assert_eq!(long.pop(), None);
    }
}
