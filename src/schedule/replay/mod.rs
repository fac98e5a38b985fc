//! The schedule, driven in virtual time. There is a core for each worker, and when handoff has more
//! polls computing than that, they share the cores equally.

mod link;

use std::collections::VecDeque;

use super::{
    Cause, End, Link, Look, PollReport, Refusal, Request, Role, Schedule, Settings, Ticket, Turn,
};
use crate::policy::{NEVER, Nanos, Policy};
pub(crate) use link::{Lock, VirtualLink};

/// Workers that take the schedule's own decisions, and run nothing.
pub(crate) struct Replay {
    pub schedule: Schedule<VirtualLink>,
    pub now: Nanos,
    pub lock: Lock,
    /// The CPU time that a thread would have had if it had always been computing.
    cpu: Nanos,
    /// By id.
    jobs: Vec<Work>,
    workers: Vec<Option<Poll>>,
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
    #[cfg_attr(not(test), expect(dead_code))]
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
    /// When it will be done unless it must give way: by the time if it sleeps, and else by [`Replay::cpu`].
    done_at: Nanos,
    /// What was left of it when it began, or when it was last looked at.
    unseen: Nanos,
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

impl Replay {
    pub fn new(policy: &Policy, class_weights: &[f64], settings: Settings) -> Self {
        Self {
            schedule: Schedule::new(policy, class_weights, settings),
            now: 0,
            lock: Lock::default(),
            cpu: 0,
            jobs: Vec::new(),
            workers: (0..settings.workers).map(|_| None).collect(),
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
            if self.now >= end {
                return None;
            }
            self.schedule.run_timers(self.now);
            self.look_at_calls();
            self.wake_cancelled();
            self.start_turns();
            self.hand_off();
            self.start_calls();
            #[cfg(test)]
            self.check();
            let has_wakes = !self.schedule.wakes.is_empty();
            let expiry = if has_wakes { self.now } else { self.schedule.next_expiry() };
            let (crowding, visit) =
                (self.crowding(), self.visits.front().map(|visit| visit.done_at));
            let polls = self.workers.iter().flatten().chain(&self.overruns);
            let ends = polls.map(|poll| self.end_of(poll, crowding)).chain(visit);
            let next = ends.fold(expiry.min(end).min(self.schedule.next_overrun()), Nanos::min);
            if next == NEVER {
                return None;
            }
            let step = next.saturating_sub(self.now);
            self.cpu +=
                if crowding > 1.0 { (step as f64 / crowding).ceil() as Nanos } else { step };
            self.now += step;
        }
    }

    /// How many times longer computing takes, because threads share the cores.
    fn crowding(&self) -> f64 {
        if self.overruns.is_empty() {
            return 1.0;
        }
        let polls = self.workers.iter().flatten().chain(&self.overruns);
        polls.filter(|poll| poll.manner != Manner::Sleep).count() as f64 / self.workers.len() as f64
    }

    fn left_of(&self, poll: &Poll) -> Nanos {
        poll.done_at.saturating_sub(if poll.manner == Manner::Sleep { self.now } else { self.cpu })
    }

    fn end_of(&self, poll: &Poll, crowding: f64) -> Nanos {
        let (left, is_slowed) =
            (self.left_of(poll), crowding > 1.0 && poll.manner != Manner::Sleep);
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

    /// A waker that is no parked job's is that of a spawner which waits.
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
            let size = if poll.manner == Manner::Sleep {
                0
            } else {
                self.jobs[poll.turn.id as usize].size
            };
            let (cpu, mut report) =
                (size.saturating_sub(self.left_of(&poll)), self.end_poll(&poll));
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
        PollReport { end: Some(end), runnable, waker: Some(turn.id), reset_at, call }
    }

    fn end_turn(&mut self, worker: usize) {
        let Some(poll) = self.workers[worker].take() else { return };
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
        let start = if manner == Manner::Sleep { begins } else { self.cpu + (begins - self.now) };
        Poll {
            turn,
            link,
            manner,
            begins,
            done_at: start.saturating_add(size),
            unseen: size,
            unreported,
        }
    }
}
