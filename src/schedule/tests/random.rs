//! Every feature at once, at random: the invariants hold after every step, and no job is lost.

use std::collections::HashMap;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::policy::NEVER;
use crate::schedule::replay::{Event, Fate, Manner, Work};
use crate::schedule::{AskBucket, Kind, Limits, Phase, Refusal, Role, Ticket, WhenFull};

const POLICIES: [&str; 11] = [
    "default",
    "default",
    "fcfs",
    "ps",
    "fb",
    "tlps:1ms,min-share=5%",
    "dps",
    "srpt",
    "psbs",
    "fb,overload-rules",
    "mlps:ps,1ms,fcfs,overload-rules",
];
const WEIGHTS: [f64; 2] = [1.0, 3.0];

struct Trial {
    replay: Replay,
    random: StdRng,
    alive: HashMap<u64, Ticket>,
    parked: Vec<u64>,
    /// The spawners that wait for room.
    waiters: Vec<(Work, Request, Option<Ticket>)>,
    spawned: u64,
}

impl Trial {
    fn work(&mut self, name: u64) -> Work {
        let random = &mut self.random;
        let most = if random.random_bool(0.02) { 30 * MS } else { 30 * US };
        let manners = [Manner::Checkpoints, Manner::Checkpoints, Manner::Call, Manner::Sleep];
        Work {
            name,
            size: random.random_range(0..most),
            manner: *manners.choose(random).unwrap(),
            parks: random.random_bool(0.4),
            resets_age: random.random_bool(0.03),
        }
    }

    fn spawn(&mut self, has_tenants: bool) {
        let (random, schedule) = (&mut self.random, &self.replay.schedule);
        let worker = &schedule.workers[random.random_range(0..schedule.settings.workers)];
        let is_sub_job =
            !matches!(worker.role, Role::Idle | Role::Batch) && random.random_bool(0.2);
        let request = Request {
            class: random.random_bool(0.3).then_some(1),
            tenant: (has_tenants && random.random_bool(0.5)).then(|| random.random_range(0..5)),
            estimate: Some(random.random_range(0..MS)),
            age: random.random_bool(0.1).then(|| random.random_range(0..50 * MS)),
            time_limit: random.random_bool(0.1).then(|| random.random_range(0..20 * MS)),
            exempt: random.random_bool(0.01),
            essential: random.random_bool(0.02),
            attached: random.random_bool(0.5),
            parent: is_sub_job.then_some(worker.id),
            when_full: *[WhenFull::Admit, WhenFull::Reject, WhenFull::Wait].choose(random).unwrap(),
            ..request()
        };
        self.spawned += 1;
        let work = self.work(self.spawned);
        // Most jobs are of a kind that tells their size.
        let kind = Some(Kind::of((work.manner == Manner::Call, work.size > 20 * US)));
        let request = Request { kind: kind.filter(|_| self.random.random_bool(0.8)), ..request };
        if request.when_full == WhenFull::Wait {
            return self.ask(work, request, None);
        }
        let tenants = &self.replay.schedule.queue.tenants;
        let holds_nothing = request.tenant.is_some_and(|key| tenants.holds_nothing(key));
        match self.replay.spawn(work, &request) {
            Ok(ticket) => _ = self.alive.insert(work.name, ticket),
            Err(refusal) => assert!(refusal == Refusal::Closed || !holds_nothing),
        }
    }

    fn ask(&mut self, work: Work, request: Request, mut place: Option<Ticket>) {
        self.replay.schedule.run_timers(self.replay.now);
        let cancelled = self.replay.schedule.cancellations.to_drop.len();
        match self.replay.ask(work, &request, &mut place) {
            Some(ticket) => _ = self.alive.insert(work.name, ticket),
            // Its parent will no longer be the job that is running.
            None => self
                .waiters
                .extend(place.map(|_| (work, Request { parent: None, ..request }, place))),
        }
        let is_own = usize::from(request.attached && request.parent.is_some());
        assert!(
            self.replay.schedule.cancellations.to_drop.len() <= cancelled + is_own,
            "waiting has shed a job"
        );
    }

