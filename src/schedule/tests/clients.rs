//! Clients that load a schedule, and what each of them got.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::ops::Range;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::policy::NEVER;
use crate::schedule::replay::{Event, Fate, Work};
use crate::schedule::{Ticket, WhenFull};

#[derive(Clone, Copy)]
pub enum Sizes {
    Fixed(Nanos),
    /// Shape 1.2, from 100 µs to 200 ms.
    Pareto,
    /// 100 µs, and one in a hundred of 20 ms.
    Discrete,
    Exponential(Nanos),
}

impl Sizes {
    fn draw(self, random: &mut StdRng) -> Nanos {
        let part = random.random::<f64>();
        match self {
            Self::Fixed(size) => size,
            Self::Pareto => {
                (1e5 / (1.0 - part * (1.0 - 2e3_f64.powf(-1.2))).powf(1.0 / 1.2)) as Nanos
            }
            Self::Discrete => [100 * US, 20 * MS][usize::from(part < 0.01)],
            Self::Exponential(mean) => (-(1.0 - part).ln() * mean as f64) as Nanos,
        }
    }

    fn mean(self) -> f64 {
        match self {
            Self::Fixed(size) | Self::Exponential(size) => size as f64,
            Self::Pareto => 6e5 * (1.0 - 2e3_f64.powf(-0.2)) / (1.0 - 2e3_f64.powf(-1.2)),
            Self::Discrete => 299e3,
        }
    }
}

#[derive(Clone)]
pub struct Client {
    pub sizes: Sizes,
    pub pace: Pace,
    pub request: Request,
    /// It gives up on a job that has taken this long, and aborts it or just leaves.
    pub patience: Nanos,
    pub aborts: bool,
    /// The mean time that a busy client takes to hear of an end or a refusal.
    pub delay: Nanos,
    pub has_a_tenant_for_each_job: bool,
    pub active: Range<Nanos>,
}

#[derive(Clone, Copy)]
pub enum Pace {
    /// Poisson arrivals that would keep this many workers busy.
    Load(f64),
    /// This many jobs at a time. Each is replaced when it ends, or 1 ms after it is refused.
    Busy(usize),
    Once(usize),
}

impl Client {
    pub fn new(pace: Pace, sizes: Sizes) -> Self {
        let request = Request { when_full: WhenFull::Reject, ..request() };
        Self {
            sizes,
            pace,
            request,
            patience: NEVER,
            aborts: true,
            delay: 0,
            has_a_tenant_for_each_job: false,
            active: 0..NEVER,
        }
    }

    pub fn tenant(self, key: u64) -> Self {
        Self { request: Request { tenant: Some(key), ..self.request }, ..self }
    }

    pub fn time_limit(self, limit: Nanos) -> Self {
        Self { request: Request { time_limit: Some(limit), ..self.request }, ..self }
    }

