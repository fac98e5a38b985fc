//! The schedule, driven in virtual time by jobs that can give way at any moment.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;

use super::{
    Batch, Cause, End, Link, PollReport, Refusal, Request, Role, Schedule, Settings, Ticket, Turn,
};
use crate::policy::{Id, NEVER, Nanos, Policy};

/// Workers that take the schedule's own decisions, and run nothing.
pub(crate) struct Replay {
    pub schedule: Schedule<VirtualLink>,
    pub now: Nanos,
    pub lock: Lock,
    /// By id.
    jobs: Vec<Work>,
    workers: Vec<Option<Running>>,
    /// The workers that wait for the lock, in order.
    visits: VecDeque<Visit>,
    /// Those that the caller has yet to hear of.
    events: VecDeque<Event>,
}

/// A job that never parks, and when it comes.
#[cfg(test)]
#[derive(Debug, Clone, Copy)]
pub(crate) struct ReplayJob {
    pub id: u64,
    pub arrival: Nanos,
    pub size: Nanos,
    pub class: usize,
    pub estimate: Option<Nanos>,
}

/// What a job does next.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Work {
    /// The caller's name for the job.
    pub name: u64,
    pub size: Nanos,
    /// It then parks, and does not finish.
    pub parks: bool,
}

/// A job has ended or parked.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Event {
    pub name: u64,
    pub at: Nanos,
    /// The part of its latest [`Work`] that was left undone.
    pub left: Nanos,
    pub fate: Fate,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fate {
    Finished,
    Cancelled(Cause),
    Parked,
}

/// The lock that real workers take for the schedule. By default it, and switching, cost nothing.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Lock {
    /// How long a spawn holds it.
    pub per_spawn: Nanos,
    /// How long a worker holds it, and for how much longer for each job that it reports.
    pub per_visit: Nanos,
    pub per_report: Nanos,
    /// What a turn costs its worker outside the lock.
    pub per_turn: Nanos,
    /// How often workers have taken it.
    pub visits: u64,
    pub free_at: Nanos,
}

impl Lock {
    /// Says when the caller is done with it.
    fn hold(&mut self, now: Nanos, time: Nanos) -> Nanos {
        self.free_at = self.free_at.max(now) + time;
        self.free_at
    }
}

struct Running {
    turn: Turn,
    /// When the job gets to work, and when it will be done unless it must give way.
    begins: Nanos,
    done_at: Nanos,
    /// The turns since the worker last took the lock, this one among them.
    unreported: Nanos,
}

/// A worker's turn has ended, and it has yet to tell the schedule.
struct Visit {
    worker: usize,
    ended: Nanos,
    done_at: Nanos,
    report: PollReport<VirtualLink>,
}

#[derive(Default)]
pub(crate) struct VirtualLink {
    pub(super) deadline: Cell<Nanos>,
    batch: RefCell<Batch<Self>>,
}

impl Link for VirtualLink {
    type Runnable = ();
    type Waker = Id;

    fn identify((): &(), _: Id) {}

    fn set_deadline(&self, deadline: Nanos) {
        self.deadline.set(deadline);
    }

    fn limit_deadline(&self, deadline: Nanos) {
        self.deadline.update(|own| own.min(deadline));
    }

    fn last_checkpoint(&self, _: Nanos) -> Option<Nanos> {
        None
    }

    fn with_batch<T>(&self, change: impl FnOnce(&mut Batch<Self>) -> T) -> T {
        change(&mut self.batch.borrow_mut())
    }
}

impl Replay {
    pub fn new(policy: &Policy, class_weights: &[f64], settings: Settings) -> Self {
        Self {
            schedule: Schedule::new(policy, class_weights, settings),
            now: 0,
            lock: Lock::default(),
            jobs: Vec::new(),
            workers: (0..settings.workers).map(|_| None).collect(),
            visits: VecDeque::new(),
            events: VecDeque::new(),
        }
    }

    /// Runs up to the job's arrival, and queues it whatever the limits. Jobs must come in order of
    /// arrival. `finished` hears each job's id, and when it finished.
    #[cfg(test)]
    pub fn arrive(&mut self, job: ReplayJob, finished: &mut impl FnMut(u64, Nanos)) {
        self.run_until(job.arrival, finished);
        let (class, estimate) = (Some(job.class as u16), job.estimate);
        let request = Request { class, estimate, ..Request::new(std::panic::Location::caller()) };
        _ = self.spawn(Work { name: job.id, size: job.size, parks: false }, &request);
    }

    /// Runs until every job has finished.
    #[cfg(test)]
    pub fn drain(&mut self, finished: &mut impl FnMut(u64, Nanos)) {
        self.run_until(NEVER, finished);
    }

    #[cfg(test)]
    fn run_until(&mut self, end: Nanos, finished: &mut impl FnMut(u64, Nanos)) {
        while let Some(event) = self.run(end) {
            finished(event.name, event.at);
        }
    }

