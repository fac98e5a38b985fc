//! The schedule under one lock, and the protocol by which threads sleep and wake.
//!
//! A thread goes to sleep only under the lock, having found nothing to do. Whoever changes the
//! schedule does so under the same lock, works out there which [`Wakeups`] that calls for, and
//! makes them once it has let go. A thread that was woken sooner could take the core from the one
//! that has the lock.

mod callers;
mod handoff;
#[cfg(all(test, timeshare_loom))]
mod loom_tests;
mod monitor;
#[cfg(all(test, not(timeshare_loom)))]
mod scale;
mod spares;
mod workers;

use std::mem;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::Waker;
use std::time::Duration;

use super::link::{Link, Schedulable};
use super::os::Demoter;
use super::sync::{Condvar, Mutex, MutexGuard};
use crate::policy::{Id, NEVER, Nanos};
use crate::runtime::clock;
use crate::schedule::{Phase, Refusal, Request, Schedule, Settings, Ticket};
use callers::Callers;
use spares::Spares;

/// A spinning worker looks for work this often, even if the doorbell does not ring.
const LOOK_EVERY: Nanos = 10_000;

/// How a scheduler gets threads for the polls that go on beside its workers.
pub(in crate::runtime) struct Handoff {
    pub demoter: Option<Demoter>,
    /// Has a thread do an errand, or else calls `note_failed_start`.
    pub send_for: Box<dyn Fn(Errand) + Send + Sync>,
}

#[derive(Clone, Copy)]
pub(in crate::runtime) enum Errand {
    /// To call `await_worker`.
    Spare,
    /// To call `next_call`.
    Caller,
}

pub(in crate::runtime) struct LockedSchedule<J: Schedulable> {
    state: Mutex<State<J>>,
    /// Tells the spinning worker to look now. Only a hint: it looks before it sleeps in any case.
    doorbell: Doorbell,
    /// An idle worker sleeps after this many looks.
    looks: u64,
    workers: usize,
    handoff: Option<Handoff>,
    work: Condvar,
    spare: Condvar,
    caller: Condvar,
    monitor: Condvar,
}

#[repr(align(128))]
struct Doorbell(AtomicBool);

struct State<J: Schedulable> {
    schedule: Schedule<Link<J>>,
    /// At most one idle worker spins.
    spinning: bool,
    asleep: usize,
    /// Sleepers that have been notified and are not yet up.
    roused: usize,
    spares: Spares,
    callers: Callers,
    /// The monitor has stopped inspecting, and must be called when a turn starts.
    monitor_dormant: bool,
    monitor_notified: bool,
    /// It has been marked as notified, and is to be woken once the lock is released.
    must_wake_monitor: bool,
    monitor_wakes_at: Nanos,
}

type Admitted<J> = Result<Ticket, (J, Refusal)>;
type Guard<'a, J> = MutexGuard<'a, State<J>>;

/// What is to be done once the lock is released.
struct Wakeups<J: Schedulable> {
    ring: bool,
    rouse: bool,
    overruns: Vec<Link<J>>,
    spares: usize,
    new_spares: usize,
    caller: bool,
    new_caller: bool,
    monitor: bool,
    wakes: Vec<Waker>,
}

impl<J: Schedulable> State<J> {
    /// `overruns` are those that the caller has handed off.
    fn wakeups(&mut self, overruns: Vec<Link<J>>) -> Wakeups<J> {
        let backlog = self.schedule.backlog();
        let ring = self.spinning && backlog > 0;
        let rouse = self.asleep > self.roused && backlog > self.roused + usize::from(ring);
        self.roused += usize::from(rouse);
        let (lacks_caller, has_idle) = (self.lacks_caller(), self.callers.idle > 0);
        self.callers.is_notified |= lacks_caller && has_idle;
        self.callers.is_expected |= lacks_caller && !has_idle;
        Wakeups {
            ring,
            rouse,
            overruns,
            spares: self.spares.choose_to_notify(&self.schedule),
            new_spares: self.spares.order(&self.schedule),
            caller: lacks_caller && has_idle,
            new_caller: lacks_caller && !has_idle,
            monitor: mem::take(&mut self.must_wake_monitor),
            wakes: mem::take(&mut self.schedule.wakes),
        }
    }

