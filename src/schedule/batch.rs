//! About a quantum of short turns, which one worker takes without asking the schedule.
//!
//! While every worker is busy and turns are short, a worker is given the next job together with a
//! few of its *peers*: jobs that are within a quantum of it in the policy's order. It runs them
//! from its own [`Batch`], and they wake each other there. The schedule hears of it all at once,
//! when it *recalls* the batch: bills the jobs, takes back those that are not running, and makes
//! the running one an ordinary turn. It does so whenever it needs one of those jobs, so nothing
//! else here has to know of batches.
//!
//! A lone worker keeps the exact order. Its batch is a whole round of equals that have been doing
//! nothing but take turns, and is recalled as soon as any other job is ready.

use std::collections::VecDeque;
use std::mem::ManuallyDrop;

use super::{AccountState, End, JobState, Link, PollReport, Role, Schedule, Started, Turn};
use crate::policy::queue::Round;
use crate::policy::{Id, NEVER, Nanos};

/// More jobs than this save little, and make a recall long.
const MOST_TAKEN: usize = 16;
/// Jobs that come back for many turns fill a batch with fewer, and each one is costly to move.
const FEW_TAKEN: usize = 2;
/// As many again may be woken into a batch.
const MOST_JOBS: usize = 2 * MOST_TAKEN;
/// A longer round would hold up the arrival that recalls it for tens of microseconds.
const LONGEST_ROUND: usize = 128;
/// A lone worker takes a batch after this many rounds in which no job has become ready.
const CALM_ROUNDS: u64 = 4;
/// Nobody else needs to hear from a lone worker, so its batch may last this many quanta.
const QUANTA_WHEN_ALONE: Nanos = 4;

pub(crate) struct Batch<L: Link> {
    /// Empty unless the batch is under way.
    entries: Vec<Entry<L>>,
    /// The entries that wait, in order.
    waiting: VecDeque<usize>,
    running: usize,
    deadline: Nanos,
    /// No turn starts from then on.
    ends: Nanos,
    /// Whether a job may run twice in it. Not so if it holds only a part of a lone worker's round.
    takes_turns: bool,
    takes_wakes: bool,
    turns: u64,
}

struct Entry<L: Link> {
    /// Its next turn, or the one that is running.
    turn: Turn,
    runnable: Option<L::Runnable>,
    waker: Option<L::Waker>,
    /// How long it may run at a time.
    slice: Nanos,
    /// In this batch, so far and at most.
    ran: Nanos,
    allowance: Nanos,
    is_parked: bool,
    is_finished: bool,
}

impl<L: Link> Default for Batch<L> {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            waiting: VecDeque::new(),
            running: 0,
            deadline: NEVER,
            ends: 0,
            takes_turns: false,
            takes_wakes: false,
            turns: 0,
        }
    }
}

impl<L: Link> Batch<L> {
    /// Ends the running turn and starts the next. If that takes the schedule, it gives `None` and
    /// leaves the report as it is.
    #[inline(always)]
    pub fn next(&mut self, link: &L, now: Nanos, report: &mut PollReport<L>) -> Option<Started<L>> {
        let is_ready = report.runnable.is_some();
        let is_ordinary =
            matches!(report.end, Some(End::Pending | End::Finished)) && report.reset_at.is_none();
        let has_next = if is_ready { self.takes_turns } else { !self.waiting.is_empty() };
        if !(is_ordinary && has_next && now < self.ends) {
            return None;
        }
        let entry = &mut self.entries[self.running];
        let ran = now.saturating_sub(entry.turn.started);
        if entry.ran + ran >= entry.allowance {
            return None;
        }
        entry.ran += ran;
        entry.turn.age += ran;
        entry.turn.times.ran += ran;
        if let Some(waker) = report.waker.take() {
            (entry.waker, entry.turn.needs_waker) = (Some(waker), false);
        }
        if report.end.take() == Some(End::Finished) {
            entry.is_finished = true;
        } else if is_ready {
            entry.runnable = report.runnable.take();
            self.waiting.push_back(self.running);
        } else {
            entry.is_parked = true;
            entry.turn.times.park(now);
        }
        Some(self.start(link, now))
    }

    /// Moves the start of the first turn to `now`, so that its job does not pay for the filling.
    pub fn restart(&mut self, now: Nanos) -> Turn {
        let turn = &mut self.entries[self.running].turn;
        turn.started = now;
        *turn
    }

    /// Queues a job that has parked in this batch, or gives it back.
    #[inline]
    pub fn wake(&mut self, now: Nanos, id: Id, runnable: L::Runnable) -> Option<L::Runnable> {
        let is_it = |entry: &Entry<L>| entry.turn.id == id && entry.is_parked;
        let Some(index) = self.entries.iter().position(is_it).filter(|_| self.takes_wakes) else {
            return Some(runnable);
        };
        let entry = &mut self.entries[index];
        (entry.runnable, entry.is_parked) = (Some(runnable), false);
        entry.turn.times.unpark(now);
        self.waiting.push_back(index);
        None
    }