    /// Offers a job now.
    pub fn spawn(&mut self, work: Work, request: &Request) -> Result<Ticket, Refusal> {
        self.lock.hold(self.now, self.lock.per_spawn);
        let ticket = self.schedule.admit(self.now, (), request).map_err(|((), refusal)| refusal)?;
        let index = ticket.id as usize;
        self.jobs.resize(self.jobs.len().max(index + 1), work);
        self.jobs[index] = work;
        Ok(ticket)
    }

    /// Wakes a job that has parked, unless it has ended since.
    #[cfg(test)]
    pub fn wake(&mut self, ticket: Ticket, work: Work) {
        self.wake_cancelled();
        if self.schedule.has_not_ended(self.now, ticket) && self.jobs[ticket.id as usize].parks {
            self.jobs[ticket.id as usize] = work;
            self.schedule.wake(self.now, ticket.id, (), None);
        }
    }

    /// Runs until a job ends or parks. `None` at `end`, or if that is `NEVER`, once nothing can
    /// happen. Workers choose only once time moves on, so that jobs which arrive together are
    /// seen together.
    pub fn run(&mut self, end: Nanos) -> Option<Event> {
        loop {
            self.end_due_turns();
            if let Some(event) = self.events.pop_front() {
                return Some(event);
            }
            if self.now >= end {
                return None;
            }
            self.schedule.run_timers(self.now);
            self.wake_cancelled();
            self.start_turns();
            let turns = (0..self.workers.len()).map(|worker| self.turn_ends(worker));
            let has_wakes = !self.schedule.wakes.is_empty();
            let expiry = if has_wakes { self.now } else { self.schedule.next_expiry() };
            let visit = self.visits.front().map(|visit| visit.done_at);
            match turns.chain(visit).fold(expiry.min(end), Nanos::min) {
                NEVER => return None,
                next => self.now = self.now.max(next),
            }
        }
    }

    fn wake_cancelled(&mut self) {
        while let Some(id) = self.schedule.wakes.pop() {
            self.jobs[id as usize].parks = false;
            self.schedule.wake(self.now, id, (), None);
        }
    }

    fn turn_ends(&self, worker: usize) -> Nanos {
        self.workers[worker].as_ref().map_or(NEVER, |running| {
            let deadline = self.schedule.link(worker).deadline.get();
            running.done_at.min(deadline.max(running.begins))
        })
    }

    fn end_due_turns(&mut self) {
        for worker in 0..self.workers.len() {
            if self.turn_ends(worker) <= self.now {
                self.end_turn(worker);
            }
        }
        while self.visits.front().is_some_and(|visit| visit.done_at <= self.now)
            && let Some(mut visit) = self.visits.pop_front()
        {
            self.schedule.stop(visit.worker, visit.ended, &mut visit.report);
            self.lock.visits += 1;
            if let Some((_, turn)) = self.schedule.start(visit.worker, self.now) {
                self.begin(visit.worker, turn, self.now, 1);
            }
        }
    }

    fn end_turn(&mut self, worker: usize) {
        let Some(Running { turn, done_at, unreported, .. }) = self.workers[worker].take() else {
            return;
        };
        let (now, work) = (self.now, &mut self.jobs[turn.id as usize]);
        if turn.cause.is_none() {
            work.size = done_at - now;
        }
        let (end, fate) = match turn.cause {
            Some(cause) => (End::Failed, Some(Fate::Cancelled(cause))),
            None if work.size > 0 => (End::Preempted, None),
            None if work.parks => (End::Pending, Some(Fate::Parked)),
            None => (End::Finished, Some(Fate::Finished)),
        };
        let (name, left) = (work.name, work.size);
        self.events.extend(fate.map(|fate| Event { name, at: now, left, fate }));

        let (job, waker) = (fate.is_none().then_some(()), Some(turn.id));
        let mut report = PollReport { end: Some(end), runnable: job, waker, reset_at: None };
        let link = self.schedule.link(worker);
        let in_batch = |batch: &mut Batch<_>| batch.next(link, now, &mut report);
        if let Some((_, next)) = turn.is_batched.then(|| link.with_batch(in_batch)).flatten() {
            self.begin(worker, next, now, unreported + 1);
        } else {
            let time = self.lock.per_visit + unreported * self.lock.per_report;
            match self.lock.hold(now, time) {
                done_at if done_at == now => self.schedule.stop(worker, now, &mut report),
                done_at => self.visits.push_back(Visit { worker, ended: now, done_at, report }),
            }
        }
    }

    fn start_turns(&mut self) {
        for worker in 0..self.workers.len() {
            if self.schedule.workers[worker].role == Role::Idle {
                let Some((_, turn)) = self.schedule.start(worker, self.now) else { return };
                self.lock.visits += 1;
                let unlocked_at = self.lock.hold(self.now, self.lock.per_visit);
                self.begin(worker, turn, unlocked_at, 1);
            }
        }
    }

    fn begin(&mut self, worker: usize, turn: Turn, at: Nanos, unreported: Nanos) {
        let begins = at + self.lock.per_turn;
        let size = if turn.cause.is_some() { 0 } else { self.jobs[turn.id as usize].size };
        let done_at = begins.saturating_add(size);
        self.workers[worker] = Some(Running { turn, begins, done_at, unreported });
    }
}
