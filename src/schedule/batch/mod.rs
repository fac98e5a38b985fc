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
//! nothing but take turns or wake each other, and is recalled as soon as any other job is ready.

mod fill;
mod recall;

use std::collections::VecDeque;
use std::mem::ManuallyDrop;

use super::{End, Link, PollReport, Settings, Started, Turn};
use crate::policy::{Id, NEVER, Nanos};
pub(super) use recall::Recall;

/// A lone worker takes a batch after this many rounds in which nothing has disturbed it.
const CALM_ROUNDS: u64 = 4;
/// About how many of a worker's turns are averaged into its usual turn.
const TURNS_REMEMBERED: Nanos = 4;

/// What the schedule keeps about batches.
pub(super) struct Batches {
    under_way: usize,
    /// For each worker.
    habits: Vec<Habits>,
    /// For a lone worker: the turn at which a job last came from outside, or a batch was cut short.
    last_disturbed: u64,
}

#[derive(Clone, Copy)]
struct Habits {
    usual_turn: Nanos,
    /// The jobs of its last batch had several turns each.
    has_repeats: bool,
}

impl Batches {
    pub fn new(settings: Settings) -> Self {
        let habits = Habits { usual_turn: settings.quantum, has_repeats: false };
        Self { under_way: 0, habits: vec![habits; settings.workers + 1], last_disturbed: 0 }
    }

    #[inline(always)]
    pub fn are_under_way(&self) -> bool {
        self.under_way > 0
    }

    #[inline(always)]
    pub fn note_turn(&mut self, worker: usize, length: Nanos) {
        let usual_turn = &mut self.habits[worker].usual_turn;
        *usual_turn += length / TURNS_REMEMBERED;
        *usual_turn -= *usual_turn / (TURNS_REMEMBERED + 1);
    }
}

pub(crate) struct Batch<L: Link> {
    /// Empty unless the batch is under way.
    entries: Vec<Entry<L>>,
    /// The entries' ids, kept apart because that is quicker to search.
    ids: Vec<Id>,
    /// The entries that wait, in order.
    waiting: VecDeque<usize>,
    running: usize,
    deadline: Nanos,
    /// No turn starts from then on.
    ends: Nanos,
    /// Whether a job may run twice in it, or be woken into it. Not so if it holds only a part of a
    /// lone worker's round, since that job would overtake the rest.
    may_requeue: bool,
    turns: u64,
}

struct Entry<L: Link> {
    /// Its next turn, or the one that is running.
    turn: Turn,
    runnable: Option<L::Runnable>,
    waker: Option<L::Waker>,
    /// How long it may run at a time.
    slice: Nanos,
    /// How long it has run in this batch, and how long it may.
    ran: Nanos,
    allowance: Nanos,
    is_parked: bool,
    is_finished: bool,
}

impl<L: Link> Default for Batch<L> {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            ids: Vec::new(),
            waiting: VecDeque::new(),
            running: 0,
            deadline: NEVER,
            ends: 0,
            may_requeue: false,
            turns: 0,
        }
    }
}

impl<L: Link> Batch<L> {
    /// Ends the running turn and starts the next. If only the schedule can do that, it gives `None`
    /// and leaves the report as it is.
    #[inline(always)]
    pub fn next(&mut self, link: &L, now: Nanos, report: &mut PollReport<L>) -> Option<Started<L>> {
        let is_ready = report.runnable.is_some();
        let is_ordinary = matches!(report.end, Some(End::Pending | End::Finished))
            && report.reset_at.is_none()
            && report.call.is_none()
            && report.stolen == 0
            && !report.has_slept;
        let has_next = if is_ready { self.may_requeue } else { !self.waiting.is_empty() };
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
        let index = self.ids.iter().position(|&own| own == id);
        let Some(index) = index.filter(|&index| self.may_requeue && self.entries[index].is_parked)
        else {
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
        self.ids.push(turn.id);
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
    fn start(&mut self, link: &L, now: Nanos) -> Started<L> {
        self.running = self.waiting.pop_front().expect("the caller has seen that a job waits");
        self.turns += 1;
        let entry = &mut self.entries[self.running];
        (entry.turn.started, self.deadline) = (now, now.saturating_add(entry.slice));
        link.set_deadline(self.deadline);
        (ManuallyDrop::new(entry.runnable.take().expect("a waiting entry has its job")), entry.turn)
    }
}
