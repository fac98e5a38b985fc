//! What every exact queue is made of.

use std::cmp::Ordering;

use crate::policy::Nanos;
use crate::policy::duration::to_seconds;
use crate::workload::Job;

/// A job that is in the queue.
#[derive(Debug, Clone, Copy)]
pub(in crate::harness::simulate) struct Task {
    /// Its place in the order of arrival.
    pub index: u64,
    pub job: Job,
    pub level: usize,
}

/// A stretch of time in which no rate changes.
#[derive(Debug, Clone, Copy)]
pub(in crate::harness::simulate) struct Step {
    pub time: f64,
    /// A hair more than `time`. Whatever is due by then happens in this step.
    pub horizon: f64,
}

/// An entry that a `BinaryHeap` yields lowest key first, with ties in order of arrival.
#[derive(Debug)]
pub(super) struct Keyed<T> {
    pub key: f64,
    pub index: u64,
    pub value: T,
}

impl<T> Ord for Keyed<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        let by_key = other.key.partial_cmp(&self.key).unwrap_or(Ordering::Equal);
        by_key.then(other.index.cmp(&self.index))
    }
}

impl<T> PartialOrd for Keyed<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Keyed<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T> Eq for Keyed<T> {}

/// The ages at which levels start and end, from zero to infinity.
pub(super) struct Levels(Vec<f64>);

impl Levels {
    pub fn new(thresholds: &[Nanos]) -> Self {
        let ages = [0].iter().chain(thresholds).map(|&age| to_seconds(age));
        Self(ages.chain([f64::INFINITY]).collect())
    }

    /// The task's age when it entered its level.
    pub fn entry_age(&self, task: &Task) -> f64 {
        self.0[task.level]
    }

    /// The task's age when it will leave its level.
    pub fn exit_age(&self, task: &Task) -> f64 {
        least(task.job.size, self.0[task.level + 1])
    }

    /// The work that the task needs in its level.
    pub fn work(&self, task: &Task) -> f64 {
        self.exit_age(task) - self.entry_age(task)
    }

    /// The task one level down, unless it finishes in this one.
    pub fn demoted(&self, task: &Task) -> Option<Task> {
        let level = task.level + 1;
        (task.job.size > self.0[level]).then_some(Task { level, ..*task })
    }
}

/// `f64::min` spends several instructions on NaN, which cannot occur here.
#[inline]
pub(super) fn least(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}
