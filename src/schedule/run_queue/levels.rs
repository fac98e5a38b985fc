//! Billing: how running time becomes age, and age becomes a level.

use crate::policy::queue::{AnyQueue, Queue};
use crate::policy::{Account, NEVER, Nanos, Policy, Rule, level_at};

/// The accounts in one level, waiting or running, and the time that the level has been served.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct LevelLoad {
    pub ready: usize,
    pub busy: Nanos,
}

/// The bands of age that accounts move through, whichever tenant's queue they are in.
pub(super) struct Levels {
    /// The age at which each level ends. The last never does.
    ends: Vec<Nanos>,
    /// Never shrinks, so that busy time only rises across changes of policy.
    pub loads: Vec<LevelLoad>,
    /// Gittins bands are levels here, but too many to report one by one.
    last_reported: usize,
}

impl Levels {
    pub fn new(policy: &Policy, mut loads: Vec<LevelLoad>) -> Self {
        let thresholds = match policy.rule() {
            Rule::Gittins(Some(table)) => &table.thresholds,
            _ => policy.threshold_nanos(),
        };
        let last_reported = policy.threshold_nanos().len();
        loads.resize(loads.len().max(last_reported + 1), LevelLoad::default());
        Self { ends: [thresholds, &[NEVER]].concat(), loads, last_reported }
    }

    #[inline]
    pub fn join(&mut self, queue: &mut AnyQueue, account: &mut Account) {
        // Some jobs start old, and a parked one's level may be from before it grew.
        if self.left(account) == 0 {
            account.level = level_at(&self.ends[..self.ends.len() - 1], account.age) as u16;
            account.set_key(0);
        }
        queue.join(account);
    }

    #[inline(always)]
    pub fn bill(
        &mut self,
        queue: &mut AnyQueue,
        account: &mut Account,
        mut ran: Nanos,
        contended: bool,
    ) {
        loop {
            let left = self.left(account);
            let part = ran.min(left);
            account.grow(part);
            queue.bill(account, part, contended);
            self.load_of(account).busy += part;
            if ran < left || !self.advance(queue, account) {
                return;
            }
            ran -= part;
        }
    }

    /// Ages an account, in its `queue` if it is a member.
    pub fn grow(&mut self, queue: Option<&mut AnyQueue>, account: &mut Account, time: Nanos) {
        // One long call may pass through every level. An exempt account stays in its own.
        let (ends, mut age, mut left) = (&self.ends[..self.last_reported], account.age, time);
        while left > 0 {
            let level = level_at(ends, age);
            let end = ends.get(level).filter(|_| !account.exempt);
            let part = end.map_or(left, |end| left.min(end - age));
            self.loads[level].busy += part;
            (age, left) = (age.saturating_add(part), left - part);
        }
        account.grow(time);
        if let Some(queue) = queue {
            while self.left(account) == 0 && self.advance(queue, account) {}
            queue.bill(account, 0, true);
        }
    }

    /// How long an account can run before it changes level.
    #[inline]
    pub fn left(&self, account: &Account) -> Nanos {
        match self.ends[usize::from(account.level)] {
            NEVER => NEVER,
            end if account.exempt && end > account.age => NEVER,
            end => end.saturating_sub(account.age),
        }
    }

    #[inline]
    pub fn load_of(&mut self, account: &Account) -> &mut LevelLoad {
        &mut self.loads[usize::from(account.level).min(self.last_reported)]
    }

    /// Moves an account to the next level, if there is one.
    #[cold]
    fn advance(&mut self, queue: &mut AnyQueue, account: &mut Account) -> bool {
        let has_next = usize::from(account.level) + 1 < self.ends.len() && !account.exempt;
        if has_next {
            self.load_of(account).ready -= 1;
            queue.advance(account);
            self.load_of(account).ready += 1;
        }
        has_next
    }
}
