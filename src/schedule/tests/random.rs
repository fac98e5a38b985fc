//! Every feature at once, at random: no job is lost, and no worker is idle while one waits.

use std::collections::HashMap;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::policy::NEVER;
use crate::schedule::replay::{Event, Fate, Work};
use crate::schedule::{Limits, Phase, Role, Ticket, WhenFull};

const POLICIES: [&str; 9] =
    ["default", "default", "fcfs", "ps", "fb", "tlps:1ms,min-share=5%", "dps", "srpt", "psbs"];
const WEIGHTS: [f64; 2] = [1.0, 3.0];

struct Trial {
    replay: Replay,
    random: StdRng,
    alive: HashMap<u64, Ticket>,
    parked: Vec<u64>,
    spawned: u64,
}

impl Trial {
    fn work(&mut self, name: u64) -> Work {
        let most = if self.random.random_bool(0.01) { 30 * MS } else { 30 * US };
        Work { name, size: self.random.random_range(0..most), parks: self.random.random_bool(0.4) }
    }

    fn spawn(&mut self, has_tenants: bool) {
        let (random, workers) = (&mut self.random, &self.replay.schedule.workers);
        let worker = workers.choose(random).unwrap();
        let is_sub_job = worker.role == Role::InOrder && random.random_bool(0.2);
        let request = Request {
            class: random.random_bool(0.3).then_some(1),
            tenant: (has_tenants && random.random_bool(0.5)).then(|| random.random_range(0..5)),
            estimate: Some(random.random_range(0..MS)),
            age: random.random_bool(0.03).then(|| random.random_range(0..50 * MS)),
            time_limit: random.random_bool(0.1).then(|| random.random_range(0..20 * MS)),
            exempt: random.random_bool(0.01),
            essential: random.random_bool(0.02),
            attached: random.random_bool(0.5),
            parent: is_sub_job.then_some(worker.id),
            when_full: *[WhenFull::Admit, WhenFull::Reject].choose(random).unwrap(),
            ..request()
        };
        self.spawned += 1;
        let work = self.work(self.spawned);
        self.alive.extend(self.replay.spawn(work, &request).map(|ticket| (work.name, ticket)));
    }

    fn run(&mut self, end: Nanos) {
        while let Some(Event { name, fate, .. }) = self.replay.run(end) {
            match fate {
                Fate::Parked => self.parked.push(name),
                _ => assert!(self.alive.remove(&name).is_some(), "job {name} ended twice"),
            }
        }
    }

    fn wake_one(&mut self) {
        let name = self.parked.swap_remove(self.random.random_range(0..self.parked.len()));
        if let Some(&ticket) = self.alive.get(&name) {
            let work = self.work(name);
            self.replay.wake(ticket, work);
        }
    }
}

#[test]
fn every_job_ends_once_and_leaves_nothing_behind() {
    for seed in 0..120 {
        let mut random = StdRng::seed_from_u64(seed);
        let count = *[1, 2, 3, 8].choose(&mut random).unwrap();
        let max_ready = random.random_bool(0.5).then_some(40);
        let limits = Limits { max_ready, by_delay: random.random(), shed_old: random.random() };
        let policy = POLICIES.choose(&mut random).unwrap().parse().unwrap();
        let replay = Replay::new(&policy, &WEIGHTS, Settings { limits, ..workers(count) });
        let (has_tenants, longest_step) = (random.random(), random.random_range(20..400) * US);
        let mut trial =
            Trial { replay, random, alive: HashMap::new(), parked: Vec::new(), spawned: 0 };
        for _ in 0..5000 {
            let now = trial.replay.now;
            match trial.random.random_range(0..1000) {
                0 => {
                    let policy = POLICIES.choose(&mut trial.random).unwrap().parse().unwrap();
                    trial.replay.schedule.set_policy(now, &policy, &WEIGHTS);
                }
                1..50 => {
                    let name = trial.spawned.saturating_sub(trial.random.random_range(0..200));
                    trial.alive.get(&name).inspect(|&&job| trial.replay.schedule.abort(now, job));
                }
                50..400 if !trial.parked.is_empty() => trial.wake_one(),
                _ => trial.spawn(has_tenants),
            }
            let step = trial.random.random_range(0..longest_step) / count as Nanos;
            trial.run(now + step);
        }
        if seed % 2 == 0 {
            trial.replay.schedule.close(trial.replay.now, Phase::Cancelling);
        }
        trial.run(NEVER);
        assert_eq!(trial.replay.schedule.backlog(), 0, "seed {seed}: a job waits for idle workers");
        while !trial.parked.is_empty() {
            trial.wake_one();
            trial.run(NEVER);
        }
        let Replay { schedule, now, .. } = &mut trial.replay;
        assert_eq!((trial.alive.len(), schedule.alive), (0, 0), "seed {seed}");
        assert_eq!((schedule.jobs.ids(), schedule.idle), (Vec::new(), count), "seed {seed}");
        assert!(schedule.loads(*now).iter().all(|level| level.ready == 0), "seed {seed}");
    }
}
