//! Weighted sharing: the queue behind PS, DPS and ML-DPS.

use std::collections::VecDeque;

use super::lane::{Entry, Lane};
use super::virtual_clock::{VirtualClock, Weight};
use crate::policy::{Account, Nanos};

/// A job within this fraction of a quantum of its fair share is level with the others.
const SLACK_PER_QUANTUM: Nanos = 16;
/// A job cannot use more than one worker, however heavy it is. It may be owed only this many quanta.
const MOST_QUANTA_OWED: Nanos = 4;

/// Each job advances a virtual time by run time over weight, and the smallest runs next.
///
/// A key is the virtual time at the end of the job's next quantum. Ordering by the start would make
/// a heavy job wait a quantum for every light one. A job joins at the clock of the ideal fluid
/// queue, so a stream of small arrivals cannot hold time still and starve the rest.
pub(super) struct Fair<T> {
    clock: VirtualClock,
    quantum: Nanos,
    lane: Lane<T>,
    /// Jobs of one weight that are level with the clock take turns here, unsorted. Many short
    /// slices then cost O(1) each and walk memory in order. Billing stays exact: a job that drifts
    /// out of the slack goes back to `lane`.
    level: VecDeque<Entry<T>>,
    level_weight: Weight,
}

impl<T> Fair<T> {
    pub fn new(quantum: Nanos) -> Self {
        Self {
            clock: VirtualClock::default(),
            quantum,
            lane: Lane::new(),
            level: VecDeque::new(),
            level_weight: Weight::EQUAL,
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.level.is_empty() && self.lane.is_empty()
    }

    /// A job that comes back from being parked keeps its debt, and has banked no credit.
    #[inline]
    pub fn join(&mut self, account: &mut Account, weight: Weight) {
        self.clock.add(weight);
        account.set_key(account.key().max(self.fair_key(weight)));
    }

    #[inline]
    pub fn leave(&mut self, weight: Weight) {
        self.clock.remove(weight);
    }

    pub fn reweigh(&mut self, account: &mut Account, from: Weight, to: Weight) {
        self.clock.remove(from);
        self.clock.add(to);
        account.set_key(account.key().saturating_sub(self.lead(from)) + self.lead(to));
    }

    #[inline]
    pub fn push(&mut self, entry: Entry<T>, weight: Weight) {
        let is_level = entry.account.key().abs_diff(self.fair_key(weight)) <= self.slack(weight);
        if is_level && (self.level_weight == weight || self.level.is_empty()) {
            self.level_weight = weight;
            self.level.push_back(entry);
        } else {
            self.lane.push(entry);
        }
    }

    #[inline]
    pub fn pop(&mut self, weight_of: impl Fn(&Account) -> Weight) -> Option<Entry<T>> {
        if let Some(front) = self.level.front()
            && self.lane.peek().is_none_or(|other| front.account.order() <= other.order())
        {
            return self.level.pop_front();
        }
        let entry = self.lane.pop()?;
        // The clock must not lag behind everybody. A heavy job proves nothing: it runs early.
        let weight = weight_of(&entry.account);
        if !self.clock.is_above_average(weight) {
            let start = entry.account.key().saturating_sub(self.lead(weight) + self.slack(weight));
            self.clock.now = self.clock.now.max(start);
        }
        Some(entry)
    }

    #[inline]
    pub fn bill(&mut self, account: &mut Account, weight: Weight, ran: Nanos, contended: bool) {
        if contended && !self.is_empty() {
            // An overrun is this job's debt. Were it the others' credit, arrivals would pay it too.
            self.clock.advance(ran.min(self.quantum) as i64 as f64);
            let owed = weight.cost(MOST_QUANTA_OWED * self.quantum);
            let least = self.fair_key(weight).saturating_sub(owed);
            account.set_key(least.max(account.key() + weight.cost(ran)));
        } else {
            // Time that nobody else wanted is free.
            self.clock.advance(ran as f64);
            account.set_key(self.fair_key(weight));
        }
    }

    pub fn drain(&mut self, into: &mut Vec<Entry<T>>) {
        into.extend(self.level.drain(..));
        self.lane.drain(into);
    }

    /// The key of a job that is neither ahead nor behind.
    #[inline]
    fn fair_key(&self, weight: Weight) -> u128 {
        self.clock.now + self.lead(weight)
    }

    #[inline]
    fn lead(&self, weight: Weight) -> u128 {
        weight.cost(self.quantum)
    }

    #[inline]
    fn slack(&self, weight: Weight) -> u128 {
        weight.cost(self.quantum / SLACK_PER_QUANTUM)
    }
}
