//! Foreground-background: the youngest jobs run until they catch up with the next youngest.

use super::cohort::Cohort;
use super::task::{Step, Task};

#[derive(Default)]
pub(super) struct Youngest {
    /// Jobs of equal age, oldest first. A cohort's clock is that age.
    cohorts: Vec<Cohort>,
    /// The cohorts from this one on are running.
    first_running: usize,
}

impl Youngest {
    /// Adds a task that is no older than any other.
    pub fn push(&mut self, task: Task, age: f64, exit_age: f64) {
        match self.cohorts.last_mut() {
            Some(youngest) if youngest.clock <= age => youngest.push_until(task, exit_age),
            _ => {
                let mut cohort = Cohort::default();
                cohort.clock = age;
                cohort.push_until(task, exit_age);
                self.cohorts.push(cohort);
            }
        }
    }

    /// Gives the jobs this many workers, and returns the time until one leaves or catches up.
    pub fn plan(&mut self, capacity: f64) -> f64 {
        let (mut spare, mut next) = (capacity, f64::INFINITY);
        self.first_running = self.cohorts.len();
        for (place, cohort) in self.cohorts.iter_mut().enumerate().rev() {
            if spare <= 0.0 {
                cohort.rate = 0.0;
                break;
            }
            let jobs = cohort.len() as f64;
            next = next.min(cohort.plan((spare / jobs).min(1.0)));
            spare -= jobs;
            self.first_running = place;
        }
        let running = self.first_running..self.cohorts.len();
        running.map(|place| self.time_to_catch_up(place)).fold(next, f64::min)
    }

    pub fn serve(&mut self, step: Step, left: &mut Vec<Task>) {
        for place in (self.first_running..self.cohorts.len()).rev() {
            let catches_up = self.time_to_catch_up(place) <= step.horizon;
            self.cohorts[place].serve(step, left);
            if catches_up {
                let cohort = self.cohorts.remove(place);
                self.cohorts[place - 1].absorb(cohort);
            } else if self.cohorts[place].is_empty() {
                self.cohorts.remove(place);
            }
        }
    }

    fn time_to_catch_up(&self, place: usize) -> f64 {
        match &self.cohorts[..=place] {
            [.., older, younger] if younger.rate > older.rate => {
                (older.clock - younger.clock) / (younger.rate - older.rate)
            }
            _ => f64::INFINITY,
        }
    }
}
