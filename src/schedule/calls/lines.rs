//! The order of jobs that wait to make a call which cannot be stopped.
//!
//! The jobs of one tenant, class and kind stand in a *line*, in the policy's order. Lines take turns
//! by self-clocked fair queueing: each has a *tag*, the virtual time at which its next call would
//! end if the lines shared the CPU by weight, and the least tag goes first. So small calls go before
//! large ones, and no line starves.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::policy::Nanos;
use crate::policy::queue::Rank;
use crate::schedule::ranking::Ranking;
use crate::schedule::{TenantId, Ticket};

/// Sizes in one band differ by less than a factor of two.
pub(super) type Band = u32;
pub(super) const ANY_BAND: Band = Nanos::BITS;

pub(super) fn band_of(size: Nanos) -> Band {
    size.max(1).ilog2()
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct LineKey {
    pub tenant: TenantId,
    /// Its jobs have waited for so long that their clients may well give up before the end.
    pub is_late: bool,
    pub class: u16,
    pub kind: u32,
}

/// Where a job is to stand.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Place {
    pub(super) line: LineKey,
    pub(super) terms: Terms,
    pub(super) rank: Rank,
    /// It has had its turn, and parked before it could use it.
    pub(super) is_returning: bool,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Terms {
    pub size: Nanos,
    pub tenant_weight: f64,
    pub class_weight: f64,
}

/// Whether the job is new to the line, its rank and its arrival.
type Order = (bool, Rank, Ticket);

struct Line {
    jobs: BTreeSet<Order>,
    terms: Terms,
    tag: f64,
    /// Settles ties between tags.
    number: u64,
}

/// A line's place among the others: whether it is late, its band, its tag, its number and its key.
/// The tag is a positive float, whose bits are in the same order as its values.
type LineRank = (bool, Band, u64, u64, LineKey);

impl Line {
    fn turn(&self, key: LineKey) -> LineRank {
        (key.is_late, band_of(self.terms.size), self.tag.to_bits(), self.number, key)
    }
}

#[derive(Default)]
pub(crate) struct Lines {
    lines: BTreeMap<LineKey, Line>,
    turns: BTreeSet<LineRank>,
    places: HashMap<Ticket, (LineKey, Order)>,
    /// The number of each tenant's lines, and the sum of their class weights.
    tenants: HashMap<TenantId, (usize, f64)>,
    /// The lines that have had no turn yet, by when they formed.
    pub(super) untried: Ranking<LineKey, Nanos>,
    /// The tag of the latest turn.
    clock: f64,
    formed: u64,
}

impl Lines {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.places.len()
    }

    pub fn insert(&mut self, now: Nanos, ticket: Ticket, place: Place) {
        let Place { line: key, terms, rank, is_returning } = place;
        if !self.lines.contains_key(&key) {
            let (count, weight) = self.tenants.entry(key.tenant).or_default();
            (*count, *weight) = (*count + 1, *weight + terms.class_weight);
            self.formed += 1;
            let tag = self.clock + self.cost(key, terms);
            self.lines.insert(key, Line { jobs: BTreeSet::new(), terms, tag, number: self.formed });
            self.untried.set(key, (!key.is_late).then_some(now));
        }
        let order = (!is_returning, rank, ticket);
        let (clock, refund) = (self.clock, if is_returning { self.cost(key, terms) } else { 0.0 });
        self.places.insert(ticket, (key, order));
        self.change(key, |line| {
            line.jobs.insert(order);
            line.terms = Terms { class_weight: line.terms.class_weight, ..terms };
            line.tag = (line.tag - refund).max(clock.min(line.tag));
        });
    }

    /// Gives the place that the job had, if it was here.
    pub fn remove(&mut self, ticket: Ticket) -> Option<Place> {
        let (key, order @ (is_new, rank, _)) = self.places.remove(&ticket)?;
        let terms = self.lines[&key].terms;
        self.change(key, |line| _ = line.jobs.remove(&order));
        Some(Place { line: key, terms, rank, is_returning: !is_new })
    }

    /// Takes out the job whose turn has come.
    pub fn pop(&mut self) -> Option<Ticket> {
        let ticket = self.first_of(self.first(false, ANY_BAND)?).0;
        self.take(ticket);
        Some(ticket)
    }

    /// Takes out a job that is to run, and charges its line.
    pub(super) fn take(&mut self, ticket: Ticket) {
        let key = self.places[&ticket].0;
        let line = &self.lines[&key];
        self.clock = self.clock.max(line.tag);
        let tag = line.tag + self.cost(key, line.terms);
        self.change(key, |line| line.tag = tag);
        self.untried.set(key, None);
        self.remove(ticket);
    }

    /// The line whose turn it is, among those whose calls are in no greater band than `most`.
    pub(super) fn first(&self, is_late: bool, most: Band) -> Option<LineKey> {
        let first_from =
            |band| self.turns.range((is_late, band, 0, 0, LineKey::default())..).next();
        std::iter::successors(first_from(0), |before| first_from(before.1 + 1))
            .take_while(|turn| turn.0 == is_late && turn.1 <= most)
            .min_by_key(|turn| (turn.2, turn.3))
            .map(|turn| turn.4)
    }

    /// A line's first job, and whether it is returning.
    pub(super) fn first_of(&self, key: LineKey) -> (Ticket, bool) {
        let &(is_new, _, ticket) = self.lines[&key].jobs.first().expect("no line is empty");
        (ticket, !is_new)
    }

    /// The latest to come of a line's first job and its equals.
    pub(super) fn newest_of(&self, key: LineKey) -> Ticket {
        let jobs = &self.lines[&key].jobs;
        let &(is_new, rank, first) = jobs.first().expect("no line is empty");
        let equals = jobs.range(..(is_new, rank, Ticket { arrival: u64::MAX, id: 0 }));
        equals.rev().map(|order| order.2).next().unwrap_or(first)
    }

    /// A job to shed for one of `tenant`'s: a late one or a large one of a tenant that is over its
    /// share, or else one of its own.
    pub(super) fn victim(
        &self,
        tenant: TenantId,
        is_over_share: impl Fn(TenantId) -> bool,
    ) -> Option<Ticket> {
        let own = || self.lines.range(..LineKey { tenant: tenant + 1, ..LineKey::default() });
        let last = self.turns.last().map(|turn| turn.4).filter(|key| is_over_share(key.tenant));
        let key = last.or_else(|| {
            own().next_back().map(|(&key, _)| key).filter(|key| key.tenant == tenant)
        })?;
        Some(self.first_of(key).0)
    }

    pub(super) fn has(&self, key: LineKey) -> bool {
        self.lines.contains_key(&key)
    }

    pub(super) fn resize(&mut self, key: LineKey, size: Nanos) {
        self.change(key, |line| line.terms.size = size);
    }

    /// How far a call moves its line's tag. A tenant's lines share what the tenant has.
    fn cost(&self, key: LineKey, terms: Terms) -> f64 {
        let all = if self.tenants.len() > 1 { self.tenants[&key.tenant].1 } else { 0.0 };
        let shared_with = if all > 0.0 { all.max(terms.class_weight) } else { 1.0 };
        terms.size as f64 * shared_with / terms.class_weight / terms.tenant_weight
    }

    /// Keeps the order of turns right, and ends a line that is left empty.
    fn change(&mut self, key: LineKey, change: impl FnOnce(&mut Line)) {
        let line = self.lines.get_mut(&key).expect("the caller has found the line");
        self.turns.remove(&line.turn(key));
        change(line);
        if !line.jobs.is_empty() {
            self.turns.insert(line.turn(key));
            return;
        }
        let (count, weight) = self.tenants.entry(key.tenant).or_default();
        (*count, *weight) = (*count - 1, *weight - line.terms.class_weight);
        if *count == 0 {
            self.tenants.remove(&key.tenant);
        }
        self.lines.remove(&key);
        self.untried.set(key, None);
        if self.lines.is_empty() {
            self.clock = 0.0;
        }
    }
}
