//! One order across all workers: who runs where, until when, and what each is billed.

use super::books::{Books, LevelLoad, Seat};
use super::queue::{Entry, Queue};
use super::{Account, Nanos, Policy};

/// The deadline of a job that nobody waits for.
pub(crate) const NEVER: Nanos = Nanos::MAX;
/// The deadline of a job that has been outranked.
pub(crate) const AT_ONCE: Nanos = 0;

/// The run queue of a policy, and a seat for each worker.
///
/// A job goes from [`submit`](Self::submit) to [`start`](Self::start) to [`stop`](Self::stop), and
/// from there either to [`requeue`](Self::requeue) or to [`leave`](Self::leave).
pub(crate) struct Dispatcher<T> {
    books: Books<T>,
    quantum: Nanos,
    seats: Vec<Option<Seat>>,
    free_seats: usize,
    waiting: usize,
    arrivals: u64,
}

impl<T> Dispatcher<T> {
    pub fn new(policy: &Policy, class_weights: &[f64], workers: usize, quantum: Nanos) -> Self {
        Self {
            books: Books::new(policy, class_weights, quantum, Vec::new()),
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

    /// Gives a new job its place in the order of arrival.
    #[inline]
    pub fn open(&mut self, mut account: Account) -> Account {
        self.arrivals += 1;
        account.arrival = self.arrivals;
        account
    }

    /// Queues a job that is new or was parked. `limit` hears of every deadline that this shortens.
    #[inline]
    pub fn submit(
        &mut self,
        now: Nanos,
        mut account: Account,
        job: T,
        limit: impl FnMut(usize, Nanos),
    ) {
        let must_wait = self.waiting >= self.free_seats;
        if must_wait {
            self.bill_seats(now);
        }
        self.books.join(&mut account);
        if must_wait {
            self.make_room_for(&account, limit);
        }
        self.requeue(account, job);
    }

    /// Seats the next job on a free worker. Gives its age and when it must give way.
    #[inline]
    pub fn start(&mut self, worker: usize, now: Nanos) -> Option<(T, Nanos, Nanos)> {
        let Entry { account, job } = self.books.queue.pop()?;
        self.waiting -= 1;
        self.free_seats -= 1;
        let mut seat = Seat { account, started: now, billed_until: now, deadline: NEVER };
        if self.is_contended() {
            seat.deadline = self.books.deadline(&seat, self.quantum);
        }
        let started = (job, account.age, seat.deadline);
        self.seats[worker] = Some(seat);
        Some(started)
    }

    /// Bills the job on `worker` and frees the seat.
    #[inline]
    pub fn stop(&mut self, worker: usize, now: Nanos) -> Account {
        let contended = self.is_contended();
        let mut seat = self.seats[worker].take().expect("only a seated job is stopped");
        self.books.bill(&mut seat, now, contended);
        self.free_seats += 1;
        seat.account
    }

    #[inline]
    pub fn requeue(&mut self, account: Account, job: T) {
        self.waiting += 1;
        self.books.queue.push(Entry { account, job });
    }

    /// Forgets a stopped job, which has parked or ended.
    #[inline]
    pub fn leave(&mut self, account: &Account) {
        self.books.leave(account);
    }

    /// The age of the job on `worker`, as far as it has been billed.
    pub fn age_on(&self, worker: usize) -> Nanos {
        self.seats[worker].as_ref().map_or(0, |seat| seat.account.age)
    }

    /// Ages a stopped job by time that it had outside any seat. That costs it no share.
    pub fn grow(&mut self, account: &mut Account, time: Nanos) {
        self.books.grow(account, time);
    }

    /// Counts time outside any seat as busy, in the level of `age`.
    pub fn count_busy(&mut self, age: Nanos, time: Nanos) {
        self.books.count_busy(age, time);
    }

    /// Offers `keep` every waiting job. One that it does not give back leaves. O(n log n).
    pub fn retain(&mut self, mut keep: impl FnMut(&Account, T) -> Option<T>) {
        for Entry { account, job } in self.drain() {
            match keep(&account, job) {
                Some(job) => self.requeue(account, job),
                None => self.leave(&account),
            }
        }
    }

    /// Changes the rules. Ages carry over; debts and credits do not. `parked` must be every account
    /// that is outside the dispatcher. Each running job must now be told to give way.
    pub fn set_policy<'a>(
        &mut self,
        now: Nanos,
        policy: &Policy,
        class_weights: &[f64],
        parked: impl Iterator<Item = &'a mut Account>,
    ) {
        self.bill_seats(now);
        let entries = self.drain();
        let loads = self.books.loads.iter().map(|load| LevelLoad { ready: 0, ..*load }).collect();
        self.books = Books::new(policy, class_weights, self.quantum, loads);

        let reset = |account: &mut Account| {
            *account = Account { key: Default::default(), level: 0, late: false, ..*account };
        };
        parked.for_each(reset);
        for seat in self.seats.iter_mut().flatten() {
            reset(&mut seat.account);
            self.books.join(&mut seat.account);
            seat.deadline = AT_ONCE;
        }
        for Entry { mut account, job } in entries {
            reset(&mut account);
            self.books.join(&mut account);
            self.requeue(account, job);
        }
    }

    #[inline]
    fn is_contended(&self) -> bool {
        self.waiting > self.free_seats
    }

    fn drain(&mut self) -> std::vec::IntoIter<Entry<T>> {
        let mut entries = Vec::with_capacity(std::mem::take(&mut self.waiting));
        self.books.queue.drain(&mut entries);
        entries.sort_unstable_by_key(|entry| entry.account.order());
        entries.into_iter()
    }

    #[inline]
    fn bill_seats(&mut self, now: Nanos) {
        let contended = self.is_contended();
        for seat in self.seats.iter_mut().flatten() {
            self.books.bill(seat, now, contended);
        }
    }

    /// Gives every running job a deadline, and interrupts the lowest one that `arrival` outranks.
    #[inline]
    fn make_room_for(&mut self, arrival: &Account, mut limit: impl FnMut(usize, Nanos)) {
        let mut lowest = (self.books.queue.rank(arrival), None);
        for (worker, seat) in self.seats.iter_mut().enumerate() {
            let Some(seat) = seat.as_mut().filter(|seat| seat.deadline != AT_ONCE) else {
                continue;
            };
            if seat.deadline == NEVER {
                seat.deadline = self.books.deadline(seat, self.quantum);
                limit(worker, seat.deadline);
            }
            let rank = self.books.queue.rank(&seat.account);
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