    /// Polls a waiter, whether or not it has been woken, or drops it.
    fn poll_waiter(&mut self, gives_up: bool) {
        let (work, request, place) =
            self.waiters.swap_remove(self.random.random_range(0..self.waiters.len()));
        match place {
            Some(place) if gives_up => self.replay.schedule.stop_waiting(self.replay.now, place),
            _ => self.ask(work, request, place),
        }
    }

    fn run(&mut self, end: Nanos) {
        while let Some(Event { name, fate, .. }) = self.replay.run(end) {
            self.replay.schedule.check_invariants();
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
            let from = self.random.random_range(0..self.replay.schedule.settings.workers + 1);
            self.replay.wake(ticket, work, from.checked_sub(1));
        }
    }
}

#[test]
fn every_job_ends_once_and_leaves_nothing_behind() {
    for seed in 0..120 {
        let mut random = StdRng::seed_from_u64(seed);
        let count = *[1, 2, 3, 8].choose(&mut random).unwrap();
        let max_ready = random.random_bool(0.5).then(|| random.random_range(1..40));
        let limits = Limits { max_ready, by_delay: random.random(), shed_old: random.random() };
        let policy = POLICIES.choose(&mut random).unwrap().parse().unwrap();
        let grace = *[NEVER, MS, 20 * US].choose(&mut random).unwrap();
        let max_handoffs = if grace == NEVER { 0 } else { *[2, 256].choose(&mut random).unwrap() };
        let settings = Settings { limits, grace, max_handoffs, ..workers(count) };
        let mut replay = Replay::new(&policy, &WEIGHTS, settings);
        if seed % 3 == 0 {
            replay.pace(random.random_range(0.2..1.0) * count as f64);
        }
        let (has_tenants, longest_step) = (random.random(), random.random_range(20..400) * US);
        let mut trial = Trial {
            replay,
            random,
            alive: HashMap::new(),
            parked: Vec::new(),
            waiters: Vec::new(),
            spawned: 0,
        };
        for _ in 0..1000 {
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
                400..520 if !trial.waiters.is_empty() => trial.poll_waiter(false),
                520..540 if !trial.waiters.is_empty() => trial.poll_waiter(true),
                540..545 => {
                    let (key, weight) =
                        (trial.random.random_range(0..5), trial.random.random_range(0.1..10.0));
                    trial.replay.schedule.set_tenant_weight(now, key, weight);
                }
                545..548 => trial.replay.schedule.set_cores(now, trial.random.random_range(1..9)),
                548..552 => trial.replay.schedule.set_lacks_threads(now, trial.random.random()),
                // A bucket that is empty, or not, for no reason.
                552..555 => {
                    let pacer: AskBucket = Box::new(|now| now % 3 * (now % MS));
                    trial
                        .replay
                        .schedule
                        .set_pacer(now, trial.random.random_bool(0.5).then_some(pacer));
                }
                _ => trial.spawn(has_tenants),
            }
            trial.replay.schedule.check_invariants();
            let step = trial.random.random_range(0..longest_step) / count as Nanos;
            trial.run(now + step);
        }
        if seed % 2 == 0 {
            trial.replay.schedule.close(trial.replay.now, Phase::Cancelling);
        }
        trial.run(NEVER);
        assert_eq!(trial.replay.schedule.backlog(), 0, "seed {seed}: a job waits for idle workers");
        while !trial.parked.is_empty() || !trial.waiters.is_empty() {
            if trial.parked.is_empty() {
                trial.poll_waiter(false)
            } else {
                trial.wake_one()
            }
            trial.run(NEVER);
        }
        let Replay { schedule, now, .. } = &mut trial.replay;
        assert_eq!((trial.alive.len(), schedule.alive()), (0, 0), "seed {seed}");
        assert_eq!(
            (schedule.jobs.ids(), schedule.workers.idle),
            (Vec::new(), count),
            "seed {seed}"
        );
        assert!(schedule.loads(*now).iter().all(|level| level.ready == 0), "seed {seed}");
    }
}
