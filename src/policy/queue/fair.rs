//! Weighted sharing: the queue behind PS, DPS and ML-DPS.

use super::lane::Lane;
use super::virtual_clock::{VirtualClock, Weight};
use super::{Accounts, Round};
use crate::policy::account::Place;
use crate::policy::{Account, Id, List, Nanos};

/// A job within this fraction of a quantum of another is level with it.
const SLACK_PER_QUANTUM: Nanos = 16;
/// A job cannot use more than one worker, however heavy it is. It may be owed only this many quanta.
const MOST_QUANTA_OWED: Nanos = 4;
/// A turn is a whole number of steps, and at least one. That bounds how often a light job switches.
const STEPS_PER_QUANTUM: Nanos = 32;
/// A light job's turn keeps up with this fraction of its age.
const TURNS_PER_AGE: Nanos = 16;

/// Each job advances a virtual time by run time over weight, and the smallest runs next.
///
/// A key is the virtual time at the end of the job's next turn. Ordering by the start would make
/// a heavy job wait a quantum for every light one. A job joins at the clock of the ideal fluid
/// queue, so a stream of small arrivals cannot hold time still and starve the rest.
#[derive(Clone)]
pub(super) struct Fair {
    clock: VirtualClock,
    quantum: Nanos,
    lane: Lane,
    /// Jobs of one weight that are level with each other take turns here, unsorted. Many short
    /// slices then cost O(1) each and walk memory in order. Billing stays exact: a job that drifts
    /// out of the slack goes back to `lane`.
    level: List,
    level_weight: Weight,
    /// How far the jobs in `level` are ahead of the clock; wrapping, because they may be behind.
    level_offset: u128,
}

