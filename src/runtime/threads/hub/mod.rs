//! The schedule under one lock, and the protocol by which threads sleep and wake.
//!
//! A thread goes to sleep only under the lock, having found nothing to do. Whoever changes the
//! schedule does so under the same lock, works out there which threads that [`Calls`] for, and
//! wakes them once it has let go.

#[cfg(all(test, timeshare_loom))]
mod loom_tests;
#[cfg(all(test, not(timeshare_loom)))]
mod scale;
mod spares;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::Waker;
use std::time::Duration;
use std::{mem, thread};

use tokio::sync::Notify;

use super::link::{Job, Link};
use super::sync::{Condvar, Mutex, MutexGuard};
use crate::policy::{Id, NEVER, Nanos};
use crate::runtime::job::clock;
use crate::schedule::{
    Link as _, LongPoll, Phase, Refusal, Report, Request, Schedule, Started, Ticket, WhenFull,
};
pub(in crate::runtime) use spares::Handoff;
use spares::{KEEP_ALIVE, Spares};

/// A spinning worker looks for work this often, even if the doorbell does not ring.
const LOOK_EVERY: Nanos = 10_000;

pub(in crate::runtime) struct Hub<J: Job> {
    state: Mutex<State<J>>,
    /// Tells the spinning worker to look now. Only a hint: it looks before it sleeps in any case.
    doorbell: Doorbell,
    /// An idle worker sleeps after this many looks.
    looks: u64,
    handoff: Option<Handoff>,
    work: Condvar,
    spare: Condvar,
    monitor: Condvar,
    /// Wakes spawners that wait for admission.
    pub room: Notify,
}

#[repr(align(128))]
struct Doorbell(AtomicBool);

struct State<J: Job> {
    schedule: Schedule<Link<J>>,
    /// At most one idle worker spins.
    spinning: bool,
    asleep: usize,
    /// Sleepers that have been notified and are not yet up.
    roused: usize,
    spares: Spares,
    /// Whether a spawner has ever had to wait for admission.
    room_wanted: bool,
    /// The free places when last looked at. Each one more wakes one waiter.
    room_seen: usize,
    /// The monitor has stopped inspecting, and must be called when a turn starts.
    monitor_dormant: bool,
    monitor_called: bool,
    monitor_wakes_at: Nanos,
}

type Guard<'a, J> = MutexGuard<'a, State<J>>;

/// What is to be done once the lock is released.
struct Calls<J: Job> {
    ring: bool,
    rouse: bool,
    overruns: Vec<Link<J>>,
    spares: usize,
    new_spares: usize,
    room: usize,
    wakes: Vec<Waker>,
}

impl<J: Job> State<J> {
    /// `overruns` are those that the caller has handed off.
    fn calls(&mut self, overruns: Vec<Link<J>>) -> Calls<J> {
        let backlog = self.schedule.backlog();
        let ring = self.spinning && backlog > 0;
        let rouse = self.asleep > self.roused && backlog > self.roused + usize::from(ring);
        self.roused += usize::from(rouse);
        let room = if self.room_wanted { self.schedule.room() } else { 0 };
        Calls {
            ring,
            rouse,
            overruns,
            spares: self.spares.call(self.schedule.next_overrun()),
            new_spares: if self.schedule.is_finished() { 0 } else { self.spares.order() },
            room: room.saturating_sub(mem::replace(&mut self.room_seen, room)),
            wakes: mem::take(&mut self.schedule.wakes),
        }
    }

    fn hand_off(&mut self, now: Nanos) -> Vec<Link<J>> {
        let mut overruns = Vec::new();
        self.spares.hand_off(&mut self.schedule, now, &mut overruns);
        overruns
    }

    /// Whether a thread must not sleep yet, because others have to be told of something.
    fn has_news(&self) -> bool {
        !self.schedule.wakes.is_empty() || self.room_wanted && self.schedule.room() > self.room_seen
    }
}

