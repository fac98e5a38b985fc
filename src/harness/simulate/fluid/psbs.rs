//! Practical size-based scheduling (Dell'Amico, Carra and Michiardi 2015).

use std::collections::BinaryHeap;

use super::line::Line;
use super::queue::Queue;
use super::task::{Keyed, Step, Task};
use super::weighted::Sharing;

/// Weights are summed in fixed point, so that a heavy job leaves no rounding error behind.
const WEIGHT_UNIT: f64 = (1_u64 << 60) as f64;

/// A DPS queue that is fed the estimates, and advances by the work that is really done.
#[derive(Default)]
struct Emulation {
    clock: f64,
    /// Each job's weight, by the reading of the clock at which it finishes here.
    finishes: BinaryHeap<Keyed<u128>>,
    weight: u128,
    rate: f64,
}

impl Emulation {
    /// Returns the reading at which the task will finish.
    fn push(&mut self, task: &Task, weight: f64) -> f64 {
        let key = self.clock + task.job.estimate / weight;
        let value = (weight * WEIGHT_UNIT) as u128;
        self.weight += value;
        self.finishes.push(Keyed { key, index: task.index, value });
        key
    }

    fn plan(&mut self, busy_workers: usize) -> f64 {
        self.rate = match self.weight {
            0 => 0.0,
            weight => busy_workers as f64 * WEIGHT_UNIT / weight as f64,
        };
        self.time_to_finish()
    }

    fn time_to_finish(&self) -> f64 {
        self.finishes.peek().map_or(f64::INFINITY, |first| (first.key - self.clock) / self.rate)
    }

    fn serve(&mut self, step: Step, mut finish: impl FnMut(u64)) {
        while self.time_to_finish() <= step.horizon
            && let Some(first) = self.finishes.pop()
        {
            self.weight -= first.value;
            finish(first.index);
        }
        self.clock += self.rate * step.time;
    }

    fn clear(&mut self) {
        self.finishes.clear();
        (self.clock, self.weight) = (0.0, 0);
    }
}

pub(in crate::harness::simulate) struct Psbs {
    emulation: Emulation,
    /// Jobs that have not finished in the emulation, in the order in which they will.
    on_time: Line,
    late: Sharing,
    class_weights: Vec<f64>,
    workers: usize,
    left: Vec<Task>,
}

impl Psbs {
    pub fn new(class_weights: &[f64], workers: usize) -> Self {
        Self {
            emulation: Emulation::default(),
            on_time: Line::new(workers),
            late: Sharing::default(),
            class_weights: class_weights.to_vec(),
            workers,
            left: Vec::new(),
        }
    }
}

impl Queue for Psbs {
    fn admit(&mut self, task: Task) {
        if self.on_time.len() + self.late.len() == 0 {
            self.emulation.clear();
        }
        let finish = self.emulation.push(&task, self.class_weights[task.job.class]);
        self.on_time.push(finish, task, task.job.size);
    }

    fn plan(&mut self) -> f64 {
        let late = self.late.len();
        let emulated = self.emulation.plan(self.workers.min(late + self.on_time.len()));
        let on_time = self.on_time.plan(self.workers.saturating_sub(late) as f64);
        self.late.plan(self.workers).min(on_time).min(emulated)
    }

    fn serve(&mut self, step: Step, finish: &mut impl FnMut(Task)) {
        self.late.serve(step, &mut self.left);
        self.on_time.serve(step, &mut self.left);
        self.left.drain(..).for_each(finish);
        self.emulation.serve(step, |index| {
            if let Some((task, work)) = self.on_time.pop_if_first(index) {
                self.late.push(self.class_weights[task.job.class], task, work);
            }
        });
    }
}