    fn add(&mut self, (runnable, turn): Started<L>, slice: Nanos, allowance: Nanos) {
        self.waiting.push_back(self.entries.len());
        self.entries.push(Entry {
            turn: Turn { is_batched: true, ..turn },
            runnable: Some(ManuallyDrop::into_inner(runnable)),
            waker: None,
            slice,
            ran: 0,
            allowance,
            is_parked: false,
            is_finished: false,
        });
    }

    #[inline(always)]
    pub(super) fn start(&mut self, link: &L, now: Nanos) -> Started<L> {
        self.running = self.waiting.pop_front().expect("the caller has seen that a job waits");
        self.turns += 1;
        let entry = &mut self.entries[self.running];
        (entry.turn.started, self.deadline) = (now, now.saturating_add(entry.slice));
        link.set_deadline(self.deadline);
        (ManuallyDrop::new(entry.runnable.take().expect("a waiting entry has its job")), entry.turn)
    }
}

impl<L: Link> Schedule<L> {
    /// Whether a worker that is about to run this account would gain by a batch.
    #[inline(always)]
    pub(super) fn is_worth_a_batch(&self, worker: usize, leader: Id) -> bool {
        if self.is_alone() {
            let is_long_enough = |round: Round| {
                (1..LONGEST_ROUND).contains(&round.waiting)
                    && self.workers[worker].usual_turn * CALM_ROUNDS < round.stay
            };
            return self.turns - self.calm_since > CALM_ROUNDS * self.waiting as u64
                && self.jobs.round(leader).is_some_and(is_long_enough)
                && self.is_plain(leader);
        }
        // An idle worker must be able to take any job.
        self.idle == 1
            && self.workers[worker].usual_turn < self.settings.quantum / 2
            // A job that has parked before may well wake others.
            && (self.waiting > self.settings.workers || self.jobs[leader].waker.is_some())
            && self.is_plain(leader)
            && self.jobs.is_peer(leader, leader)
    }

    #[inline(always)]
    pub(super) fn is_alone(&self) -> bool {
        self.settings.workers == 1
    }

    /// Whether a job's turns concern nobody but itself.
    fn is_plain(&self, id: Id) -> bool {
        let job = &self.jobs[id];
        job.leader == id
            && job.group.is_none()
            && job.cause.is_none()
            && !(job.is_favoured || job.is_reset || job.unbilled > 0)
            && !(self.triage.is_on && self.is_old(id))
    }

    /// Fills a batch with a stopped account's job, and with the worker's part of its peers. The
    /// caller starts it.
    pub(super) fn fill_batch(&mut self, worker: usize, now: Nanos, first: Id) {
        let (quantum, is_alone) = (self.settings.quantum, self.is_alone());
        let fitting = (quantum / self.workers[worker].usual_turn.max(1)) as usize;
        // A batch has one worker, so it must not hold jobs that have a right to more.
        let part = self.waiting.min(self.jobs.equals(first)).div_ceil(self.settings.workers);
        let most = if self.workers[worker].has_repeats { FEW_TAKEN } else { MOST_TAKEN };
        let wanted = if is_alone { LONGEST_ROUND } else { fitting.min(part).min(most) };
        self.occupy(worker, now, Role::Batch, first, now + quantum);
        self.batches += 1;
        self.next_timer = self.next_timer.min(self.stale_at(worker));

        let mut batch = self.workers[worker].link.with_batch(std::mem::take);
        let (mut next, mut last) = (Some(first), first);
        while let Some(id) = next.take() {
            self.dequeue(id);
            let allowance =
                if is_alone { self.jobs.round(id).map_or(0, |round| round.stay) } else { NEVER };
            batch.add(self.take_for_batch(worker, now, id), self.jobs.slice(id), allowance);
            last = id;
            if batch.entries.len() < wanted && (!is_alone || self.has_more_in_round(first)) {
                next = self.jobs.peek(first).filter(|&id| {
                    self.jobs[id].state == JobState::Waiting
                        && self.is_plain(id)
                        && self.jobs.is_peer(first, id)
                });
                next.inspect(|&id| self.jobs.pop_peeked(id));
            }
        }
        let takes_turns = !(is_alone && self.has_more_in_round(first));
        // An arrival that outranks the lowest of the jobs has the batch recalled.
        self.jobs.lend(worker, now, if takes_turns { first } else { last });
        (batch.takes_turns, batch.takes_wakes) = (takes_turns, !is_alone);
        (batch.ends, batch.turns) = (now + self.batch_length(), 0);
        self.workers[worker].link.with_batch(|own| *own = batch);
    }

    fn has_more_in_round(&self, id: Id) -> bool {
        self.jobs.round(id).is_some_and(|round| round.waiting > 0)
    }

    fn take_for_batch(&mut self, worker: usize, now: Nanos, id: Id) -> Started<L> {
        let job = &mut self.jobs[id];
        job.state = JobState::Batched { worker: worker as u16 };
        job.account_state = AccountState::Stopped;
        self.take_job(now, id)
    }

