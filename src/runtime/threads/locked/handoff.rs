//! How a thread that has no worker reports its overrun, and waits for another worker.

use super::spares::KEEP_ALIVE;
use super::{Errand, LockedSchedule, time_until};
use crate::policy::{Id, NEVER, Nanos};
use crate::runtime::clock;
use crate::runtime::threads::link::{Link, Schedulable};
use crate::schedule::PollReport;

impl<J: Schedulable> LockedSchedule<J> {
    /// Reports a poll that was handed off, and that used `cpu`. Says whether it was a very long call,
    /// of a kind that is now foreseen. If so, the thread is expected in [`next_call`](Self::next_call).
    pub fn end_overrun(&self, id: Id, cpu: Nanos, report: &mut PollReport<Link<J>>) -> bool {
        let (now, mut state) = (clock::now(), self.state.lock());
        let is_caller = state.schedule.end_overrun(now, id, cpu, report);
        state.callers.is_expected |= is_caller;
        match state.schedule.is_finished() {
            true => self.wake_everyone(state, now),
            false => self.unlock_and_notify(state, now),
        }
        is_caller
    }

    /// Waits as a spare until a worker needs a thread. `None` if this one is no longer needed.
    /// It `is_expected` if it is new, or has let go of an idle worker.
    pub fn await_worker(&self, is_expected: bool) -> Option<(usize, Link<J>)> {
        let (mut state, mut idle_until) = (self.state.lock(), clock::now() + KEEP_ALIVE);
        if state.schedule.is_finished() {
            return None;
        }
        state.spares.ready += 1;
        state.spares.expected -= usize::from(is_expected);
        state.schedule.retry_handoffs();
        loop {
            let now = clock::now();
            let overruns = state.hand_off(now);
            let next_overrun = state.schedule.next_overrun();
            let keeps_watch = next_overrun < state.spares.watched_until;
            let is_surplus = state.spares.has_surplus(&state.schedule) && !keeps_watch;
            let is_wanted = state.spares.wanted(&state.schedule) > 0;
            let worker = state.spares.vacant.pop_if(|_| is_wanted);
            if worker.is_some() || state.schedule.is_finished() || is_surplus && now >= idle_until {
                state.spares.ready -= 1;
                let taken = worker.map(|worker| (worker, state.schedule.link(worker).clone()));
                self.notify(state, overruns);
                return taken;
            }
            // Looking for overruns may have recalled a batch, or ended a time limit.
            if state.has_wakeups_to_make() {
                self.notify(state, overruns);
                state = self.state.lock();
                continue;
            }
            if now >= idle_until {
                idle_until = now + KEEP_ALIVE;
            }
            let until = match keeps_watch {
                true => next_overrun,
                false if state.spares.may_have_surplus_later() => idle_until,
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
            state.spares.notified = state.spares.notified.saturating_sub(1);
            if keeps_watch && state.spares.watched_until == until {
                state.spares.watched_until = NEVER;
            }
        }
    }

    /// The system would not start a thread. The next inspection asks again.
    pub fn note_failed_start(&self, errand: Errand) {
        let (now, mut state) = (clock::now(), self.state.lock());
        match errand {
            Errand::Spare => state.spares.expected -= 1,
            Errand::Caller => state.callers.is_expected = false,
        }
        state.schedule.set_lacks_threads(now, true);
        self.unlock_and_notify(state, now);
    }
}
