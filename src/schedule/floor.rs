//! Under the default policy, a turn now and then for old jobs that young ones keep waiting.
//!
//! An old job's weight is so small that it could wait for seconds, and so not notice a timer or a
//! lock that it has been given. Each level past the first therefore has a list, and a job on it
//! that has waited for [`PATIENCE`] runs out of order. That takes at most 1% of the work for each
//! level. A job that was parked is on a list of its own, so that it need not wait for a round of
//! all the others, but it too has only one turn in each round: sleeping buys no share.

use std::collections::VecDeque;

use super::{Link, Schedule, Settings};
use crate::policy::{DEFAULT_QUANTUM, Id, NEVER, Nanos, Policy};

/// How long the workers may serve others before a job is owed a turn.
const PATIENCE: Nanos = 10_000_000;
/// The work that is done for each nanosecond of a level's turns here.
const WORK_PER_SHARE: Nanos = 100;
/// One long poll holds up everybody alike, so it moves the clock by no more than this.
const LONGEST_STEP: Nanos = 1_000_000;

/// Times here are on its own clock, which is the work that all workers have done.
pub(super) struct Floor {
    now: Nanos,
    /// No turn is owed before this.
    due: Nanos,
    /// From the second level on. Empty unless the policy is the default.
    levels: Vec<Level>,
    patience: Nanos,
    slice: Nanos,
    listings: u32,
    /// The workers that are running such a turn, each with its level.
    running: Vec<(usize, usize)>,
}

#[derive(Default)]
struct Level {
    /// Those that were parked, and the rest. The two take turns.
    lists: [VecDeque<Listing>; 2],
    next_list: usize,
    /// The level has had its share until then.
    paused_until: Nanos,
}

#[derive(Clone, Copy)]
struct Listing {
    leader: Id,
    number: u32,
    since: Nanos,
}

const WOKEN: usize = 0;
const ROUND: usize = 1;

impl Floor {
    pub fn new(policy: &Policy, settings: Settings) -> Self {
        let mut floor = Self {
            now: 0,
            due: NEVER,
            levels: Vec::new(),
            patience: PATIENCE * settings.workers as Nanos,
            slice: settings.quantum.min(DEFAULT_QUANTUM),
            listings: 0,
            running: Vec::new(),
        };
        floor.set_policy(policy);
        floor
    }

    /// The lists outlive a change to another policy, so that those on them are not listed twice.
    pub fn set_policy(&mut self, policy: &Policy) {
        self.due = if policy.is_default() { self.now } else { NEVER };
        if policy.is_default() {
            self.levels.resize_with(policy.threshold_nanos().len(), Level::default);
        }
    }

    #[inline]
    pub fn now(&self) -> Nanos {
        self.now
    }

    /// The time, and never the same twice.
    #[inline]
    pub fn stamp(&mut self) -> Nanos {
        self.now += 1;
        self.now
    }

    #[inline]
    pub fn advance(&mut self, ran: Nanos) {
        self.now += ran.min(LONGEST_STEP);
    }

    pub fn has_turn_on(&self, worker: usize) -> bool {
        self.running.iter().any(|&(own, _)| own == worker)
    }

    /// A turn out of order has ended. If it was one of these, the level pays for what it really took.
    pub fn end_turn(&mut self, worker: usize, ran: Nanos) {
        if let Some(index) = self.running.iter().position(|&(own, _)| own == worker) {
            let level = &mut self.levels[self.running.swap_remove(index).1];
            level.paused_until += ran.min(2 * self.slice) * WORK_PER_SHARE;
            level.paused_until -= self.slice * WORK_PER_SHARE;
            if self.due != NEVER {
                self.due = self.due.min(level.paused_until);
            }
        }
    }
}

impl<L: Link> Schedule<L> {
    /// Lists an account that has just been queued, if it is not on its level's lists.
    #[inline(always)]
    pub(super) fn list_for_floor(&mut self, leader: Id, was_parked: bool) {
        let level = self.jobs.account(leader).level;
        if level != u16::from(self.jobs[leader].listed_in) && self.floor.due != NEVER {
            let floor = &mut self.floor;
            floor.listings = floor.listings.wrapping_add(1);
            let job = &mut self.jobs[leader];
            (job.listed_in, job.listing) = (level as u8, floor.listings);
            if let Some(index) = usize::from(level).checked_sub(1) {
                let listing = Listing { leader, number: floor.listings, since: floor.now };
                floor.levels[index].lists[if was_parked { WOKEN } else { ROUND }]
                    .push_back(listing);
            }
        }
    }

    /// A job that is owed a turn, and its deadline.
    #[inline(always)]
    pub(super) fn choose_for_floor(&mut self, worker: usize, now: Nanos) -> Option<(Id, Nanos)> {
        if self.floor.now < self.floor.due {
            return None;
        }
        Some((self.find_owed(worker)?, now + self.floor.slice))
    }

    #[cold]
    fn find_owed(&mut self, worker: usize) -> Option<Id> {
        let (now, mut due) = (self.floor.now, self.floor.now + self.floor.patience);
        for index in 0..self.floor.levels.len() {
            let Level { next_list, paused_until, .. } = self.floor.levels[index];
            for list in [next_list, 1 - next_list] {
                let Some((id, waiting_since)) = self.first_on_list(index, list) else { continue };
                let owed_at = paused_until.max(waiting_since + self.floor.patience);
                if owed_at > now {
                    due = due.min(owed_at);
                    continue;
                }
                self.move_to_back(index, list);
                let level = &mut self.floor.levels[index];
                level.next_list = 1 - list;
                level.paused_until = now + self.floor.slice * WORK_PER_SHARE;
                self.floor.running.push((worker, index));
                return Some(id);
            }
        }
        self.floor.due = due;
        None
    }

    /// Passes over those that no longer wait or have had a turn, and gives the first job that has not.
    fn first_on_list(&mut self, index: usize, list: usize) -> Option<(Id, Nanos)> {
        for _ in 0..=self.floor.levels[index].lists[list].len() {
            let Listing { leader, number, since } =
                *self.floor.levels[index].lists[list].front()?;
            let is_current = self.jobs.contains(leader) && self.jobs[leader].listing == number;
            match is_current.then(|| self.first_waiting(leader)).flatten() {
                Some(id) if self.jobs[id].queued_at <= since => {
                    return Some((id, self.jobs[id].queued_at));
                }
                Some(_) => self.move_to_back(index, list),
                None => {
                    self.floor.levels[index].lists[list].pop_front();
                    if is_current {
                        self.jobs[leader].listed_in = 0;
                    }
                }
            }
        }
        None
    }

    fn move_to_back(&mut self, index: usize, list: usize) {
        let (since, lists) = (self.floor.now, &mut self.floor.levels[index].lists);
        let moved = lists[list].pop_front().map(|listing| Listing { since, ..listing });
        lists[ROUND].extend(moved);
    }
}