    fn hand_off(&mut self, now: Nanos) -> Vec<Link<J>> {
        let mut overruns = Vec::new();
        self.spares.hand_off(&mut self.schedule, now, &mut overruns);
        overruns
    }

    #[inline(always)]
    fn lacks_caller(&self) -> bool {
        self.schedule.has_call_to_start() && !self.callers.is_notified && !self.callers.is_expected
    }

    /// A thread must not sleep before it has woken these jobs, a caller or the monitor.
    fn has_wakeups_to_make(&self) -> bool {
        !self.schedule.wakes.is_empty()
            || self.lacks_caller()
            || self.schedule.next_expiry() < self.monitor_wakes_at
    }

    /// Sees to it that the monitor does not sleep through a time limit, or a look at a call.
    #[inline]
    fn watch_expiry(&mut self) {
        if self.schedule.next_expiry() < self.monitor_wakes_at {
            self.notify_monitor();
        }
    }

    /// Has the monitor inspect again, if it had stopped.
    #[inline(always)]
    fn rouse_monitor(&mut self) {
        if self.monitor_dormant {
            self.notify_monitor();
        }
    }

    fn notify_monitor(&mut self) {
        (self.monitor_dormant, self.monitor_wakes_at) = (false, 0);
        (self.monitor_notified, self.must_wake_monitor) = (true, true);
    }
}

impl<J: Schedulable> LockedSchedule<J> {
    pub fn new(schedule: Schedule<Link<J>>, spin_for: Nanos, handoff: Option<Handoff>) -> Self {
        let Settings { workers, max_handoffs, .. } = schedule.settings();
        Self {
            state: Mutex::new(State {
                schedule,
                spinning: false,
                asleep: 0,
                roused: 0,
                spares: Spares::new(max_handoffs, workers),
                callers: Callers::default(),
                monitor_dormant: true,
                monitor_notified: false,
                must_wake_monitor: false,
                monitor_wakes_at: 0,
            }),
            doorbell: Doorbell(AtomicBool::new(false)),
            looks: spin_for.div_ceil(LOOK_EVERY),
            workers,
            handoff,
            work: Condvar::default(),
            spare: Condvar::default(),
            caller: Condvar::default(),
            monitor: Condvar::default(),
        }
    }

    pub fn hands_off(&self) -> bool {
        self.handoff.is_some()
    }

    pub fn demotes(&self) -> bool {
        self.handoff.as_ref().is_some_and(|handoff| handoff.demoter.is_some())
    }

    /// Lowers the priority of a link's thread, if the settings ask for that.
    pub fn demote(&self, link: &Link<J>) {
        if let Some(Handoff { demoter: Some(demoter), .. }) = &self.handoff {
            link.demote(demoter);
        }
    }

    pub fn phase(&self) -> Phase {
        self.state.lock().schedule.phase()
    }

    pub fn link(&self, worker: usize) -> Link<J> {
        self.state.lock().schedule.link(worker).clone()
    }

    /// Reads or changes the schedule at the present time, and then wakes whoever that calls for.
    pub fn with<T>(&self, change: impl FnOnce(&mut Schedule<Link<J>>, Nanos) -> T) -> T {
        let (now, mut state) = (clock::now(), self.state.lock());
        let result = change(&mut state.schedule, now);
        self.unlock_and_notify(state, now);
        result
    }

    #[inline]
    pub fn admit(&self, job: J, request: &Request) -> Admitted<J> {
        self.admit_with(|schedule, now| schedule.admit(now, job, request))
    }