impl Fair {
    pub fn new(quantum: Nanos) -> Self {
        Self {
            clock: VirtualClock::default(),
            quantum,
            lane: Lane::default(),
            level: List::default(),
            level_weight: Weight::EQUAL,
            level_offset: 0,
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.level.len() == 0 && self.lane.is_empty()
    }

    /// How long a job may run at a time.
    #[inline]
    pub fn turn(&self, account: &Account) -> Nanos {
        self.quantum - self.step() * Nanos::from(account.short_by)
    }

    /// A job that comes back from being parked keeps its debt, and has banked no credit.
    #[inline]
    pub fn join(&mut self, account: &mut Account, weight: Weight) {
        self.clock.add(weight);
        account.short_by = self.short_by(account, weight);
        account.set_key(account.key().max(self.fair_key(account, weight)));
    }

    #[inline]
    pub fn leave(&mut self, weight: Weight) {
        self.clock.remove(weight);
    }

    pub fn reweigh(&mut self, account: &mut Account, from: Weight, to: Weight) {
        self.clock.remove(from);
        self.clock.add(to);
        self.resize_turn(account, from, to);
    }

    #[inline(always)]
    pub fn push(&mut self, id: Id, accounts: &mut impl Accounts, weight: Weight) {
        let account = &accounts[id];
        let is_level = if self.level.len() == 0 {
            // The round is for those who are next: one far behind would keep them out of it.
            (self.level_weight, self.level_offset) = (weight, self.offset(account));
            let first = self.lane.first(accounts);
            first.is_none_or(|((first, _), _)| account.key() <= first + self.slack(weight))
        } else {
            self.is_level(account, weight)
        };
        if !is_level {
            return self.lane.push(id, accounts);
        }
        accounts[id].place = Place::Round;
        self.level.push(id, accounts);
    }

    #[inline(always)]
    pub fn remove(&mut self, id: Id, accounts: &mut impl Accounts) {
        match accounts[id].place {
            Place::Round => self.level.remove(id, accounts),
            _ => self.lane.remove(id, accounts),
        }
    }

    #[inline]
    pub fn choose(
        &mut self,
        accounts: &impl Accounts,
        weight_of: impl Fn(&Account) -> Weight,
    ) -> Option<Id> {
        let id = self.peek(accounts)?;
        // The clock must not lag behind everybody. A heavy job proves nothing: it runs early.
        let (account, weight) = (&accounts[id], weight_of(&accounts[id]));
        let early = self.turn(account) + 2 * (self.quantum / SLACK_PER_QUANTUM);
        let start = account.key().saturating_sub(weight.cost(early));
        if start > self.clock.now && !self.clock.is_above_average(weight) {
            self.level_offset = self.level_offset.wrapping_sub(start - self.clock.now);
            self.clock.now = start;
        }
        Some(id)
    }

    #[inline(always)]
    pub fn peek(&self, accounts: &impl Accounts) -> Option<Id> {
        let Some((order, other)) = self.lane.first(accounts) else { return self.level.first() };
        self.level.first().filter(|&next| accounts[next].order() <= order).or(Some(other))
    }

    /// The round of a job that does not wait.
    #[inline]
    pub fn round(
        &self,
        account: &Account,
        accounts: &impl Accounts,
        weight: Weight,
    ) -> Option<Round> {
        self.is_level(account, weight).then(|| {
            // An equal that is overtaken by no more than the slack is still level.
            let other = self.lane.first(accounts).filter(|_| !self.clock.are_all(weight));
            let next = other.map_or(u128::MAX, |((key, _), _)| key);
            let ahead = next.saturating_sub(account.key()).min(self.slack(weight));
            Round { waiting: self.level.len(), stay: (ahead / u128::from(weight.stride)) as Nanos }
        })
    }

    pub fn equals(&self, weight: Weight) -> usize {
        self.clock.equals(weight)
    }

    /// Whether two jobs of this weight are within a quantum of each other.
    #[inline]
    pub fn is_peer(&self, first: &Account, other: &Account, weight: Weight) -> bool {
        first.key().abs_diff(other.key()) <= weight.cost(self.quantum)
    }

    #[inline]
    pub fn bill(&mut self, account: &mut Account, weight: Weight, ran: Nanos, contended: bool) {
        if contended && !self.is_empty() {
            // An overrun is this job's debt. Were it the others' credit, arrivals would pay it too.
            self.clock.advance(ran.min(self.quantum) as i64 as f64);
            let owed = weight.cost(MOST_QUANTA_OWED * self.quantum - self.turn(account));
            let least = self.clock.now.saturating_sub(owed);
            account.set_key(least.max(account.key() + weight.cost(ran)));
        } else {
            // Time that nobody else wanted is free.
            self.clock.advance(ran as f64);
            account.set_key(self.fair_key(account, weight));
        }
        if account.short_by > 0 && account.age / TURNS_PER_AGE > self.turn(account) + self.step() {
            self.resize_turn(account, weight, weight);
        }
    }

    /// The part of its wait for a turn that a job has behind it, from 0 to 1.
    pub fn waited(&self, account: &Account, weight: Weight) -> f64 {
        let credit = self.fair_key(account, weight).saturating_sub(account.key());
        (credit as f64 / self.lead(account, weight) as f64).min(1.0)
    }

    /// Lets a job that has just joined skip that part of its wait.
    pub fn skip(&self, account: &mut Account, weight: Weight, waited: f64) {
        let skipped = (self.lead(account, weight) as f64 * waited) as u128;
        account.set_key(account.key().saturating_sub(skipped));
    }

    #[inline(always)]
    fn is_level(&self, account: &Account, weight: Weight) -> bool {
        let apart =
            self.offset(account).wrapping_sub(self.level_offset).cast_signed().unsigned_abs();
        self.level_weight == weight && apart <= self.slack(weight)
    }

    #[inline(always)]
    fn offset(&self, account: &Account) -> u128 {
        account.key().wrapping_sub(self.clock.now)
    }

    /// The key of a job that is neither ahead nor behind.
    #[inline]
    fn fair_key(&self, account: &Account, weight: Weight) -> u128 {
        self.clock.now + self.lead(account, weight)
    }

    #[inline]
    fn lead(&self, account: &Account, weight: Weight) -> u128 {
        weight.cost(self.turn(account))
    }

    /// How many steps a job's turn should be short of a quantum.
    ///
    /// A job waits as if it needed the whole of its turn, and a light job waits for many quanta of
    /// each heavy one. So turns are in proportion to weight, which makes all waits as short as the
    /// heaviest job's. They grow with age, as one wait becomes a small part of the sojourn, so that
    /// a long job switches no more often for being light. An exempt job would never grow out of it.
    #[inline]
    fn short_by(&self, account: &Account, weight: Weight) -> u8 {
        let by_age = account.age / TURNS_PER_AGE;
        if weight == Weight::EQUAL || by_age >= self.quantum || account.exempt {
            return 0;
        }
        // A step more, so that of two jobs that are level the heavier goes first.
        let steps = (weight.in_parts(STEPS_PER_QUANTUM) + 1).max(by_age / self.step().max(1));
        STEPS_PER_QUANTUM.saturating_sub(steps) as u8
    }

    /// Fits a job's turn to its age and to the weight `to`. The turn starts where it did.
    #[cold]
    fn resize_turn(&self, account: &mut Account, from: Weight, to: Weight) {
        let start = account.key().saturating_sub(self.lead(account, from));
        account.short_by = self.short_by(account, to);
        account.set_key(start + self.lead(account, to));
    }

    #[inline]
    fn step(&self) -> Nanos {
        self.quantum / STEPS_PER_QUANTUM
    }

    #[inline]
    fn slack(&self, weight: Weight) -> u128 {
        weight.cost(self.quantum / SLACK_PER_QUANTUM)
    }
}
