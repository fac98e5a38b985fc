//! The schedule, driven in virtual time. Unless it is given another [`Machine`], there is a core for
//! each worker. When more polls compute than there are cores, they share those equally.

mod link;
mod machine;
mod pacing;

use std::collections::VecDeque;

use super::{
    Cause, End, Link, Look, PollReport, Refusal, Request, Role, Schedule, Settings, Ticket, Turn,
};
use crate::policy::{NEVER, Nanos, Policy};
pub(crate) use link::{Lock, VirtualLink};
pub(crate) use machine::Machine;
#[cfg(feature = "analysis")]
pub(crate) use pacing::PACED_SHARE;

/// Workers that take the schedule's own decisions, and run nothing.
pub(crate) struct Replay {
    pub schedule: Schedule<VirtualLink>,
    pub now: Nanos,
    pub lock: Lock,
    pub machine: Machine,
    pacing: Option<pacing::Pacing>,
    /// The CPU time that a thread would have had if it had always been computing.
    cpu: Nanos,
    /// By id.
    jobs: Vec<Work>,
    workers: Vec<Option<Poll>>,
    /// When each worker's latest turn ended.
    ended: Vec<Nanos>,
    /// When a worker that waits for a core will get one.
    core_at: Nanos,
    overruns: Vec<Poll>,
    /// The workers that wait for the lock, in order.
    visits: VecDeque<Visit>,
    /// Those that the caller has yet to hear of.
    events: VecDeque<Event>,
}

