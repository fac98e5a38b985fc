//! Jobs that all run at one rate.

use super::long_heap::LongHeap;
use super::task::{Keyed, Step, Task};
use crate::workload::Job;

/// One clock counts the work that each member receives, and a member leaves at a set reading.
#[derive(Default)]
pub(super) struct Cohort {
    pub clock: f64,
    pub rate: f64,
    members: LongHeap<Keyed<(Job, usize)>>,
    len: usize,
}

impl Cohort {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Adds a task that leaves after this much work.
    #[inline(always)]
    pub fn push(&mut self, task: Task, work: f64) {
        if self.is_empty() {
            // A small reading keeps the most precision.
            self.clock = 0.0;
        }
        self.push_until(task, self.clock + work);
    }

    /// Adds a task that leaves at this reading of the clock.
    #[inline(always)]
    pub fn push_until(&mut self, task: Task, reading: f64) {
        self.len += 1;
        self.members.push(Keyed { key: reading, index: task.index, value: (task.job, task.level) });
    }

    /// Takes in the members of a cohort whose clock reads the same.
    pub fn absorb(&mut self, mut other: Self) {
        self.len += other.len;
        self.members.append(&mut other.members);
    }

    /// Sets each member's rate, and returns the time until the first one leaves.
    #[inline(always)]
    pub fn plan(&mut self, rate: f64) -> f64 {
        self.rate = rate;
        match self.members.peek() {
            Some(first) if rate > 0.0 => (first.key - self.clock) / rate,
            _ => f64::INFINITY,
        }
    }

    #[inline(always)]
    pub fn serve(&mut self, step: Step, left: &mut Vec<Task>) {
        if self.rate <= 0.0 {
            return;
        }
        // The horizon is further past the step than this product can round, short of underflow.
        let reach = self.rate * step.horizon + f64::MIN_POSITIVE;
        while self.members.peek().is_some_and(|first| first.key - self.clock <= reach)
            && let Some(Keyed { index, value: (job, level), .. }) = self.members.pop()
        {
            self.len -= 1;
            left.push(Task { index, job, level });
        }
        self.clock += self.rate * step.time;
    }
}
