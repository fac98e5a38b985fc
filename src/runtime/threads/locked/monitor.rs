//! What the monitor asks of the schedule, and how it sleeps.

use super::{LockedSchedule, time_until};
use crate::policy::Nanos;
use crate::runtime::clock;
use crate::runtime::threads::link::{Link, Schedulable};
use crate::schedule::{LongPoll, PollReport, Started};

impl<J: Schedulable> LockedSchedule<J> {
    /// As `next`, for the monitor's own worker: gives only cancelled jobs, and does not wait.
    pub fn next_cancelled(
        &self,
        worker: usize,
        now: Nanos,
        report: &mut PollReport<Link<J>>,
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

    /// See [`Schedule::inspect`]. After a `None` the monitor is called when the next turn starts.
    pub fn inspect(&self) -> Option<Vec<LongPoll>> {
        let (now, mut state) = (clock::now(), self.state.lock());
        let long_polls = state.schedule.inspect(now);
        state.monitor_dormant = long_polls.is_none();
        state.schedule.set_lacks_threads(now, false);
        self.unlock_and_notify(state, now);
        long_polls
    }

    /// Asks the system about the calls that are due for a look. That is too slow to do under the lock.
    pub fn look_at_calls(&self) {
        let due = self.state.lock().schedule.calls_to_look_at(clock::now());
        for (ticket, link) in due {
            let look = link.look();
            let may_be_setting_up = self.with(|schedule, now| {
                schedule.note_look(now, ticket, look);
                schedule.may_be_setting_up(now, ticket)
            });
            // Its thread may have been spared at the handoff, for being new.
            if !may_be_setting_up {
                self.demote(&link);
            }
        }
    }

    /// Blocks the monitor until it is called, the time is up, or the schedule needs it. Says whether
    /// it is dormant.
    pub fn pause_monitor(&self, timeout: Nanos) -> bool {
        let (now, mut state) = (clock::now(), self.state.lock());
        if !state.monitor_notified {
            state.monitor_wakes_at = state.schedule.next_expiry().min(now.saturating_add(timeout));
            let timeout = time_until(state.monitor_wakes_at, now);
            state = self.monitor.wait(state, timeout);
        }
        (state.monitor_notified, state.monitor_wakes_at) = (false, 0);
        let (now, is_dormant) = (clock::now(), state.monitor_dormant);
        state.schedule.run_timers(now);
        self.unlock(state, now);
        is_dormant
    }

    pub fn alert_monitor(&self) {
        let (now, mut state) = (clock::now(), self.state.lock());
        state.notify_monitor();
        self.unlock(state, now);
    }
}
