//! The board under one lock, and the protocol by which threads sleep and wake.
//!
//! A worker goes to sleep only under the lock, having found nothing to start. Whoever adds to the
//! backlog does so under the same lock, and then sees to it that enough workers are on their way.

#[cfg(all(test, timeshare_loom))]
mod loom_tests;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;
use std::{hint, mem};

use tokio::sync::Notify;

use super::board::{Application, Board, Job, Overrun, Phase, Refusal, Report, Terms, WhenFull};
use super::clock;
use super::sync::{Condvar, Mutex, MutexGuard};
use crate::policy::{Id, Nanos};

/// A spinning worker looks for work this often, even if the doorbell does not ring.
const LOOK_EVERY: Nanos = 10_000;

pub(super) struct Hub<J> {
    state: Mutex<State<J>>,
    /// Tells the spinning worker to look now. Only a hint: it looks before it sleeps in any case.
    doorbell: Doorbell,
    /// An idle worker sleeps after this many looks.
    looks: u64,
    work: Condvar,
    monitor: Condvar,
    /// Wakes jobs that wait for admission.
    pub room: Notify,
}

#[repr(align(128))]
struct Doorbell(AtomicBool);

struct State<J> {
    board: Board<J>,
    /// At most one idle worker spins.
    spinning: bool,
    asleep: usize,
    /// Sleepers that have been notified and are not yet up.
    roused: usize,
    /// Whether a job has ever had to wait for admission.
    room_wanted: bool,
    /// The free places when last looked at. Each one more wakes one waiter.
    room_seen: usize,
    /// The monitor waits without a timeout, and must be called when a turn starts.
    monitor_dormant: bool,
    monitor_called: bool,
}

type Guard<'a, J> = MutexGuard<'a, State<J>>;

impl<J: Job> Hub<J> {
    pub fn new(board: Board<J>, spin_for: Nanos) -> Self {
        Self {
            state: Mutex::new(State {
                board,
                spinning: false,
                asleep: 0,
                roused: 0,
                room_wanted: false,
                room_seen: 0,
                monitor_dormant: true,
                monitor_called: false,
            }),
            doorbell: Doorbell(AtomicBool::new(false)),
            looks: spin_for.div_ceil(LOOK_EVERY),
            work: Condvar::default(),
            monitor: Condvar::default(),
            room: Notify::new(),
        }
    }

    /// Reads or changes the board, and then wakes whoever that calls for.
    #[inline]
    pub fn with_board<T>(&self, change: impl FnOnce(&mut Board<J>) -> T) -> T {
        let mut state = self.state.lock();
        let result = change(&mut state.board);
        self.unlock(state);
        result
    }

    #[inline]
    pub fn admit(&self, job: J, asked: Application) -> Result<(), (J, Refusal)> {
        let now = clock::now();
        let mut state = self.state.lock();
        let result = state.board.admit(now, job, asked);
        match result {
            Ok(()) => {}
            Err((_, Refusal::Full { .. })) if asked.when_full == WhenFull::Wait => {
                state.room_wanted = true;
            }
            Err(_) => self.reject(&mut state, asked.account.class),
        }
        self.unlock(state);
        result
    }

    pub fn count_rejection(&self, class: u16) {
        self.reject(&mut self.state.lock(), class);
    }

    /// The monitor publishes the count, though no job runs.
    fn reject(&self, state: &mut State<J>, class: u16) {
        state.board.counts[usize::from(class)].rejected += 1;
        if state.monitor_dormant {
            self.call_monitor(state);
        }
    }

    /// A job that wakes another is often about to park, and then its own worker does best to take
    /// over. So `by_job` leaves a lone job for the spinning worker to find at its next look.
    #[inline]
    pub fn wake(&self, id: Id, job: J, by_job: bool) {
        let now = clock::now();
        let mut state = self.state.lock();
        state.board.wake(now, id, job);
        if !(by_job && state.spinning && state.board.backlog() == 1) {
            self.unlock(state);
        }
    }

    /// Ends a worker's turn at `now`, and waits for its next. `None` when the scheduler has stopped.
    #[inline(always)]
    pub fn next(
        &self,
        worker: usize,
        mut now: Nanos,
        report: &mut Report<J>,
    ) -> Option<(J, Terms)> {
        let mut state = self.stop(worker, now, report);
        let mut has_spun = false;
        loop {
            if let Some((job, terms)) = state.board.start(worker, now) {
                if state.monitor_dormant {
                    self.call_monitor(&mut state);
                }
                self.unlock(state);
                return Some((job, terms));
            }
            if state.board.is_finished() {
                self.wake_everyone(state);
                return None;
            }
            state = self.idle(state, &mut has_spun);
            now = clock::now();
        }
    }