impl<J: Job> Hub<J> {
    pub fn new(
        schedule: Schedule<Link<J>>,
        workers: usize,
        spin_for: Nanos,
        handoff: Option<Handoff>,
    ) -> Self {
        Self {
            state: Mutex::new(State {
                schedule,
                spinning: false,
                asleep: 0,
                roused: 0,
                spares: Spares::new(handoff.as_ref().map_or(0, |handoff| handoff.max), workers),
                room_wanted: false,
                room_seen: 0,
                monitor_dormant: true,
                monitor_called: false,
                monitor_wakes_at: 0,
            }),
            doorbell: Doorbell(AtomicBool::new(false)),
            looks: spin_for.div_ceil(LOOK_EVERY),
            handoff,
            work: Condvar::default(),
            spare: Condvar::default(),
            monitor: Condvar::default(),
            room: Notify::new(),
        }
    }

    pub fn hands_off(&self) -> bool {
        self.handoff.is_some()
    }

    pub fn phase(&self) -> Phase {
        self.state.lock().schedule.phase()
    }

    pub fn link(&self, worker: usize) -> Link<J> {
        self.state.lock().schedule.link(worker).clone()
    }

    /// Reads or changes the schedule at the present time, and then wakes whoever that calls for.
    pub fn with_schedule<T>(&self, change: impl FnOnce(&mut Schedule<Link<J>>, Nanos) -> T) -> T {
        let (now, mut state) = (clock::now(), self.state.lock());
        let result = change(&mut state.schedule, now);
        self.unlock_and_call(state, now);
        result
    }

    #[inline]
    pub fn admit(&self, job: J, request: &Request) -> Result<Ticket, (J, Refusal)> {
        let (now, mut state) = (clock::now(), self.state.lock());
        let result = state.schedule.admit(now, job, request);
        let wants_monitor = match result {
            Ok(_) => request.time_limit.is_some_and(|limit| now + limit < state.monitor_wakes_at),
            // The monitor publishes the count, though no job runs.
            Err(_) => state.monitor_dormant,
        };
        if wants_monitor {
            self.call_monitor(&mut state);
        }
        if result.is_err() && request.when_full == WhenFull::Wait {
            state.room_wanted = true;
        }
        self.unlock(state, now);
        result
    }

    /// Counts a job of an unknown class.
    pub fn count_rejection(&self) {
        let mut state = self.state.lock();
        state.schedule.counts[0].rejected += 1;
        if state.monitor_dormant {
            self.call_monitor(&mut state);
        }
    }

    /// `from` is the worker whose job is the waker. Such a job is often about to park, and then its
    /// own worker does best to take over. So a lone job is left for the spinning worker's next look.
    #[inline]
    pub fn wake(&self, now: Nanos, id: Id, job: J, from: Option<usize>) {
        let mut state = self.state.lock();
        state.schedule.wake(now, id, job, from);
        let is_left = from.is_some() && state.spinning && state.schedule.backlog() == 1;
        if !is_left || state.has_news() {
            self.unlock(state, now);
        }
    }

    /// Ends a worker's turn at `now`, and waits for its next. `None` when the scheduler has stopped,
    /// or if the turn has been handed off: the report then goes to `end_overrun`.
    #[inline(always)]
    pub fn next(
        &self,
        worker: usize,
        link: &Link<J>,
        mut now: Nanos,
        report: &mut Report<Link<J>>,
    ) -> Option<Started<Link<J>>> {
        let mut state = self.state.lock();
        if link.handed_off_at().is_some() {
            return None;
        }
        state.schedule.stop(worker, now, report);
        let mut has_spun = false;
        loop {
            if let Some((job, mut turn)) = state.schedule.start(worker, now) {
                if turn.is_batched {
                    turn = link.with_batch(|batch| batch.restart(clock::now()));
                }
                if state.monitor_dormant {
                    self.call_monitor(&mut state);
                }
                self.unlock(state, now);
                return Some((job, turn));
            }
            if state.schedule.is_finished() {
                self.wake_everyone(state, now);
                return None;
            }
            state = self.idle(state, now, &mut has_spun);
            now = clock::now();
        }
    }

