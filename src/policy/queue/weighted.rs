//! DPS and ML-DPS: one fair queue, with a weight for each class and level.

use std::sync::Arc;

use super::fair::Fair;
use super::virtual_clock::Weight;
use super::{Accounts, Queue, Rank, Round};
use crate::policy::{Account, Id, Nanos};

#[derive(Clone)]
pub(crate) struct Weighted {
    fair: Fair,
    weights: Weights,
}

#[derive(Clone)]
struct Weights {
    by_class_then_level: Arc<[Weight]>,
    levels: usize,
}

impl Weights {
    #[inline]
    fn of(&self, account: &Account) -> Weight {
        let (class, level) = (usize::from(account.class), usize::from(account.level));
        self.by_class_then_level[class * self.levels + level]
    }
}

impl Weighted {
    pub fn new(level_weights: &[f64], class_weights: &[f64], quantum: Nanos) -> Self {
        let products: Vec<f64> = class_weights
            .iter()
            .flat_map(|class| level_weights.iter().map(move |level| class * level))
            .collect();
        let weights =
            Weights { by_class_then_level: Weight::table(&products), levels: level_weights.len() };
        Self { fair: Fair::new(quantum), weights }
    }
}

impl Queue for Weighted {
    #[inline]
    fn join(&mut self, account: &mut Account) {
        self.fair.join(account, self.weights.of(account));
    }

    #[inline]
    fn leave(&mut self, account: &Account) {
        self.fair.leave(self.weights.of(account));
    }

    #[inline(always)]
    fn push(&mut self, id: Id, accounts: &mut impl Accounts) {
        let weight = self.weights.of(&accounts[id]);
        self.fair.push(id, accounts, weight);
    }

    #[inline(always)]
    fn remove(&mut self, id: Id, accounts: &mut impl Accounts) {
        self.fair.remove(id, accounts);
    }

    #[inline(always)]
    fn choose(&mut self, accounts: &mut impl Accounts) -> Option<Id> {
        self.fair.choose(accounts, |account| self.weights.of(account))
    }

    #[inline(always)]
    fn bill(&mut self, account: &mut Account, ran: Nanos, contended: bool) {
        self.fair.bill(account, self.weights.of(account), ran, contended);
    }

    fn advance(&mut self, account: &mut Account) {
        let before = self.weights.of(account);
        account.level += 1;
        self.fair.reweigh(account, before, self.weights.of(account));
    }

    #[inline]
    fn rank(&self, account: &Account) -> Rank {
        (0, self.weights.of(account).stride)
    }

    #[inline]
    fn turn(&self, account: &Account, _: Nanos) -> Nanos {
        self.fair.turn(account)
    }

    fn waited(&self, account: &Account) -> f64 {
        self.fair.waited(account, self.weights.of(account))
    }

    fn skip(&self, account: &mut Account, waited: f64) {
        self.fair.skip(account, self.weights.of(account), waited);
    }

    #[inline]
    fn is_peer(&self, first: &Account, other: &Account, _: Nanos) -> bool {
        let weight = self.weights.of(first);
        weight == self.weights.of(other) && self.fair.is_peer(first, other, weight)
    }

    fn equals(&self, account: &Account) -> usize {
        self.fair.equals(self.weights.of(account))
    }

    #[inline]
    fn round(&self, account: &Account, accounts: &impl Accounts) -> Option<Round> {
        self.fair.round(account, accounts, self.weights.of(account))
    }

    #[inline]
    fn peek(&self, accounts: &impl Accounts) -> Option<Id> {
        self.fair.peek(accounts)
    }
}
