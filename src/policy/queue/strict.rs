//! FCFS, PS, FB, TLPS and MLPS: a strict priority list of queues.

use super::fair::Fair;
use super::ranked::{Ranked, Ranking};
use super::reserve::Reserve;
use super::virtual_clock::Weight;
use super::{Accounts, Queue, Rank, Round};
use crate::policy::{Account, Discipline, Id, MAX_LEVELS, Nanos};

#[derive(Clone)]
pub(crate) struct Strict {
    levels: Vec<Level>,
    occupied: Box<LevelSet>,
    reserve: Option<Reserve>,
}

#[derive(Clone)]
enum Level {
    Shared(Fair),
    Ordered(Ranked),
}

impl Level {
    /// The rank among all jobs of one that has this `order` within the level.
    fn rank(&self, index: usize, (key, arrival): Rank) -> Rank {
        let level = (index as u128) << 64;
        match self {
            Self::Shared(_) => (level, 0),
            Self::Ordered(_) => (level | key, arrival),
        }
    }
}

impl Strict {
    pub fn new(
        disciplines: &[Discipline],
        min_share: Option<f64>,
        workers: usize,
        quantum: Nanos,
    ) -> Self {
        let level = |discipline: &Discipline| match discipline {
            Discipline::Ps => Level::Shared(Fair::new(quantum)),
            Discipline::Fcfs => Level::Ordered(Ranked::new(Ranking::Arrival)),
            Discipline::Fb => Level::Ordered(Ranked::new(Ranking::Age)),
        };
        let quanta = quantum.saturating_mul(workers as Nanos);
        Self {
            levels: disciplines.iter().map(level).collect(),
            occupied: Box::default(),
            reserve: min_share.map(|share| Reserve::new(share, disciplines.len(), quanta)),
        }
    }

    /// The rank of the first job that waits in a level.
    fn best_in(&self, index: usize, accounts: &impl Accounts) -> Rank {
        let order = match &self.levels[index] {
            Level::Shared(_) => None,
            Level::Ordered(ranked) => ranked.first(accounts),
        };
        self.levels[index].rank(index, order.unwrap_or_default())
    }
}

impl Queue for Strict {
    fn join(&mut self, account: &mut Account) {
        let index = usize::from(account.level);
        match &mut self.levels[index] {
            Level::Shared(fair) => fair.join(account, Weight::EQUAL),
            Level::Ordered(ranked) => ranked.join(account),
        }
        if let Some(reserve) = &mut self.reserve {
            reserve.join(index);
        }
    }

    fn leave(&mut self, account: &Account) {
        let index = usize::from(account.level);
        if let Level::Shared(fair) = &mut self.levels[index] {
            fair.leave(Weight::EQUAL);
        }
        if let Some(reserve) = &mut self.reserve {
            reserve.leave(account);
        }
    }

    fn push(&mut self, id: Id, accounts: &mut impl Accounts) {
        let index = usize::from(accounts[id].level);
        match &mut self.levels[index] {
            Level::Shared(fair) => fair.push(id, accounts, Weight::EQUAL),
            Level::Ordered(ranked) => ranked.push(id, accounts),
        }
        self.occupied.insert(index);
        if let Some(reserve) = &mut self.reserve {
            reserve.stop(&accounts[id]);
            reserve.set_waiting(index, true);
        }
    }

    fn remove(&mut self, id: Id, accounts: &mut impl Accounts) {
        let index = usize::from(accounts[id].level);
        let (_, is_emptied) = match &mut self.levels[index] {
            Level::Shared(fair) => (fair.remove(id, accounts), fair.is_empty()),
            Level::Ordered(ranked) => (ranked.remove(id, accounts), ranked.is_empty()),
        };
        if is_emptied {
            self.occupied.remove(index);
            self.reserve.iter_mut().for_each(|reserve| reserve.set_waiting(index, false));
        }
    }

    fn choose(&mut self, accounts: &mut impl Accounts) -> Option<Id> {
        let first = self.occupied.first()?;
        let overdue = |reserve: &Reserve| reserve.overdue(self.best_in(first, accounts));
        let index = self.reserve.as_ref().and_then(overdue).unwrap_or(first);
        let id = match &mut self.levels[index] {
            Level::Shared(fair) => fair.choose(accounts, |_| Weight::EQUAL),
            Level::Ordered(ranked) => ranked.choose(accounts),
        }?;
        if let Some(reserve) = &mut self.reserve {
            let account = &accounts[id];
            reserve.start(account, self.levels[index].rank(index, account.order()), index != first);
        }
        Some(id)
    }

    fn bill(&mut self, account: &mut Account, ran: Nanos, contended: bool) {
        let index = usize::from(account.level);
        match &mut self.levels[index] {
            Level::Shared(fair) => fair.bill(account, Weight::EQUAL, ran, contended),
            Level::Ordered(ranked) => ranked.bill(account, ran, contended),
        }
        if let Some(reserve) = &mut self.reserve {
            reserve.bill(account, ran, contended);
        }
    }

    fn rank(&self, account: &Account) -> Rank {
        let index = usize::from(account.level);
        self.levels[index].rank(index, account.order())
    }

    fn turn(&self, account: &Account, quantum: Nanos) -> Nanos {
        match &self.levels[usize::from(account.level)] {
            Level::Ordered(ranked) if self.reserve.is_none() => ranked.turn(account, quantum),
            _ => quantum,
        }
    }

    fn is_peer(&self, first: &Account, other: &Account, quantum: Nanos) -> bool {
        first.level == other.level
            && self.reserve.is_none()
            && match &self.levels[usize::from(first.level)] {
                Level::Shared(fair) => fair.is_peer(first, other, Weight::EQUAL),
                Level::Ordered(ranked) => ranked.is_peer(first, other, quantum),
            }
    }

    fn equals(&self, account: &Account) -> usize {
        match &self.levels[usize::from(account.level)] {
            Level::Shared(fair) => fair.equals(Weight::EQUAL),
            Level::Ordered(_) => usize::MAX,
        }
    }

    fn round(&self, account: &Account, accounts: &impl Accounts) -> Option<Round> {
        match &self.levels[usize::from(account.level)] {
            Level::Shared(fair) if self.reserve.is_none() => {
                fair.round(account, accounts, Weight::EQUAL)
            }
            _ => None,
        }
    }

    fn peek(&self, accounts: &impl Accounts) -> Option<Id> {
        match &self.levels[self.occupied.first()?] {
            Level::Shared(fair) => fair.peek(accounts),
            Level::Ordered(ranked) => ranked.peek(accounts),
        }
    }
}

/// The levels that have a waiting job, with the first found in two instructions.
#[derive(Clone, Default)]
struct LevelSet {
    words: [u32; MAX_LEVELS / 32],
    /// Bit `i` is set while `words[i]` is not zero.
    summary: u32,
}

impl LevelSet {
    fn insert(&mut self, level: usize) {
        self.words[level / 32] |= 1 << (level % 32);
        self.summary |= 1 << (level / 32);
    }

    fn remove(&mut self, level: usize) {
        self.words[level / 32] &= !(1 << (level % 32));
        if self.words[level / 32] == 0 {
            self.summary &= !(1 << (level / 32));
        }
    }

    fn first(&self) -> Option<usize> {
        let word = self.summary.trailing_zeros() as usize;
        Some(word * 32 + self.words.get(word)?.trailing_zeros() as usize)
    }
}
