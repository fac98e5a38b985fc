//! Jobs that run in order of a key, each on a worker of its own.

use std::collections::BinaryHeap;

use super::task::{Keyed, Step, Task};

struct Waiting {
    task: Task,
    work: f64,
}

pub(super) struct Line {
    /// The first job for each worker, in order. Only these can run.
    front: Vec<Keyed<Waiting>>,
    rest: BinaryHeap<Keyed<Waiting>>,
    workers: usize,
    capacity: f64,
}

/// With a capacity of 2.5, two jobs get a whole worker and the third gets half of one.
fn rates(capacity: f64) -> impl Iterator<Item = f64> {
    (0..).map(move |ahead: u32| (capacity - f64::from(ahead)).min(1.0)).take_while(|&r| r > 0.0)
}

impl Line {
    pub fn new(workers: usize) -> Self {
        Self { front: Vec::new(), rest: BinaryHeap::new(), workers, capacity: 0.0 }
    }

    pub fn len(&self) -> usize {
        self.front.len() + self.rest.len()
    }

    /// Adds a task that leaves after `work`.
    pub fn push(&mut self, key: f64, task: Task, work: f64) {
        let entry = Keyed { key, index: task.index, value: Waiting { task, work } };
        let place = self.front.partition_point(|ahead| *ahead > entry);
        self.front.insert(place, entry);
        if self.front.len() > self.workers {
            self.rest.extend(self.front.pop());
        }
    }

    /// Takes out the first task, with the work that it has left, if it is the one with this index.
    pub fn pop_if_first(&mut self, index: u64) -> Option<(Task, f64)> {
        if self.front.first()?.index != index {
            return None;
        }
        let Waiting { task, work } = self.front.remove(0).value;
        self.front.extend(self.rest.pop());
        Some((task, work))
    }

    /// Gives the jobs that can run new keys, from the work that they have left. No key may rise.
    pub fn lower_keys(&mut self, key: impl Fn(&Task, f64) -> f64) {
        for entry in &mut self.front {
            entry.key = key(&entry.value.task, entry.value.work);
        }
        self.front.sort_by(|a, b| b.cmp(a));
    }

    /// Gives the line this many workers, and returns the time until a job leaves.
    pub fn plan(&mut self, capacity: f64) -> f64 {
        self.capacity = capacity;
        let running = self.front.iter().zip(rates(capacity));
        running.map(|(entry, rate)| entry.value.work / rate).fold(f64::INFINITY, f64::min)
    }

    pub fn serve(&mut self, step: Step, left: &mut Vec<Task>) {
        let mut rates = rates(self.capacity);
        self.front.retain_mut(|Keyed { value: Waiting { task, work }, .. }| {
            let Some(rate) = rates.next() else { return true };
            let stays = *work / rate > step.horizon;
            *work -= rate * step.time;
            if !stays {
                left.push(*task);
            }
            stays
        });
        while self.front.len() < self.workers
            && let Some(next) = self.rest.pop()
        {
            self.front.push(next);
        }
    }
}
