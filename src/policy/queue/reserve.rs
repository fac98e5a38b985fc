//! The minimum share of a strict policy's lower levels.

use std::collections::BTreeSet;

use crate::policy::Nanos;

/// Running for a time t puts off a level's next turn until t / share more work has been done.
pub(super) struct Reserve {
    share: f64,
    quantum: Nanos,
    /// All the work done so far, which is the clock that turns fall due by.
    served: u128,
    levels: Vec<Level>,
    /// The lower levels that have a waiting job, by when they fall due.
    waiting: BTreeSet<(u128, usize)>,
}

#[derive(Clone, Default)]
struct Level {
    members: usize,
    due: u128,
}

impl Reserve {
    pub fn new(share: f64, levels: usize, quantum: Nanos) -> Self {
        let levels = vec![Level::default(); levels];
        Self { share, quantum, served: 0, levels, waiting: BTreeSet::new() }
    }

    pub fn join(&mut self, index: usize) {
        let level = &mut self.levels[index];
        if level.members == 0 {
            // An idle level banks no credit.
            level.due = level.due.max(self.served);
        }
        level.members += 1;
    }

    pub fn leave(&mut self, index: usize) {
        self.levels[index].members -= 1;
    }

    pub fn set_waiting(&mut self, index: usize, waiting: bool) {
        let turn = (self.levels[index].due, index);
        if waiting && index > 0 {
            self.waiting.insert(turn);
        } else {
            self.waiting.remove(&turn);
        }
    }

    pub fn clear_waiting(&mut self) {
        self.waiting.clear();
    }

    /// A level whose turn has come.
    pub fn overdue(&self) -> Option<usize> {
        self.waiting.first().filter(|(due, _)| *due <= self.served).map(|&(_, index)| index)
    }

    pub fn bill(&mut self, index: usize, ran: Nanos) {
        self.served += u128::from(ran);
        let pause = |ran: Nanos| (ran as f64 / self.share) as u128;
        let level = &mut self.levels[index];
        let was_waiting = self.waiting.remove(&(level.due, index));
        // A level that has had spare time, or cannot use its share, carries only a turn of that.
        let turn = pause(self.quantum);
        let (earliest, latest) = (self.served.saturating_sub(turn), self.served + turn);
        level.due = (level.due + pause(ran)).clamp(earliest, latest);
        self.set_waiting(index, was_waiting);
    }
}
