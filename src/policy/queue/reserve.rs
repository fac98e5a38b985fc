//! The minimum share of a strict policy's lower levels.

use std::collections::BTreeSet;

use super::Rank;
use crate::policy::{Account, Nanos};

/// A turn that overruns is paid back, but one stall must not shut a level out for minutes.
const MOST_ROUNDS_OWED: u128 = 100;

/// Running for a time t puts off a level's next turn until t / share more work has been done.
#[derive(Clone)]
pub(super) struct Reserve {
    share: f64,
    /// The work in which a level is due a quantum on every worker.
    round: u128,
    /// All the work done so far, which is the clock that turns fall due by.
    served: u128,
    levels: Vec<Level>,
    /// The lower levels that have a waiting job, by when they fall due.
    waiting: BTreeSet<(u128, usize)>,
    running: Vec<Running>,
}

#[derive(Clone)]
struct Running {
    arrival: u64,
    rank: Rank,
    /// Whether it went before a better job.
    has_turn: bool,
}

#[derive(Clone, Default)]
struct Level {
    members: usize,
    due: u128,
}

impl Reserve {
    pub fn new(share: f64, levels: usize, quanta: Nanos) -> Self {
        let round = (quanta as f64 / share) as u128;
        let levels = vec![Level::default(); levels];
        Self { share, round, served: 0, levels, waiting: BTreeSet::new(), running: Vec::new() }
    }

    pub fn join(&mut self, index: usize) {
        let level = &mut self.levels[index];
        if level.members == 0 {
            // An idle level banks no credit.
            level.due = level.due.max(self.served);
        }
        level.members += 1;
    }

    pub fn leave(&mut self, account: &Account) {
        self.levels[usize::from(account.level)].members -= 1;
        self.stop(account);
    }

    pub fn start(&mut self, account: &Account, rank: Rank, has_turn: bool) {
        self.running.push(Running { arrival: account.arrival, rank, has_turn });
    }

    pub fn stop(&mut self, account: &Account) {
        self.running.retain(|job| job.arrival != account.arrival);
    }

    pub fn set_waiting(&mut self, index: usize, waiting: bool) {
        let turn = (self.levels[index].due, index);
        if waiting && index > 0 {
            self.waiting.insert(turn);
        } else {
            self.waiting.remove(&turn);
        }
    }

    /// A level whose turn has come, and that is to go before the `best` job that waits. A turn is
    /// taken from the lowest job, so for up to a round it is left to a worker that has a lower one.
    pub fn overdue(&self, best: Rank) -> Option<usize> {
        let &(due, index) = self.waiting.first()?;
        let is_left = || self.running.iter().any(|job| job.rank > best);
        (due + self.round <= self.served || due <= self.served && !is_left()).then_some(index)
    }

    pub fn bill(&mut self, account: &Account, ran: Nanos, contended: bool) {
        let index = usize::from(account.level);
        let has_turn =
            self.running.iter().any(|job| job.arrival == account.arrival && job.has_turn);
        let rounds_owed = if has_turn && contended { MOST_ROUNDS_OWED } else { 1 };
        self.served += u128::from(ran);
        let pause = (ran as f64 / self.share) as u128;
        let level = &mut self.levels[index];
        let was_waiting = self.waiting.remove(&(level.due, index));
        // A level that has had spare time, or cannot use its share, carries little of that.
        let (earliest, latest) =
            (self.served.saturating_sub(2 * self.round), self.served + rounds_owed * self.round);
        level.due = (level.due + pause).clamp(earliest, latest.max(level.due));
        self.set_waiting(index, was_waiting);
    }
}
