//! Strict levels: `fcfs`, `ps`, `fb`, `tlps` and `mlps`.

use super::cohort::Cohort;
use super::line::Line;
use super::queue::Queue;
use super::task::{Levels, Step, Task, least};
use super::youngest::Youngest;
use crate::policy::{Discipline, Nanos};

enum Members {
    Fcfs(Line),
    Ps(Cohort),
    Fb(Youngest),
}

struct Level {
    members: Members,
    jobs: f64,
}

impl Level {
    #[inline(always)]
    fn plan(&mut self, capacity: f64) -> f64 {
        match &mut self.members {
            Members::Fcfs(line) => line.plan(capacity),
            Members::Ps(cohort) => cohort.plan(capacity / self.jobs),
            Members::Fb(youngest) => youngest.plan(capacity),
        }
    }

    #[inline(always)]
    fn serve(&mut self, step: Step, left: &mut Vec<Task>) {
        match &mut self.members {
            Members::Fcfs(line) => line.serve(step, left),
            Members::Ps(cohort) => cohort.serve(step, left),
            Members::Fb(youngest) => youngest.serve(step, left),
        }
    }
}

pub(in crate::harness::simulate) struct Strict {
    ages: Levels,
    levels: Vec<Level>,
    min_share: f64,
    workers: f64,
    jobs: f64,
    left: Vec<Task>,
}

impl Strict {
    pub fn new(
        disciplines: &[Discipline],
        thresholds: &[Nanos],
        min_share: Option<f64>,
        workers: usize,
    ) -> Self {
        let members = disciplines.iter().map(|discipline| match discipline {
            Discipline::Fcfs => Members::Fcfs(Line::new(workers)),
            Discipline::Ps => Members::Ps(Cohort::default()),
            Discipline::Fb => Members::Fb(Youngest::default()),
        });
        Self {
            ages: Levels::new(thresholds),
            levels: members.map(|members| Level { members, jobs: 0.0 }).collect(),
            min_share: min_share.unwrap_or(0.0),
            workers: workers as f64,
            jobs: 0.0,
            left: Vec::new(),
        }
    }
}

impl Queue for Strict {
    #[inline(always)]
    fn admit(&mut self, task: Task) {
        let (ages, level) = (&self.ages, &mut self.levels[task.level]);
        match &mut level.members {
            Members::Fcfs(line) => line.push(0.0, task, ages.work(&task)),
            Members::Ps(cohort) => cohort.push(task, ages.work(&task)),
            Members::Fb(young) => young.push(task, ages.entry_age(&task), ages.exit_age(&task)),
        }
        level.jobs += 1.0;
        self.jobs += 1.0;
    }

    /// Each lower level has its minimum share set aside. The rest goes to the levels in order, and
    /// none takes more than one worker for each of its jobs.
    #[inline(always)]
    fn plan(&mut self) -> f64 {
        let mut spare = least(self.jobs, self.workers);
        let minimum = self.min_share * spare;
        let set_aside = |level: &Level| least(minimum, level.jobs);
        if minimum > 0.0 {
            spare -= self.levels[1..].iter().map(set_aside).sum::<f64>();
        }
        let mut next = f64::INFINITY;
        for (place, level) in self.levels.iter_mut().enumerate().filter(|(_, l)| l.jobs > 0.0) {
            let own = if place == 0 || minimum == 0.0 { 0.0 } else { set_aside(level) };
            let extra = least(spare, level.jobs - own);
            spare -= extra;
            next = least(next, level.plan(own + extra));
        }
        next
    }

    #[inline(always)]
    fn serve(&mut self, step: Step, finish: &mut impl FnMut(Task)) {
        for level in self.levels.iter_mut().filter(|level| level.jobs > 0.0) {
            level.serve(step, &mut self.left);
        }
        while let Some(task) = self.left.pop() {
            self.levels[task.level].jobs -= 1.0;
            self.jobs -= 1.0;
            match self.ages.demoted(&task) {
                Some(older) => self.admit(older),
                None => finish(task),
            }
        }
    }
}
