//! One order across all workers: who runs where, until when, and what each is billed.

use std::ops::{Index, IndexMut};

use slab::Slab;

use super::books::{Books, LevelLoad, Seat};
use super::ledger::Ledger;
use super::queue::Queue;
use super::{Account, Id, Nanos, Policy};

/// The deadline of a job that nobody waits for.
pub(crate) const NEVER: Nanos = Nanos::MAX;
/// The deadline of a job that has been outranked.
pub(crate) const AT_ONCE: Nanos = 0;

/// The run queue of a policy, and a seat for each worker. Indexing gives the caller's `T`.
///
/// Between [`open`](Self::open) and [`close`](Self::close), a job goes from
/// [`submit`](Self::submit) to [`start`](Self::start) to [`stop`](Self::stop), and from there either
/// to [`requeue`](Self::requeue) or to [`leave`](Self::leave).
pub(crate) struct Dispatcher<T> {
    ledger: Ledger<T>,
    books: Books,
    quantum: Nanos,
    seats: Vec<Option<Seat>>,
    free_seats: usize,
    waiting: usize,
    arrivals: u64,
}

impl<T> Dispatcher<T> {
    pub fn new(policy: &Policy, class_weights: &[f64], workers: usize, quantum: Nanos) -> Self {
        Self {
            ledger: Ledger(Slab::new()),
            books: Books::new(policy, class_weights, workers, quantum, Vec::new()),
            quantum,
            seats: (0..workers).map(|_| None).collect(),
            free_seats: workers,
            waiting: 0,
            arrivals: 0,
        }
    }

    pub fn waiting(&self) -> usize {
        self.waiting
    }

    pub fn loads(&self) -> &[LevelLoad] {
        &self.books.loads
    }

    /// As far as it has been billed.
    #[inline]
    pub fn age(&self, id: Id) -> Nanos {
        self.ledger[id].age
    }