    /// As `next`, for the monitor: gives only doomed jobs, and does not wait.
    pub fn next_doomed(
        &self,
        post: usize,
        now: Nanos,
        report: &mut Report<J>,
    ) -> Option<(J, Terms)> {
        let mut state = self.stop(post, now, report);
        if state.board.is_finished() {
            self.wake_everyone(state);
            return None;
        }
        let next = state.board.start_doomed(post, now);
        self.unlock(state);
        next
    }

    /// Begins shutdown, or moves it on.
    pub fn close(&self, phase: Phase) {
        let mut state = self.state.lock();
        let parked = state.board.close(phase);
        self.wake_everyone(state);
        parked.into_iter().for_each(std::task::Waker::wake);
        self.call_monitor(&mut self.state.lock());
        self.room.notify_waiters();
    }

    /// See [`Board::inspect`]. After a `None` the monitor is called when the next turn starts.
    pub fn inspect(&self) -> Option<Vec<Overrun>> {
        let now = clock::now();
        let mut state = self.state.lock();
        let overruns = state.board.inspect(now);
        state.monitor_dormant = overruns.is_none();
        self.unlock(state);
        overruns
    }

    /// Blocks the monitor until it is called or the time is up. Says whether it is dormant.
    pub fn pause_monitor(&self, timeout: Option<Duration>) -> bool {
        let mut state = self.state.lock();
        if !state.monitor_called {
            state = self.monitor.wait(state, timeout);
        }
        state.monitor_called = false;
        state.monitor_dormant
    }

    pub fn alert_monitor(&self) {
        self.call_monitor(&mut self.state.lock());
    }

    fn call_monitor(&self, state: &mut State<J>) {
        state.monitor_dormant = false;
        state.monitor_called = true;
        self.monitor.notify_one();
    }

    /// Lets every thread see for itself whether the scheduler has stopped.
    fn wake_everyone(&self, mut state: Guard<'_, J>) {
        self.call_monitor(&mut state);
        self.work.notify_all();
    }

    #[inline(always)]
    fn stop(&self, post: usize, now: Nanos, report: &mut Report<J>) -> Guard<'_, J> {
        let mut state = self.state.lock();
        if let Some(missed) = state.board.stop(post, now, report) {
            drop(state);
            missed.wake();
            state = self.state.lock();
        }
        state
    }

    /// Spins or sleeps once. The caller must look at the board again afterwards.
    #[cold]
    fn idle<'a>(&'a self, mut state: Guard<'a, J>, has_spun: &mut bool) -> Guard<'a, J> {
        if state.room_wanted && state.board.room() > state.room_seen {
            self.unlock(state);
            return self.state.lock();
        }
        if *has_spun || state.spinning {
            state.asleep += 1;
            state = self.work.wait(state, None);
            state.asleep -= 1;
            state.roused = state.roused.saturating_sub(1);
            *has_spun = false;
            return state;
        }
        *has_spun = true;
        state.spinning = true;
        for _ in 0..self.looks {
            let turns = state.board.turns;
            self.doorbell.0.store(false, Relaxed);
            drop(state);
            let was_rung = self.spin();
            state = self.state.lock();
            // While the other workers keep starting turns, a lone job is not stranded.
            let backlog = state.board.backlog();
            let has_work = backlog > 1 || backlog == 1 && state.board.turns == turns;
            if was_rung || has_work || state.board.is_finished() {
                break;
            }
        }
        state.spinning = false;
        state
    }

    /// Says whether the doorbell rang before it was time to look anyway.
    fn spin(&self) -> bool {
        let started = clock::now();
        // `abs_diff`, so that a clock that steps back ends the spin.
        while !cfg!(timeshare_loom) && clock::now().abs_diff(started) < LOOK_EVERY {
            if self.doorbell.0.load(Relaxed) {
                return true;
            }
            hint::spin_loop();
        }
        false
    }

    /// Releases the lock, and wakes the workers and waiters that the board now has something for.
    #[inline(always)]
    fn unlock(&self, state: Guard<'_, J>) {
        if state.spinning | state.room_wanted | (state.asleep > 0) {
            self.unlock_and_wake(state);
        }
    }

    fn unlock_and_wake(&self, mut state: Guard<'_, J>) {
        let backlog = state.board.backlog();
        let ring = state.spinning && backlog > 0;
        let rouse = state.asleep > state.roused && backlog > state.roused + usize::from(ring);
        state.roused += usize::from(rouse);
        let room = if state.room_wanted { state.board.room() } else { 0 };
        let freed = room.saturating_sub(mem::replace(&mut state.room_seen, room));
        drop(state);
        if ring {
            self.doorbell.0.store(true, Relaxed);
        }
        if rouse {
            self.work.notify_one();
        }
        for _ in 0..freed {
            self.room.notify_one();
        }
    }
}
