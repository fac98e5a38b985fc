//! Billing: how running time becomes age, and age becomes a level.

use super::queue::{AnyQueue, Queue};
use super::{Account, Id, NEVER, Nanos, Policy, Rule, level_at};

/// The jobs in one level, waiting or running, and the time that the level has been served.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct LevelLoad {
    pub ready: usize,
    pub busy: Nanos,
}

/// A job's time on one worker.
pub(super) struct Seat {
    pub id: Id,
    pub started: Nanos,
    pub billed_until: Nanos,
    pub deadline: Nanos,
}

/// A run queue, and the levels that its jobs move through.
pub(super) struct Books {
    pub queue: AnyQueue,
    /// The age at which each level ends. The last never does.
    ends: Vec<Nanos>,
    /// Never shrinks, so that busy time only rises across changes of policy.
    pub loads: Vec<LevelLoad>,
    /// Gittins bands are levels here, but too many to report one by one.
    last_reported: usize,
}

impl Books {
    pub fn new(
        policy: &Policy,
        class_weights: &[f64],
        workers: usize,
        quantum: Nanos,
        mut loads: Vec<LevelLoad>,
    ) -> Self {
        let thresholds = match policy.rule() {
            Rule::Gittins(Some(table)) => &table.thresholds,
            _ => policy.threshold_nanos(),
        };
        let last_reported = policy.threshold_nanos().len();
        loads.resize(loads.len().max(last_reported + 1), LevelLoad::default());
        Self {
            queue: AnyQueue::new(policy, class_weights, workers, quantum),
            ends: [thresholds, &[NEVER]].concat(),
            loads,
            last_reported,
        }
    }

    #[inline]
    pub fn join(&mut self, account: &mut Account) {
        // Some jobs start old, and a parked one's level may be from before it grew.
        if self.left_in_level(account) == 0 {
            account.level = level_at(&self.ends[..self.ends.len() - 1], account.age) as u16;
            account.set_key(0);
        }
        self.queue.join(account);
        self.load_of(account).ready += 1;
    }

    #[inline(always)]
    pub fn leave(&mut self, account: &Account) {
        self.queue.leave(account);
        self.load_of(account).ready -= 1;
    }

    /// A clock that steps back bills nothing until it has caught up.
    #[inline(always)]
    pub fn bill(&mut self, seat: &mut Seat, account: &mut Account, now: Nanos, contended: bool) {
        let mut ran = now.saturating_sub(seat.billed_until);
        seat.billed_until += ran;
        loop {
            let left = self.left_in_level(account);
            let part = ran.min(left);
            account.grow(part);
            self.queue.bill(account, part, contended);
            self.load_of(account).busy += part;
            if ran < left || !self.advance(account) {
                return;
            }
            ran -= part;
        }
    }

    pub fn grow(&mut self, account: &mut Account, time: Nanos) {
        if time > 0 {
            account.grow(time);
            while self.left_in_level(account) == 0 && self.advance(account) {}
            self.queue.bill(account, 0, true);
        }
    }

    pub fn count_busy(&mut self, age: Nanos, time: Nanos) {
        self.loads[level_at(&self.ends[..self.last_reported], age)].busy += time;
    }

    /// When a job that others wait for must give way.
    #[inline(always)]
    pub fn deadline(&self, seat: &Seat, account: &Account, quantum: Nanos) -> Nanos {
        let level_ends = match self.ends[usize::from(account.level)] {
            NEVER => NEVER,
            _ => seat.billed_until.saturating_add(self.left_in_level(account)),
        };
        level_ends.min(seat.started.saturating_add(self.queue.turn(account, quantum)))
    }

    /// Moves a job to the next level, if there is one.
    #[cold]
    fn advance(&mut self, account: &mut Account) -> bool {
        let has_next = usize::from(account.level) + 1 < self.ends.len() && !account.exempt;
        if has_next {
            self.load_of(account).ready -= 1;
            self.queue.advance(account);
            self.load_of(account).ready += 1;
        }
        has_next
    }

    #[inline]
    fn left_in_level(&self, account: &Account) -> Nanos {
        let left = self.ends[usize::from(account.level)].saturating_sub(account.age);
        if account.exempt && left > 0 { NEVER } else { left }
    }

    #[inline]
    fn load_of(&mut self, account: &Account) -> &mut LevelLoad {
        &mut self.loads[usize::from(account.level).min(self.last_reported)]
    }
}
