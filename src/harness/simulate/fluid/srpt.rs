//! Shortest remaining processing time, by estimates.

use super::line::Line;
use super::queue::Queue;
use super::task::{Step, Task};

pub(in crate::harness::simulate) struct Srpt {
    line: Line,
    workers: usize,
    left: Vec<Task>,
}

impl Srpt {
    pub fn new(workers: usize) -> Self {
        Self { line: Line::new(workers), workers, left: Vec::new() }
    }
}

impl Queue for Srpt {
    fn admit(&mut self, task: Task) {
        // Running only improves a job's place, so keys matter only when another job arrives.
        self.line.lower_keys(|task, work| (task.job.estimate - task.job.size + work).max(0.0));
        self.line.push(task.job.estimate, task, task.job.size);
    }

    fn plan(&mut self) -> f64 {
        self.line.plan(self.workers as f64)
    }

    fn serve(&mut self, step: Step, finish: &mut impl FnMut(Task)) {
        self.line.serve(step, &mut self.left);
        self.left.drain(..).for_each(finish);
    }
}