/// What a job does next.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Work {
    /// The caller's name for the job.
    pub name: u64,
    pub size: Nanos,
    pub manner: Manner,
    /// It then parks, and does not finish.
    pub parks: bool,
    /// It asks to be young again at the end of each poll.
    pub resets_age: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Manner {
    /// It can give way at any moment.
    #[default]
    Checkpoints,
    /// It computes in one call that cannot be stopped.
    Call,
    /// The same, but it sleeps.
    Sleep,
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

struct Poll {
    turn: Turn,
    link: VirtualLink,
    manner: Manner,
    /// When the job gets to work.
    begins: Nanos,
    /// It takes a part of the cores with the other polls that do. If not, it sleeps, or has a whole core.
    shares: bool,
    /// When it will be done unless it must give way: by [`Replay::cpu`] if it shares, and else by the time.
    done_at: Nanos,
    /// What was left of it at the last [`Look`], or before any, at its start.
    unseen: Nanos,
    /// The turns since the worker last took the lock, this one among them.
    unreported: Nanos,
    /// What is left of it, while it rests.
    left_in_rest: Option<Nanos>,
    /// When its latest rest ended.
    woke_at: Nanos,
}

impl Poll {
    fn computes(&self) -> bool {
        self.manner != Manner::Sleep && self.left_in_rest.is_none()
    }
}

/// A worker's turn has ended, and it has yet to tell the schedule.
struct Visit {
    worker: usize,
    ended: Nanos,
    done_at: Nanos,
    report: PollReport<VirtualLink>,
}

impl Replay {
    pub fn new(policy: &Policy, class_weights: &[f64], settings: Settings) -> Self {
        Self {
            schedule: Schedule::new(policy, class_weights, settings),
            now: 0,
            lock: Lock::default(),
            machine: Machine::ideal(settings.workers),
            pacing: None,
            cpu: 0,
            jobs: Vec::new(),
            workers: (0..settings.workers).map(|_| None).collect(),
            ended: vec![NEVER; settings.workers],
            core_at: NEVER,
            overruns: Vec::new(),
            visits: VecDeque::new(),
            events: VecDeque::new(),
        }
    }

    /// Offers a job now.
    pub fn spawn(&mut self, work: Work, request: &Request) -> Result<Ticket, Refusal> {
        self.lock.hold(self.now, self.lock.per_spawn);
        let ticket = self.schedule.admit(self.now, (), request).map_err(|((), refusal)| refusal)?;
        *self.work_of(ticket) = work;
        Ok(ticket)
    }

    pub(super) fn work_of(&mut self, ticket: Ticket) -> &mut Work {
        self.jobs.resize(self.jobs.len().max(ticket.id as usize + 1), Work::default());
        &mut self.jobs[ticket.id as usize]
    }

    /// Runs until a job ends or parks. `None` at `end`, or if that is `NEVER`, once nothing can
    /// happen. Workers choose only once time moves on, so that jobs which arrive together are
    /// seen together.
    pub fn run(&mut self, end: Nanos) -> Option<Event> {
        loop {
            self.end_due_polls();
            if let Some(event) = self.events.pop_front() {
                return Some(event);
            }
            // A job that arrives while the process is throttled is spawned when that ends.
            self.now = self.machine.resume(self.now);
            if self.now >= end {
                return None;
            }
            self.schedule.run_timers(self.now);
            self.look_at_calls();
            self.wake_cancelled();
            self.start_turns();
            self.hand_off();
            self.start_calls();
            let next_rest = self.rest_calls();
            #[cfg(test)]
            if self.core_at == NEVER {
                self.check();
            }
            let has_wakes = !self.schedule.wakes.is_empty();
            let expiry = if has_wakes { self.now } else { self.schedule.next_expiry() };
            let (threads, visit) =
                (self.computing(), self.visits.front().map(|visit| visit.done_at));
            let crowding = self.machine.crowding(threads, self.sharing());
            let ends = self.polls().map(|poll| self.end_of(poll, crowding)).chain(visit);
            let ends =
                ends.chain([self.machine.next_change(self.now, threads), self.core_at, next_rest]);
            let next = ends.fold(expiry.min(end).min(self.schedule.next_overrun()), Nanos::min);
            if next == NEVER {
                return None;
            }
            let step = next.saturating_sub(self.now);
            self.cpu +=
                if crowding > 1.0 { (step as f64 / crowding).ceil() as Nanos } else { step };
            let used = self.machine.run(step, threads);
            self.drain_bucket(used);
            self.now += step;
        }
    }

    fn polls(&self) -> impl Iterator<Item = &Poll> {
        self.workers.iter().flatten().chain(&self.overruns)
    }

    fn computing(&self) -> usize {
        self.polls().filter(|poll| poll.computes()).count()
    }

    fn sharing(&self) -> usize {
        self.polls().filter(|poll| poll.shares && poll.computes()).count()
    }

    fn left_of(&self, poll: &Poll) -> Nanos {
        let clock = if poll.shares { self.cpu } else { self.now };
        poll.left_in_rest.unwrap_or(poll.done_at.saturating_sub(clock))
    }

    /// The CPU time that a poll has had.
    fn used_by(&self, poll: &Poll) -> Nanos {
        let size = self.jobs[poll.turn.id as usize].size;
        if poll.manner == Manner::Sleep { 0 } else { size.saturating_sub(self.left_of(poll)) }
    }

    fn end_of(&self, poll: &Poll, crowding: f64) -> Nanos {
        if poll.left_in_rest.is_some() {
            return NEVER;
        }
        let (left, is_slowed) = (self.left_of(poll), crowding > 1.0 && poll.shares);
        let done = self.now.saturating_add(if is_slowed {
            (left as f64 * crowding) as Nanos
        } else {
            left
        });
        match poll.manner {
            Manner::Checkpoints => done.min(poll.link.0.deadline.get().max(poll.begins)),
            Manner::Call | Manner::Sleep => done,
        }
    }

    /// Wakes the parked jobs that have been cancelled. Wakers of spawners that wait for room are dropped.
    pub(super) fn wake_cancelled(&mut self) {
        while let Some(id) = self.schedule.wakes.pop() {
            if let Some(work) = self.jobs.get_mut(id as usize) {
                work.parks = false;
                self.schedule.wake(self.now, id, (), None);
            }
        }
    }

    fn end_due_polls(&mut self) {
        for worker in 0..self.workers.len() {
            if self.workers[worker].as_ref().is_some_and(|poll| self.end_of(poll, 1.0) <= self.now)
            {
                self.end_turn(worker);
            }
        }
        while let Some(index) =
            self.overruns.iter().position(|poll| self.end_of(poll, 1.0) <= self.now)
        {
            let poll = self.overruns.swap_remove(index);
            let (cpu, mut report) = (self.used_by(&poll), self.end_poll(&poll));
            self.schedule.end_overrun(self.now, poll.turn.id, cpu, &mut report);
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

    fn end_poll(&mut self, poll: &Poll) -> PollReport<VirtualLink> {
        let (turn, left) = (poll.turn, self.left_of(poll));
        let stolen = match poll.manner {
            Manner::Sleep => 0,
            _ => self.now.saturating_sub(poll.begins.saturating_add(self.used_by(poll))),
        };
        let work = &mut self.jobs[turn.id as usize];
        let is_call = poll.manner == Manner::Call && turn.cause.is_none();
        let call = Some(work.size).filter(|&size| is_call && size >= self.schedule.settings.grace);
        if turn.cause.is_none() {
            work.size = left;
        }
        let (end, fate) = match turn.cause {
            Some(cause) => (End::Failed, Some(Fate::Cancelled(cause))),
            None if work.size > 0 => (End::Preempted, None),
            None if work.parks => (End::Pending, Some(Fate::Parked)),
            None => (End::Finished, Some(Fate::Finished)),
        };
        let (name, left, at) = (work.name, work.size, self.now);
        self.events.extend(fate.map(|fate| Event { name, at, left, fate }));
        let (runnable, reset_at) = (fate.is_none().then_some(()), work.resets_age.then_some(at));
        let (waker, has_slept) = (Some(turn.id), poll.manner == Manner::Sleep);
        PollReport { end: Some(end), runnable, waker, reset_at, call, stolen, has_slept }
    }

    fn end_turn(&mut self, worker: usize) {
        let Some(poll) = self.workers[worker].take() else { return };
        self.ended[worker] = self.now;
        let (now, link, mut report) = (self.now, &poll.link, self.end_poll(&poll));
        let in_batch = || link.with_batch(|batch| batch.next(link, now, &mut report));
        if let Some((_, next)) = poll.turn.is_batched.then(in_batch).flatten() {
            return self.begin(worker, next, now, poll.unreported + 1);
        }
        match self.lock.hold(now, self.lock.per_visit + poll.unreported * self.lock.per_report) {
            done_at if done_at == now => self.schedule.stop(worker, now, &mut report),
            done_at => self.visits.push_back(Visit { worker, ended: now, done_at, report }),
        }
    }

    /// Whether a worker's thread has a core, or else must wait until [`Self::core_at`] for one.
    fn gets_a_core(&mut self, worker: usize) -> bool {
        if self.overruns.is_empty()
            || self.schedule.backlog() == 0
            || self.ended[worker] == self.now
        {
            return true;
        }
        let at = self.machine.core_at(self.now, self.computing());
        self.core_at = if at > self.now { at } else { NEVER };
        at <= self.now
    }

    fn start_turns(&mut self) {
        self.core_at = NEVER;
        for worker in 0..self.workers.len() {
            if self.schedule.workers[worker].role == Role::Idle && self.gets_a_core(worker) {
                let Some((_, turn)) = self.schedule.start(worker, self.now) else { return };
                self.lock.visits += 1;
                let unlocked_at = self.lock.hold(self.now, self.lock.per_visit);
                self.begin(worker, turn, unlocked_at, 1);
            }
        }
    }

    /// A spare is always at hand.
    fn hand_off(&mut self) {
        if self.schedule.next_overrun() <= self.now {
            let handed = |worker: usize, _| self.overruns.extend(self.workers[worker].take());
            self.schedule.hand_off(self.now, usize::MAX, handed);
            self.start_turns();
        }
    }

    /// A thread is always at hand.
    fn start_calls(&mut self) {
        while self.schedule.has_call_to_start()
            && let Some(((_, turn), link)) = self.schedule.start_call(self.now)
        {
            self.overruns.push(self.poll(turn, link, self.now, 1));
            self.start_turns();
        }
    }

    fn look_at_calls(&mut self) {
        for (ticket, _) in self.schedule.calls_to_look_at(self.now) {
            let index = self.overruns.iter().position(|poll| poll.turn.id == ticket.id);
            let index = index.expect("the schedule and the replay know of the same polls");
            let (left, poll) = (self.left_of(&self.overruns[index]), &mut self.overruns[index]);
            let (used, is_asleep) = (
                std::mem::replace(&mut poll.unseen, left).saturating_sub(left),
                poll.manner == Manner::Sleep,
            );
            let look = Look { cpu: if is_asleep { 0 } else { used }, is_asleep };
            self.schedule.note_look(self.now, ticket, Some(look));
        }
    }

    fn begin(&mut self, worker: usize, turn: Turn, at: Nanos, unreported: Nanos) {
        let (link, begins) = (self.schedule.link(worker).clone(), at + self.lock.per_turn);
        self.workers[worker] = Some(self.poll(turn, link, begins, unreported));
    }

    fn poll(&self, turn: Turn, link: VirtualLink, begins: Nanos, unreported: Nanos) -> Poll {
        let Work { size, manner, .. } = self.jobs[turn.id as usize];
        let size = if turn.cause.is_some() { 0 } else { size };
        let has_core = self.machine.gives_whole_core(size, self.workers.len());
        let shares = manner != Manner::Sleep && !has_core;
        let start = if shares { self.cpu + (begins - self.now) } else { begins };
        Poll {
            turn,
            link,
            manner,
            begins,
            shares,
            done_at: start.saturating_add(size),
            unseen: size,
            unreported,
            left_in_rest: None,
            woke_at: 0,
        }
    }
}
