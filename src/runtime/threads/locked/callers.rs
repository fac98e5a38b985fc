//! The *callers*: the threads that make foreseen long calls, beside the workers.
//!
//! A job stays held until a caller comes for it, so it can be cancelled for nothing until then.

use super::spares::KEEP_ALIVE;
use super::{LockedSchedule, time_until};
use crate::policy::{Id, Nanos};
use crate::runtime::clock;
use crate::runtime::threads::link::{Link, Schedulable};
use crate::schedule::{PollReport, Started};

#[derive(Default)]
pub(super) struct Callers {
    /// Those that will look at the schedule again before they leave.
    pub idle: usize,
    /// One of those has been notified, or a new one is on its way.
    pub is_notified: bool,
    pub is_expected: bool,
}

/// A call that is to be made, its link, and the worker whose number it goes by.
pub(in crate::runtime) type Call<J> = (Started<Link<J>>, Link<J>, usize);

impl<J: Schedulable> LockedSchedule<J> {
    /// Reports the call that has `ended`, with the CPU time that it used, and waits for the next. A
    /// caller that has none to report is new. `None` if this one is no longer needed.
    pub fn next_call(
        &self,
        ended: Option<(Id, Nanos, &mut PollReport<Link<J>>)>,
    ) -> Option<Call<J>> {
        let (mut now, mut state) = (clock::now(), self.state.lock());
        let (idle_until, mut must_notify) = (now + KEEP_ALIVE, true);
        match ended {
            Some((id, cpu, report)) => _ = state.schedule.end_overrun(now, id, cpu, report),
            None => state.callers.is_expected = false,
        }
        loop {
            state.callers.is_notified = false;
            let call = state.schedule.start_call(now);
            if state.schedule.is_finished() {
                self.wake_everyone(state, now);
                return None;
            }
            if call.is_some() || now >= idle_until || state.callers.idle >= self.workers {
                let worker = state.schedule.overruns().saturating_sub(1) % self.workers;
                if let Some((_, link)) = &call {
                    link.set_handed_off(now);
                    state.rouse_monitor();
                }
                self.unlock_and_notify(state, now);
                return call.map(|(started, link)| (started, link, worker));
            }
            state.callers.idle += 1;
            if std::mem::take(&mut must_notify) || state.has_wakeups_to_make() {
                self.unlock_and_notify(state, now);
                state = self.state.lock();
            } else {
                // Its next look at the schedule may itself make work for others.
                (state, must_notify) = (self.caller.wait(state, time_until(idle_until, now)), true);
            }
            state.callers.idle -= 1;
            now = clock::now();
        }
    }
}