    #[inline]
    pub fn class(&self, id: Id) -> u16 {
        self.ledger[id].class
    }

    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.ledger.0.iter().map(|(_, (_, value))| value)
    }

    /// Gives a new job its id, and its place in the order of arrival.
    #[inline]
    pub fn open(&mut self, account: Account, value: T) -> Id {
        self.arrivals += 1;
        self.ledger.0.insert((Account { arrival: self.arrivals, ..account }, value)) as Id
    }

    /// Frees the id of a job that has left.
    #[inline]
    pub fn close(&mut self, id: Id) {
        self.ledger.0.remove(id as usize);
    }

    /// Queues a job that is new or was parked. `limit` hears of every deadline that this shortens.
    #[inline]
    pub fn submit(&mut self, now: Nanos, id: Id, limit: impl FnMut(usize, Nanos)) {
        let must_wait = self.waiting >= self.free_seats;
        if must_wait || self.books.queue.keeps_time() {
            self.bill_seats(now);
        }
        self.books.join(&mut self.ledger[id]);
        if must_wait {
            self.make_room_for(id, limit);
        }
        self.requeue(id);
    }

    /// Seats the next job on a free worker, and says when it must give way.
    #[inline(always)]
    pub fn start(&mut self, worker: usize, now: Nanos) -> Option<(Id, Nanos)> {
        let id = self.books.queue.pop(&mut self.ledger)?;
        self.waiting -= 1;
        self.free_seats -= 1;
        let mut seat = Seat { id, started: now, billed_until: now, deadline: NEVER };
        if self.is_contended() {
            seat.deadline = self.books.deadline(&seat, &self.ledger[id], self.quantum);
        }
        let deadline = seat.deadline;
        self.seats[worker] = Some(seat);
        Some((id, deadline))
    }

    /// Bills the job on `worker` and frees the seat.
    #[inline(always)]
    pub fn stop(&mut self, worker: usize, now: Nanos) {
        let contended = self.is_contended();
        let seat = self.seats[worker].as_mut().expect("only a seated job is stopped");
        self.books.bill(seat, &mut self.ledger[seat.id], now, contended);
        self.seats[worker] = None;
        self.free_seats += 1;
    }

    #[inline(always)]
    pub fn requeue(&mut self, id: Id) {
        self.waiting += 1;
        self.books.queue.push(id, &self.ledger[id]);
    }

    /// Takes out a stopped job, which has parked or ended.
    #[inline(always)]
    pub fn leave(&mut self, id: Id) {
        self.books.leave(&self.ledger[id]);
    }

    /// Ages a job that has left, by time that it had outside any seat. That costs it no share.
    pub fn grow_outside(&mut self, id: Id, time: Nanos) {
        self.ledger[id].grow(time);
    }

    /// The same for a job that is stopped, but has not left.
    pub fn grow_stopped(&mut self, id: Id, time: Nanos) {
        self.books.grow(&mut self.ledger[id], time);
    }

    /// Counts time outside any seat as busy, in the level of `age`.
    pub fn count_busy(&mut self, age: Nanos, time: Nanos) {
        self.books.count_busy(age, time);
    }

    /// Stops every waiting job, so that the caller can requeue each or let it leave. O(n log n).
    pub fn take_waiting(&mut self) -> Vec<Id> {
        let mut ids = Vec::with_capacity(std::mem::take(&mut self.waiting));
        self.books.queue.drain(&mut ids);
        ids.sort_unstable_by_key(|&id| self.ledger[id].order());
        ids
    }

    /// Changes the rules. Ages carry over and debts do not. Time spent waiting does, or frequent
    /// changes would starve light jobs. Each running job must now be told to give way.
    pub fn set_policy(&mut self, now: Nanos, policy: &Policy, class_weights: &[f64]) {
        self.bill_seats(now);
        let waiting = self.take_waiting().into_iter();
        let waiting: Vec<_> =
            waiting.map(|id| (id, self.books.queue.waited(&self.ledger[id]))).collect();
        let loads = self.books.loads.iter().map(|load| LevelLoad { ready: 0, ..*load }).collect();
        self.books = Books::new(policy, class_weights, self.seats.len(), self.quantum, loads);

        for (_, (account, _)) in &mut self.ledger.0 {
            *account = Account { key: Default::default(), level: 0, late: false, ..*account };
        }
        for seat in self.seats.iter_mut().flatten() {
            self.books.join(&mut self.ledger[seat.id]);
            seat.deadline = AT_ONCE;
        }
        for (id, waited) in waiting {
            self.books.join(&mut self.ledger[id]);
            self.books.queue.skip(&mut self.ledger[id], waited);
            self.requeue(id);
        }
    }

    #[inline]
    fn is_contended(&self) -> bool {
        self.waiting > self.free_seats
    }

    #[inline]
    fn bill_seats(&mut self, now: Nanos) {
        let contended = self.is_contended();
        for seat in self.seats.iter_mut().flatten() {
            self.books.bill(seat, &mut self.ledger[seat.id], now, contended);
        }
    }

    /// Gives every running job a deadline, and interrupts the lowest one that `arrival` outranks.
    #[inline]
    fn make_room_for(&mut self, arrival: Id, mut limit: impl FnMut(usize, Nanos)) {
        let mut lowest = (self.books.queue.rank(&self.ledger[arrival]), None);
        for (worker, seat) in self.seats.iter_mut().enumerate() {
            let Some(seat) = seat.as_mut().filter(|seat| seat.deadline != AT_ONCE) else {
                continue;
            };
            let account = &self.ledger[seat.id];
            if seat.deadline == NEVER {
                seat.deadline = self.books.deadline(seat, account, self.quantum);
                limit(worker, seat.deadline);
            }
            let rank = self.books.queue.rank(account);
            if rank > lowest.0 {
                lowest = (rank, Some((worker, seat)));
            }
        }
        if let Some((worker, seat)) = lowest.1 {
            seat.deadline = AT_ONCE;
            limit(worker, AT_ONCE);
        }
    }
}

impl<T> Index<Id> for Dispatcher<T> {
    type Output = T;

    #[inline]
    fn index(&self, id: Id) -> &T {
        &self.ledger.0[id as usize].1
    }
}

impl<T> IndexMut<Id> for Dispatcher<T> {
    #[inline]
    fn index_mut(&mut self, id: Id) -> &mut T {
        &mut self.ledger.0[id as usize].1
    }
}