    #[inline]
    pub fn admit_with(
        &self,
        admit: impl FnOnce(&mut Schedule<Link<J>>, Nanos) -> Admitted<J>,
    ) -> Admitted<J> {
        let (now, mut state) = (clock::now(), self.state.lock());
        let result = admit(&mut state.schedule, now);
        // The monitor publishes the count of refusals, though no job runs.
        if result.is_err() {
            state.rouse_monitor();
        }
        state.watch_expiry();
        self.unlock(state, now);
        result
    }

    /// Counts a job of an unknown class.
    pub fn count_rejection(&self) {
        let (now, mut state) = (clock::now(), self.state.lock());
        state.schedule.counts[0].rejected += 1;
        state.rouse_monitor();
        self.unlock(state, now);
    }

    /// `from` is the worker whose job is the waker. Such a job is often about to park, and then its
    /// own worker does best to take over. So a lone job is left for the spinning worker's next look.
    #[inline]
    pub fn wake(&self, now: Nanos, id: Id, job: J, from: Option<usize>) {
        let mut state = self.state.lock();
        state.schedule.wake(now, id, job, from);
        let is_left_to_spinner = from.is_some() && state.spinning && state.schedule.backlog() == 1;
        if !is_left_to_spinner || !state.schedule.wakes.is_empty() {
            self.unlock(state, now);
        }
    }

    /// Begins shutdown, or moves it on.
    pub fn close(&self, phase: Phase) {
        let (now, mut state) = (clock::now(), self.state.lock());
        state.schedule.close(now, phase);
        self.wake_everyone(state, now);
        // The parked jobs have been woken by now.
        self.alert_monitor();
    }

    /// Lets every thread see for itself whether the scheduler has stopped.
    fn wake_everyone(&self, mut state: Guard<'_, J>, now: Nanos) {
        state.notify_monitor();
        self.work.notify_all();
        self.spare.notify_all();
        self.caller.notify_all();
        self.unlock_and_notify(state, now);
    }

    /// Releases the lock, and wakes the threads and jobs that the schedule now has something for.
    #[inline(always)]
    fn unlock(&self, state: Guard<'_, J>, now: Nanos) {
        if state.spinning
            | state.must_wake_monitor
            | (state.asleep > 0)
            | !state.schedule.wakes.is_empty()
            | (state.schedule.held() > 0)
            | state.spares.need_a_look(now, state.schedule.next_overrun())
        {
            self.unlock_and_notify(state, now);
        }
    }

    #[inline(never)]
    fn unlock_and_notify(&self, mut state: Guard<'_, J>, now: Nanos) {
        let overruns = state.hand_off(now);
        self.notify(state, overruns);
    }

    fn notify(&self, mut state: Guard<'_, J>, overruns: Vec<Link<J>>) {
        state.watch_expiry();
        let wakeups = state.wakeups(overruns);
        drop(state);
        if wakeups.ring {
            self.doorbell.0.store(true, Relaxed);
        }
        if wakeups.rouse {
            self.work.notify_one();
        }
        if let Some(handoff) = &self.handoff {
            // Demoted first, so that the spare gets the core as soon as it wakes.
            wakeups.overruns.iter().for_each(|link| self.demote(link));
            (0..wakeups.spares).for_each(|_| self.spare.notify_one());
            (0..wakeups.new_spares).for_each(|_| (handoff.send_for)(Errand::Spare));
            if wakeups.caller {
                self.caller.notify_one();
            } else if wakeups.new_caller {
                (handoff.send_for)(Errand::Caller);
            }
        }
        if wakeups.monitor {
            self.monitor.notify_one();
        }
        wakeups.wakes.into_iter().for_each(Waker::wake);
    }
}

fn time_until(moment: Nanos, now: Nanos) -> Option<Duration> {
    (moment != NEVER).then(|| Duration::from_nanos(moment.saturating_sub(now)))
}