    #[inline]
    pub(super) fn may_join_batch(&self, worker: usize, id: Id) -> bool {
        self.workers[worker].role == Role::Batch
            && !self.is_alone()
            && self.jobs[id].account_state == AccountState::Out
            && self.is_plain(id)
    }

    /// A job that was parked joins the batch of the job that woke it, if it is a peer.
    pub(super) fn wake_into_batch(&mut self, worker: usize, now: Nanos, id: Id) {
        self.count_in(id);
        self.join(now, id);
        let has_room = |batch: &mut Batch<L>| batch.takes_wakes && batch.entries.len() < MOST_JOBS;
        if self.jobs.is_peer(self.workers[worker].id, id)
            && self.workers[worker].link.with_batch(has_room)
        {
            let (taken, slice) = (self.take_for_batch(worker, now, id), self.jobs.slice(id));
            self.workers[worker].link.with_batch(|batch| batch.add(taken, slice, NEVER));
        } else {
            self.enqueue(id);
            self.submit(now, id);
            self.list_for_floor(id, true);
        }
    }

    /// Ends a worker's batch, if it has one.
    #[inline(always)]
    pub(super) fn recall(&mut self, worker: usize, now: Nanos) {
        if self.workers[worker].role == Role::Batch {
            self.recall_batch(worker, now);
        }
    }

    /// Ends the batch that a job is in, if it is in one.
    #[inline(always)]
    pub(super) fn recall_batch_of(&mut self, now: Nanos, id: Id) {
        if let JobState::Batched { worker } = self.jobs[id].state {
            self.recall_batch(usize::from(worker), now);
        }
    }

    fn recall_batch(&mut self, index: usize, now: Nanos) {
        let worker = &mut self.workers[index];
        let mut batch = worker.link.with_batch(std::mem::take);
        let Turn { id: running, started, .. } = batch.entries[batch.running].turn;
        if batch.turns > 1 {
            worker.usual_turn = started.saturating_sub(worker.started) / (batch.turns - 1);
        }
        (worker.role, worker.id) = (Role::InOrder, running);
        (worker.started, worker.due) = (started, batch.deadline);
        self.batches -= 1;
        self.turns += batch.turns - 1;
        worker.has_repeats = batch.turns >= CALM_ROUNDS * batch.entries.len() as u64;
        if !worker.has_repeats {
            self.calm_since = self.turns;
        }
        let job = &mut self.jobs[running];
        job.state = JobState::Running { worker: index as u16 };
        job.account_state = AccountState::Running { worker: index as u16 };
        self.jobs.take_back(index, running, started, batch.deadline);

        for Entry { turn, runnable, waker, ran, .. } in &mut batch.entries {
            let job = &mut self.jobs[turn.id];
            (job.times, job.runnable) = (turn.times, runnable.take());
            if waker.is_some() {
                job.waker = waker.take();
            }
            if *ran > 0 {
                self.jobs.bill(now, turn.id, *ran);
                self.floor.advance(*ran);
                self.admission.work += *ran;
            }
        }
        for id in batch.waiting.drain(..).map(|index| batch.entries[index].turn.id) {
            self.enqueue(id);
            self.put_back(now, id);
        }
        for Entry { turn, is_finished, is_parked, .. } in batch.entries.drain(..) {
            match (is_finished, is_parked) {
                (true, _) => self.retire(now, turn.id, End::Finished),
                (_, true) => self.park(turn.id),
                _ => continue,
            }
            self.leave(now, turn.id);
        }
        if self.backlog() > self.idle {
            self.jobs.give_deadlines(now);
            self.pass_on_deadlines(now);
        }
        // Its memory is used again.
        batch.ends = 0;
        self.workers[index].link.with_batch(|own| *own = batch);
    }

    pub(super) fn recall_all(&mut self, now: Nanos) {
        while self.recall_any(0, now) {}
    }

    /// Recalls the first batch after a worker's own. Says whether there was one.
    #[inline]
    pub(super) fn recall_any(&mut self, after: usize, now: Nanos) -> bool {
        if self.batches == 0 {
            return false;
        }
        let mut others = (after..self.settings.workers).chain(0..after);
        let found = others.find(|&worker| self.workers[worker].role == Role::Batch);
        self.recall_batch(found.expect("a batch is under way"), now);
        true
    }

    /// Recalls the batches that a long poll holds up, and says when another could be one.
    pub(super) fn recall_stale(&mut self, now: Nanos) -> Nanos {
        let mut next = NEVER;
        for worker in 0..if self.batches > 0 { self.settings.workers } else { 0 } {
            match self.stale_at(worker) {
                _ if self.workers[worker].role != Role::Batch => {}
                stale_at if stale_at <= now => self.recall_batch(worker, now),
                stale_at => next = next.min(stale_at),
            }
        }
        next
    }

    /// A batch's last turn may start just before its time is over, and is usually short.
    fn stale_at(&self, worker: usize) -> Nanos {
        self.workers[worker].started + self.batch_length() + self.settings.quantum / 2
    }

    fn batch_length(&self) -> Nanos {
        self.settings.quantum * if self.is_alone() { QUANTA_WHEN_ALONE } else { 1 }
    }
}