    /// Reports a poll that was handed off, and that used `cpu`.
    pub fn end_overrun(&self, id: Id, cpu: Nanos, report: &mut Report<Link<J>>) {
        let (now, mut state) = (clock::now(), self.state.lock());
        state.schedule.end_overrun(now, id, cpu, report);
        match state.schedule.is_finished() {
            true => self.wake_everyone(state, now),
            false => self.unlock_and_call(state, now),
        }
    }

    /// Waits as a spare until a worker is handed off. `None` if the thread is no longer needed.
    pub fn await_worker(&self, is_new: bool) -> Option<(usize, Link<J>)> {
        let (mut state, idle_until) = (self.state.lock(), clock::now() + KEEP_ALIVE);
        state.spares.ready += 1;
        state.spares.starting -= usize::from(is_new);
        state.schedule.retry_handoffs();
        loop {
            let now = clock::now();
            let overruns = state.hand_off(now);
            let next_overrun = state.schedule.next_overrun();
            let keeps_watch = next_overrun < state.spares.watched_until;
            let is_surplus = state.spares.has_surplus() && !keeps_watch;
            let worker = state.spares.vacant.pop();
            if worker.is_some() || state.schedule.is_finished() || is_surplus && now >= idle_until {
                state.spares.ready -= 1;
                let taken = worker.map(|worker| (worker, state.schedule.link(worker).clone()));
                self.call(state, overruns);
                return taken;
            }
            // Looking for overruns may have recalled a batch, or ended a time limit.
            if state.has_news() {
                self.call(state, overruns);
                state = self.state.lock();
                continue;
            }
            let until = match keeps_watch {
                true => next_overrun,
                false if is_surplus => idle_until,
                false => NEVER,
            };
            if keeps_watch {
                state.spares.watched_until = until;
            }
            if state.asleep > 0 && state.schedule.backlog() > 0 {
                self.work.notify_one();
            }
            state.spares.asleep += 1;
            state = self.spare.wait(state, time_until(until, now));
            state.spares.asleep -= 1;
            state.spares.called = state.spares.called.saturating_sub(1);
            if keeps_watch && state.spares.watched_until == until {
                state.spares.watched_until = NEVER;
            }
        }
    }

    /// The system would not start a spare. The next inspection asks again.
    pub fn note_failed_start(&self) {
        let mut state = self.state.lock();
        state.spares.starting -= 1;
        state.spares.cannot_start = true;
        self.unlock_and_call(state, clock::now());
    }

    /// As `next`, for the monitor's own worker: gives only cancelled jobs, and does not wait.
    pub fn next_cancelled(
        &self,
        worker: usize,
        now: Nanos,
        report: &mut Report<Link<J>>,
    ) -> Option<Started<Link<J>>> {
        let mut state = self.state.lock();
        state.schedule.stop(worker, now, report);
        if state.schedule.is_finished() {
            self.wake_everyone(state, now);
            return None;
        }
        let next = state.schedule.start_cancelling(now);
        self.unlock(state, now);
        next
    }

    /// Begins shutdown, or moves it on.
    pub fn close(&self, phase: Phase) {
        let (now, mut state) = (clock::now(), self.state.lock());
        state.schedule.close(now, phase);
        self.wake_everyone(state, now);
        // The parked jobs have been woken by now.
        self.alert_monitor();
        self.room.notify_waiters();
    }

    /// See [`Schedule::inspect`]. After a `None` the monitor is called when the next turn starts.
    pub fn inspect(&self) -> Option<Vec<LongPoll>> {
        let (now, mut state) = (clock::now(), self.state.lock());
        let long_polls = state.schedule.inspect(now);
        state.monitor_dormant = long_polls.is_none();
        state.spares.cannot_start = false;
        self.unlock_and_call(state, now);
        long_polls
    }

