//! The lowest rank runs, and a job's rank follows its age.

use super::line::Line;
use super::queue::Queue;
use super::task::{Levels, Step, Task};
use crate::policy::Ranks;

pub(in crate::harness::simulate) struct Gittins {
    bands: Levels,
    ranks: Vec<f64>,
    line: Line,
    workers: usize,
    left: Vec<Task>,
}

impl Gittins {
    pub fn new(ranks: &Ranks, workers: usize) -> Self {
        Self {
            bands: Levels::new(&ranks.thresholds),
            ranks: ranks.ranks.iter().map(|&rank| rank as f64).collect(),
            line: Line::new(workers),
            workers,
            left: Vec::new(),
        }
    }
}

impl Queue for Gittins {
    fn admit(&mut self, task: Task) {
        self.line.push(self.ranks[task.level], task, self.bands.work(&task));
    }

    fn plan(&mut self) -> f64 {
        self.line.plan(self.workers as f64)
    }

    fn serve(&mut self, step: Step, finish: &mut impl FnMut(Task)) {
        self.line.serve(step, &mut self.left);
        while let Some(task) = self.left.pop() {
            match self.bands.demoted(&task) {
                Some(older) => self.admit(older),
                None => finish(task),
            }
        }
    }
}
