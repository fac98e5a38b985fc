//! The spare threads, which take over the workers of polls that overrun.
//!
//! Whoever changes the schedule makes any handoff that is due. While a job waits, one spare also
//! sleeps only until the next could be. While none does, no spare wakes.

use crate::policy::{NEVER, Nanos};
use crate::runtime::threads::link::{Link, Schedulable};
use crate::runtime::threads::os::Demoter;
use crate::schedule::Schedule;

/// How long a spare beyond the reserve waits for a worker before it ends.
pub(super) const KEEP_ALIVE: Nanos = 1_000_000_000;
/// One to take a worker and one to keep watch, and one more for each so many workers.
const LEAST_RESERVE: usize = 2;
const WORKERS_PER_SPARE: usize = 8;

/// How a scheduler hands off.
pub(in crate::runtime) struct Handoff {
    /// How many polls may go on without a worker.
    pub max: usize,
    pub demoter: Option<Demoter>,
    /// Has a thread started that calls `await_worker`, or else calls `note_failed_start`.
    pub start_spare: Box<dyn Fn() + Send + Sync>,
}

pub(super) struct Spares {
    max_handoffs: usize,
    reserve: usize,
    /// The spares that are there, and those on their way.
    pub ready: usize,
    pub starting: usize,
    /// Those that sleep, and of them, those that have been notified.
    pub asleep: usize,
    pub called: usize,
    /// Workers that have been handed off, and that no spare has taken yet.
    pub vacant: Vec<usize>,
    /// When the spare that keeps watch will wake.
    pub watched_until: Nanos,
    /// The system has refused a thread, and has not been asked again.
    pub cannot_start: bool,
}

impl Spares {
    pub fn new(max_handoffs: usize, workers: usize) -> Self {
        let reserve = max_handoffs.min(LEAST_RESERVE + workers / WORKERS_PER_SPARE);
        Self {
            max_handoffs,
            reserve,
            ready: 0,
            starting: 0,
            asleep: 0,
            called: 0,
            vacant: Vec::new(),
            watched_until: NEVER,
            cannot_start: false,
        }
    }

    #[inline(always)]
    pub fn need_a_look(&self, now: Nanos, next_overrun: Nanos) -> bool {
        next_overrun < self.watched_until || next_overrun <= now
    }

    /// Makes the handoffs that are due, and adds the overrunning polls' links to `overruns`.
    pub fn hand_off<J: Schedulable>(
        &mut self,
        schedule: &mut Schedule<Link<J>>,
        now: Nanos,
        overruns: &mut Vec<Link<J>>,
    ) {
        if schedule.next_overrun() <= now {
            let (free, below_max) = (self.free(), self.max_handoffs - schedule.overruns());
            let is_final = below_max <= free || self.cannot_start;
            schedule.hand_off(now, free.min(below_max), is_final, |worker, link| {
                link.set_handed_off(now);
                self.vacant.push(worker);
                overruns.push(link);
            });
        }
    }

    /// How many spares to notify: one for each vacant worker, and one to keep watch.
    pub fn call(&mut self, next_overrun: Nanos) -> usize {
        let wanted = self.vacant.len() + usize::from(next_overrun < self.watched_until);
        let calls = wanted.min(self.asleep).saturating_sub(self.called);
        self.called += calls;
        calls
    }

    /// How many spares to start, to keep the reserve.
    pub fn order(&mut self) -> usize {
        let lacking = self.reserve.saturating_sub(self.free() + self.starting);
        let ordered = if self.cannot_start { 0 } else { lacking };
        self.starting += ordered;
        ordered
    }

    pub fn has_surplus(&self) -> bool {
        self.free() > self.reserve
    }

    fn free(&self) -> usize {
        self.ready - self.vacant.len()
    }
}