    /// Blocks the monitor until it is called, the time is up, or a job's time limit is. Says whether
    /// it is dormant.
    pub fn pause_monitor(&self, timeout: Nanos) -> bool {
        let (now, mut state) = (clock::now(), self.state.lock());
        if !state.monitor_called {
            state.monitor_wakes_at = state.schedule.next_expiry().min(now.saturating_add(timeout));
            let timeout = time_until(state.monitor_wakes_at, now);
            state = self.monitor.wait(state, timeout);
        }
        (state.monitor_called, state.monitor_wakes_at) = (false, 0);
        let (now, is_dormant) = (clock::now(), state.monitor_dormant);
        state.schedule.do_chores(now);
        self.unlock(state, now);
        is_dormant
    }

    pub fn alert_monitor(&self) {
        self.call_monitor(&mut self.state.lock());
    }

    fn call_monitor(&self, state: &mut State<J>) {
        (state.monitor_dormant, state.monitor_called, state.monitor_wakes_at) = (false, true, 0);
        self.monitor.notify_one();
    }

    /// Lets every thread see for itself whether the scheduler has stopped.
    fn wake_everyone(&self, mut state: Guard<'_, J>, now: Nanos) {
        self.call_monitor(&mut state);
        self.work.notify_all();
        self.spare.notify_all();
        self.unlock_and_call(state, now);
    }

    /// Spins or sleeps once. The caller must look at the schedule again afterwards.
    #[cold]
    fn idle<'a>(
        &'a self,
        mut state: Guard<'a, J>,
        now: Nanos,
        has_spun: &mut bool,
    ) -> Guard<'a, J> {
        if state.has_news() {
            self.unlock_and_call(state, now);
            return self.state.lock();
        }
        // Beside an overrunning poll, a yield would give the core away for a whole kernel slice.
        if *has_spun || state.spinning || state.schedule.overruns() > 0 {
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
            let turns = state.schedule.turns;
            self.doorbell.0.store(false, Relaxed);
            drop(state);
            let was_rung = self.spin();
            state = self.state.lock();
            // While the other workers keep starting turns, a lone job is not stranded.
            let backlog = state.schedule.backlog();
            let has_work = backlog > 1 || backlog == 1 && state.schedule.turns == turns;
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

    /// Releases the lock, and wakes the threads and jobs that the schedule now has something for.
    #[inline(always)]
    fn unlock(&self, state: Guard<'_, J>, now: Nanos) {
        if state.spinning
            | state.room_wanted
            | (state.asleep > 0)
            | !state.schedule.wakes.is_empty()
            | state.spares.need_a_look(now, state.schedule.next_overrun())
        {
            self.unlock_and_call(state, now);
        }
    }

    #[inline(never)]
    fn unlock_and_call(&self, mut state: Guard<'_, J>, now: Nanos) {
        let overruns = state.hand_off(now);
        self.call(state, overruns);
    }

    fn call(&self, mut state: Guard<'_, J>, overruns: Vec<Link<J>>) {
        let calls = state.calls(overruns);
        drop(state);
        if calls.ring {
            self.doorbell.0.store(true, Relaxed);
        }
        if calls.rouse {
            self.work.notify_one();
        }
        if let Some(handoff) = &self.handoff {
            // Demoted first, so that the spare gets the core as soon as it wakes.
            if let Some(demoter) = &handoff.demoter {
                calls.overruns.iter().for_each(|link| link.demote(demoter));
            }
            (0..calls.spares).for_each(|_| self.spare.notify_one());
            (0..calls.new_spares).for_each(|_| (handoff.start_spare)());
        }
        (0..calls.room).for_each(|_| self.room.notify_one());
        calls.wakes.into_iter().for_each(Waker::wake);
    }
}

fn time_until(moment: Nanos, now: Nanos) -> Option<Duration> {
    (moment != NEVER).then(|| Duration::from_nanos(moment.saturating_sub(now)))
}
