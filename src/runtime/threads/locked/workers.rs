//! How a worker's thread ends one turn, and waits for the next.

use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use super::{Guard, LOOK_EVERY, LockedSchedule};
use crate::policy::Nanos;
use crate::runtime::clock;
use crate::runtime::threads::link::{Link, Schedulable};
use crate::schedule::{Link as _, PollReport, Started};

impl<J: Schedulable> LockedSchedule<J> {
    /// Ends a worker's turn at `now`, and waits for its next. `None` when the thread no longer has
    /// the worker. If that is because the turn was handed off, the report goes to `end_overrun`.
    #[inline(always)]
    pub fn next(
        &self,
        worker: usize,
        link: &Link<J>,
        mut now: Nanos,
        report: &mut PollReport<Link<J>>,
    ) -> Option<Started<Link<J>>> {
        let ended = now;
        let mut state = self.state.try_lock().unwrap_or_else(|| {
            // The clock is read again, or the next job would be billed for the wait, end its turn
            // early, and want the lock sooner.
            let state = self.state.lock();
            now = clock::now();
            state
        });
        if link.handed_off_at().is_some() {
            return None;
        }
        state.schedule.stop(worker, ended, report);
        let mut has_spun = false;
        loop {
            if let Some((job, mut turn)) = state.schedule.start(worker, now) {
                if turn.is_batched {
                    turn = link.with_batch(|batch| batch.restart(clock::now()));
                }
                state.rouse_monitor();
                self.unlock(state, now);
                return Some((job, turn));
            }
            if state.schedule.is_finished() {
                self.wake_everyone(state, now);
                return None;
            }
            if state.schedule.overruns() > 0 {
                self.let_go(state, worker, now);
                return None;
            }
            state = self.idle(state, now, &mut has_spun);
            now = clock::now();
        }
    }

    /// Leaves an idle worker to the spares, which this thread is to join.
    #[cold]
    fn let_go(&self, mut state: Guard<'_, J>, worker: usize, now: Nanos) {
        state.schedule.renew_link(worker);
        state.spares.vacant.push(worker);
        state.spares.expected += 1;
        self.unlock_and_notify(state, now);
    }

    /// Spins or sleeps once. The caller must look at the schedule again afterwards.
    #[cold]
    fn idle<'a>(
        &'a self,
        mut state: Guard<'a, J>,
        now: Nanos,
        has_spun: &mut bool,
    ) -> Guard<'a, J> {
        if state.has_wakeups_to_make() {
            self.unlock_and_notify(state, now);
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
            let turns = state.schedule.turns();
            self.doorbell.0.store(false, Relaxed);
            drop(state);
            let was_rung = self.spin();
            state = self.state.lock();
            // While the other workers keep starting turns, a lone job is not stranded.
            let backlog = state.schedule.backlog();
            let has_work = backlog > 1 || backlog == 1 && state.schedule.turns() == turns;
            if was_rung || has_work || state.schedule.is_finished() {
                break;
            }
        }
        state.spinning = false;
        state
    }

    /// Says whether the doorbell rang before it was time to look anyway.
    fn spin(&self) -> bool {
        let started = clock::now();
        while !cfg!(timeshare_loom) && clock::now().abs_diff(started) < LOOK_EVERY {
            if self.doorbell.0.load(Relaxed) {
                return true;
            }
            // The thread that would bring the next job may be waiting for this very core.
            thread::yield_now();
        }
        false
    }
}
