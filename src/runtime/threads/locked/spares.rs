//! The spare threads, which take over the workers of polls that overrun.
//!
//! Whoever changes the schedule makes any handoff that is due. While a job waits, one spare also
//! sleeps only until the next could be. An idle scheduler wakes no spare of its reserve.
//!
//! The system shares a core equally between threads, so one thread that ran all the short jobs
//! would soon have had its share, and wait for a kernel tick beside the overruns. While there are
//! any, an idle worker's thread therefore becomes a spare, and the longest asleep takes the next job.

use std::mem;

use crate::policy::{NEVER, Nanos};
use crate::runtime::threads::link::{Link, Schedulable};
use crate::schedule::{Link as _, Schedule};

/// How long a caller, or a spare beyond the reserve, waits before it goes back to the pool.
pub(super) const KEEP_ALIVE: Nanos = 1_000_000_000;
/// One to take a worker and one to keep watch, and one more for each so many workers.
const LEAST_RESERVE: usize = 2;
const WORKERS_PER_SPARE: usize = 8;
/// This many more while there are overruns, since a thread is slow to start beside them.
const MORE_BESIDE_OVERRUNS: usize = 6;

pub(super) struct Spares {
    max_handoffs: usize,
    reserve: usize,
    /// The spares that are there, and those on their way.
    pub ready: usize,
    pub expected: usize,
    /// Those that sleep, and of them, those that have been notified.
    pub asleep: usize,
    pub notified: usize,
    /// Idle workers that no thread holds.
    pub vacant: Vec<usize>,
    /// When the spare that keeps watch will wake.
    pub watched_until: Nanos,
    /// The latest handoff was from a thread that was new to the job's kind.
    last_overrun_was_new: bool,
}

impl Spares {
    pub fn new(max_handoffs: usize, workers: usize) -> Self {
        let reserve = max_handoffs.min(LEAST_RESERVE + workers / WORKERS_PER_SPARE);
        Self {
            max_handoffs,
            reserve,
            ready: 0,
            expected: 0,
            asleep: 0,
            notified: 0,
            vacant: Vec::new(),
            watched_until: NEVER,
            last_overrun_was_new: false,
        }
    }

    #[inline(always)]
    pub fn need_a_look(&self, now: Nanos, next_overrun: Nanos) -> bool {
        next_overrun < self.watched_until || next_overrun <= now || !self.vacant.is_empty()
    }

    /// Makes the handoffs that are due, and adds the links of the polls to demote to `overruns`.
    ///
    /// A demoted thread never runs short jobs again. So if new threads overrun one after another, as
    /// when each must build a thread-local, they are left out: their successors would do the same.
    pub fn hand_off<J: Schedulable>(
        &mut self,
        schedule: &mut Schedule<Link<J>>,
        now: Nanos,
        overruns: &mut Vec<Link<J>>,
    ) {
        if schedule.next_overrun() <= now {
            schedule.hand_off(now, self.free(), |worker, link| {
                link.set_handed_off(now);
                self.vacant.push(worker);
                let was_new = mem::replace(&mut self.last_overrun_was_new, link.is_on_new_thread());
                overruns.extend((!was_new || !link.is_on_new_thread()).then_some(link));
            });
        }
    }

    /// How many spares should come for the vacant workers. Beside overruns that is one for each job
    /// that waits, since the system may be slow to run any one of them.
    pub fn wanted<J: Schedulable>(&self, schedule: &Schedule<Link<J>>) -> usize {
        match self.vacant.len() {
            vacant if vacant == 0 || schedule.overruns() == 0 => vacant,
            vacant => schedule.backlog().min(vacant + MORE_BESIDE_OVERRUNS),
        }
    }

    /// How many spares to notify: those that are wanted, and one to keep watch.
    pub fn choose_to_notify<J: Schedulable>(&mut self, schedule: &Schedule<Link<J>>) -> usize {
        let wanted =
            self.wanted(schedule) + usize::from(schedule.next_overrun() < self.watched_until);
        let count = wanted.min(self.asleep).saturating_sub(self.notified);
        self.notified += count;
        count
    }

    /// How many spares to start.
    pub fn order<J: Schedulable>(&mut self, schedule: &Schedule<Link<J>>) -> usize {
        let lacking = self.needed(schedule).saturating_sub(self.ready + self.expected);
        let ordered = if schedule.lacks_threads() || schedule.is_finished() { 0 } else { lacking };
        self.expected += ordered;
        ordered
    }

    pub fn has_surplus<J: Schedulable>(&self, schedule: &Schedule<Link<J>>) -> bool {
        self.ready > self.needed(schedule)
    }

    /// Whether some will be surplus once the overruns have ended.
    pub fn may_have_surplus_later(&self) -> bool {
        self.ready > self.reserve
    }

    /// One for each vacant worker, and the reserve.
    fn needed<J: Schedulable>(&self, schedule: &Schedule<Link<J>>) -> usize {
        let (new, warming_up) = (schedule.on_new_threads(), schedule.warming_up());
        self.vacant.len() + self.reserve_beside(schedule.overruns(), new, warming_up)
    }

    /// Of the `overruns`, those on `new` threads will soon be back as spares if they were slow only for
    /// being new. A few spares are kept in any case, for essential jobs and short kinds.
    fn reserve_beside(&self, overruns: usize, new: usize, warming_up: usize) -> usize {
        let more = if overruns > 0 { MORE_BESIDE_OVERRUNS } else { 0 };
        let reserve = (self.reserve + more).saturating_sub(new.min(more).max(warming_up));
        reserve.max(LEAST_RESERVE).min(self.max_handoffs)
    }

    fn free(&self) -> usize {
        self.ready.saturating_sub(self.vacant.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_that_are_warming_up_shrink_the_reserve_and_never_use_it_up() {
        let spares = Spares::new(768, 16);
        let reserves = [(0, 0, 0), (1, 0, 0), (4, 4, 0), (18, 18, 0), (18, 18, 18)]
            .map(|(overruns, new, warming_up)| spares.reserve_beside(overruns, new, warming_up));
        assert_eq!(reserves, [4, 10, 6, 4, 2]);
    }
}
