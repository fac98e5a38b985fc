//! Practical size-based scheduling (Dell'Amico, Carra and Michiardi 2015).

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::fair::Fair;
use super::lane::Lane;
use super::virtual_clock::{VirtualClock, Weight};
use super::{Accounts, Queue, Rank};
use crate::policy::{Account, Id, Nanos};

/// Jobs run in the order in which their estimates finish in an emulated DPS queue. Those that have
/// finished there are late, and share the workers before all others.
#[derive(Clone)]
pub(crate) struct Psbs {
    class_weights: Arc<[Weight]>,
    emulated: VirtualClock,
    /// Each emulated job's finish and class. It stays until then, even if it has really finished.
    finishes: BinaryHeap<Reverse<(u128, u16)>>,
    /// The emulation is emptied whenever the real queue is, or overestimates would pile up for
    /// ever. Keys up to this one are from before then.
    emptied_at: u128,
    members: usize,
    on_time: Lane,
    late: Fair,
}

impl Psbs {
    pub fn new(class_weights: &[f64], quantum: Nanos) -> Self {
        Self {
            class_weights: Weight::table(class_weights),
            emulated: VirtualClock::default(),
            finishes: BinaryHeap::new(),
            emptied_at: 0,
            members: 0,
            on_time: Lane::default(),
            late: Fair::new(quantum),
        }
    }

    fn weight(&self, class: u16) -> Weight {
        self.class_weights[usize::from(class)]
    }

    fn emulate(&mut self, mut work: f64) {
        while let Some(&Reverse((finish, class))) = self.finishes.peek() {
            let needed = finish.saturating_sub(self.emulated.now) as f64 / self.emulated.pace();
            if needed > work {
                return self.emulated.advance(work);
            }
            work -= needed;
            self.emulated.now = self.emulated.now.max(finish);
            self.emulated.remove(self.weight(class));
            self.finishes.pop();
        }
    }

    fn notice_if_late(&mut self, account: &mut Account) {
        if !account.late && account.key() <= self.emulated.now {
            account.late = true;
            account.set_key(0);
            self.late.join(account, self.weight(account.class));
        }
    }
}

impl Queue for Psbs {
    fn join(&mut self, account: &mut Account) {
        let weight = self.weight(account.class);
        self.members += 1;
        if account.late {
            return self.late.join(account, weight);
        }
        let remaining = account.estimate.saturating_sub(account.age);
        if account.key() <= self.emptied_at && remaining > 0 {
            account.set_key(self.emulated.now + weight.cost(remaining));
            self.emulated.add(weight);
            self.finishes.push(Reverse((account.key(), account.class)));
        }
        self.notice_if_late(account);
    }

    fn leave(&mut self, account: &Account) {
        if account.late {
            self.late.leave(self.weight(account.class));
        }
        self.members -= 1;
        if self.members == 0 {
            self.emulate(f64::INFINITY);
            self.emptied_at = self.emulated.now;
        }
    }

    fn push(&mut self, id: Id, accounts: &mut impl Accounts) {
        let Account { late, class, .. } = accounts[id];
        match late {
            true => self.late.push(id, accounts, self.weight(class)),
            false => self.on_time.push(id, accounts),
        }
    }

    fn remove(&mut self, id: Id, accounts: &mut impl Accounts) {
        match accounts[id].late {
            true => self.late.remove(id, accounts),
            false => self.on_time.remove(id, accounts),
        }
    }

    fn choose(&mut self, accounts: &mut impl Accounts) -> Option<Id> {
        while let Some(((finish, _), id)) = self.on_time.first(accounts)
            && finish <= self.emulated.now
        {
            self.on_time.remove(id, accounts);
            self.notice_if_late(&mut accounts[id]);
            self.push(id, accounts);
        }
        let weight_of = |account: &Account| self.class_weights[usize::from(account.class)];
        self.late.choose(accounts, weight_of).or_else(|| Some(self.on_time.first(accounts)?.1))
    }

    fn bill(&mut self, account: &mut Account, ran: Nanos, contended: bool) {
        self.emulate(ran as f64);
        if account.late {
            self.late.bill(account, self.weight(account.class), ran, contended);
        }
        self.notice_if_late(account);
    }

    fn rank(&self, account: &Account) -> Rank {
        if account.late { (0, 0) } else { account.order() }
    }

    fn turn(&self, account: &Account, quantum: Nanos) -> Nanos {
        if account.late { self.late.turn(account) } else { quantum }
    }

    fn keeps_time(&self) -> bool {
        true
    }
}
