//! Weighted sharing: `dps` and `mldps`.

use super::cohort::Cohort;
use super::queue::Queue;
use super::task::{Levels, Step, Task, least};
use crate::policy::Nanos;

/// With no more groups than this, an empty one is kept for the sake of its allocation.
const KEPT_GROUPS: usize = 8;

struct Group {
    weight: f64,
    /// The weight of all jobs in this group and the lighter ones.
    weight_from_here: f64,
    cohort: Cohort,
}

/// Jobs that share workers in proportion to their weights, with at most one worker each.
#[derive(Default)]
pub(super) struct Sharing {
    /// One for each weight, heaviest first. Each has a clock of its own, so that weights far apart
    /// cost no precision.
    groups: Vec<Group>,
}

impl Sharing {
    pub fn len(&self) -> usize {
        self.groups.iter().map(|group| group.cohort.len()).sum()
    }

    /// Adds a task that leaves after `work`.
    #[inline(always)]
    pub fn push(&mut self, weight: f64, task: Task, work: f64) {
        if self.groups.len() > KEPT_GROUPS {
            self.groups.retain(|group| !group.cohort.is_empty());
        }
        let place = self.groups.partition_point(|group| group.weight > weight);
        if self.groups.get(place).is_none_or(|group| group.weight != weight) {
            let group = Group { weight, weight_from_here: 0.0, cohort: Cohort::default() };
            self.groups.insert(place, group);
        }
        self.groups[place].cohort.push(task, work);
    }

    /// Shares out the workers by water-filling, and returns the time until a job leaves.
    #[inline(always)]
    pub fn plan(&mut self, workers: usize) -> f64 {
        let mut total = 0.0;
        for group in self.groups.iter_mut().rev() {
            total += group.weight * group.cohort.len() as f64;
            group.weight_from_here = total;
        }
        let (mut spare, mut next) = (workers as f64, f64::INFINITY);
        let mut rate_per_weight = None;
        for group in self.groups.iter_mut().filter(|group| !group.cohort.is_empty()) {
            let rate = if rate_per_weight.is_none() && group.weight * spare > group.weight_from_here
            {
                spare -= group.cohort.len() as f64;
                1.0
            } else {
                group.weight * *rate_per_weight.get_or_insert(spare / group.weight_from_here)
            };
            next = least(next, group.cohort.plan(rate));
        }
        next
    }

    #[inline(always)]
    pub fn serve(&mut self, step: Step, left: &mut Vec<Task>) {
        for group in &mut self.groups {
            group.cohort.serve(step, left);
        }
    }
}

pub(in crate::harness::simulate) struct Weighted {
    ages: Levels,
    level_weights: Vec<f64>,
    class_weights: Vec<f64>,
    workers: usize,
    sharing: Sharing,
    left: Vec<Task>,
}

impl Weighted {
    pub fn new(
        level_weights: &[f64],
        thresholds: &[Nanos],
        class_weights: &[f64],
        workers: usize,
    ) -> Self {
        Self {
            ages: Levels::new(thresholds),
            level_weights: level_weights.to_vec(),
            class_weights: class_weights.to_vec(),
            workers,
            sharing: Sharing::default(),
            left: Vec::new(),
        }
    }
}

impl Queue for Weighted {
    #[inline(always)]
    fn admit(&mut self, task: Task) {
        let weight = self.level_weights[task.level] * self.class_weights[task.job.class];
        self.sharing.push(weight, task, self.ages.work(&task));
    }

    #[inline(always)]
    fn plan(&mut self) -> f64 {
        self.sharing.plan(self.workers)
    }

    #[inline(always)]
    fn serve(&mut self, step: Step, finish: &mut impl FnMut(Task)) {
        self.sharing.serve(step, &mut self.left);
        while let Some(task) = self.left.pop() {
            match self.ages.demoted(&task) {
                Some(older) => self.admit(older),
                None => finish(task),
            }
        }
    }
}