    pub fn during(self, active: Range<Nanos>) -> Self {
        Self { active, ..self }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Tally {
    /// When each refusal was.
    pub refused: Vec<Nanos>,
    pub cancelled: usize,
    /// The size and the sojourn of each job that finished.
    pub finished: Vec<(Nanos, Nanos)>,
}

impl Tally {
    pub fn useful_work(&self) -> f64 {
        self.finished.iter().map(|&(size, _)| size as f64).sum()
    }

    pub fn part_finished(&self) -> f64 {
        self.finished.len() as f64
            / (self.finished.len() + self.cancelled + self.refused.len()) as f64
    }

    pub fn sojourns(&self, sizes: Range<Nanos>) -> Vec<Nanos> {
        let of_size = self.finished.iter().filter(|(size, _)| sizes.contains(size));
        of_size.map(|&(_, sojourn)| sojourn).collect()
    }

    pub fn p99(&self, sizes: Range<Nanos>) -> Nanos {
        let mut sojourns = self.sojourns(sizes);
        let index = sojourns.len() * 99 / 100;
        *sojourns.select_nth_unstable(index).1
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Step {
    Offer { client: usize },
    Abort(Ticket),
    Leave(Ticket),
}

pub struct Service {
    pub replay: Replay,
    pub tallies: Vec<Tally>,
    /// The most jobs that were alive at once.
    pub peak: usize,
    clients: Vec<Client>,
    steps: BinaryHeap<Reverse<(Nanos, Step)>>,
    /// Each job's client, arrival and size.
    alive: HashMap<u64, (usize, Nanos, Nanos)>,
    offered: u64,
    random: StdRng,
}

impl Service {
    pub fn new(policy: &str, settings: Settings, clients: &[Client]) -> Self {
        let first_steps = clients.iter().enumerate().flat_map(|(client, settings)| {
            let jobs =
                if let Pace::Busy(jobs) | Pace::Once(jobs) = settings.pace { jobs } else { 1 };
            (0..jobs).map(move |_| Reverse((settings.active.start, Step::Offer { client })))
        });
        Self {
            replay: Replay::new(&policy.parse().unwrap(), &[1.0, 3.0], settings),
            tallies: vec![Tally::default(); clients.len()],
            peak: 0,
            clients: clients.to_vec(),
            steps: first_steps.collect(),
            alive: HashMap::new(),
            offered: 0,
            random: StdRng::seed_from_u64(1),
        }
    }

    /// Runs until `end`, or until a job that is no client's ends or parks.
    pub fn run(&mut self, end: Nanos) -> Option<Event> {
        loop {
            let next_step = self.steps.peek().map_or(NEVER, |step| step.0.0);
            if let Some(event) = self.replay.run(next_step.min(end)) {
                match self.alive.remove(&event.name) {
                    Some(job) => self.count(job, event),
                    None => return Some(event),
                }
            } else if next_step > end || next_step == NEVER {
                return None;
            } else {
                match self.steps.pop()?.0.1 {
                    Step::Offer { client } => self.offer(client),
                    Step::Abort(ticket) => self.replay.schedule.abort(next_step, ticket),
                    Step::Leave(ticket) => self.replay.schedule.note_departure(next_step, ticket),
                }
            }
        }
    }

    fn offer(&mut self, index: usize) {
        let (client, now) = (&self.clients[index], self.replay.now);
        if now >= client.active.end {
            return;
        }
        self.offered += 1;
        let (name, size) = (self.offered, client.sizes.draw(&mut self.random));
        let tenant = client.request.tenant.or(client.has_a_tenant_for_each_job.then_some(!name));
        let work = Work { name, size, ..Work::default() };
        let admitted = self.replay.spawn(work, &Request { tenant, ..client.request });
        let mut later = |wait: Nanos, step| self.steps.push(Reverse((now + wait, step)));
        match admitted {
            Ok(ticket) => {
                self.alive.insert(name, (index, now, size));
                self.peak = self.peak.max(self.alive.len());
                if client.patience != NEVER {
                    let step = if client.aborts { Step::Abort } else { Step::Leave };
                    later(client.patience, step(ticket));
                }
            }
            Err(_) => self.tallies[index].refused.push(now),
        }
        match client.pace {
            Pace::Load(load) => {
                let gap = Sizes::Exponential((client.sizes.mean() / load) as Nanos);
                later(gap.draw(&mut self.random), Step::Offer { client: index });
            }
            Pace::Busy(_) if admitted.is_err() => {
                let delay = Sizes::Exponential(client.delay).draw(&mut self.random);
                later(MS + delay, Step::Offer { client: index });
            }
            Pace::Busy(_) | Pace::Once(_) => {}
        }
    }

    fn count(&mut self, (client, arrival, size): (usize, Nanos, Nanos), event: Event) {
        match event.fate {
            Fate::Finished => self.tallies[client].finished.push((size, event.at - arrival)),
            Fate::Cancelled(_) | Fate::Parked => self.tallies[client].cancelled += 1,
        }
        if let Pace::Busy(_) = self.clients[client].pace {
            let delay = Sizes::Exponential(self.clients[client].delay).draw(&mut self.random);
            self.steps.push(Reverse((event.at + delay, Step::Offer { client })));
        }
    }
}

/// What each client has got after `time`.
pub fn serve<const N: usize>(
    policy: &str,
    settings: Settings,
    clients: [Client; N],
    time: Nanos,
) -> [Tally; N] {
    let mut service = Service::new(policy, settings, &clients);
    service.run(time);
    service.tallies.try_into().unwrap()
}
