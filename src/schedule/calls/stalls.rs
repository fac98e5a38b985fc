//! Finding the polls that have gone on for so long that somebody should hear of it.

use std::panic::Location;

use crate::policy::{Id, Nanos};
use crate::schedule::{AT_ONCE, Link, Role, Schedule};

/// A turn that this many inspections have found is asked to end. A job that reaches checkpoints
/// starts a new one, so only a job that does not is found again.
const ASK_AT: u8 = 2;
const REPORT_AT: u8 = 3;

/// A poll that is still running, long after it was asked to end.
#[derive(Debug, Clone)]
pub(crate) struct LongPoll {
    pub class: u16,
    pub site: &'static Location<'static>,
    /// What the job says that it is doing.
    pub label: Option<String>,
    pub ran: Nanos,
    /// A handoff was due, and could not be made.
    pub is_refused: bool,
    /// The policy never hands off.
    pub never_hands_off: bool,
}

impl<L: Link> Schedule<L> {
    /// To be called at even intervals. Gives each long poll once, or `None` if nothing has run
    /// since the last call.
    pub fn inspect(&mut self, now: Nanos) -> Option<Vec<LongPoll>> {
        self.run_timers(now);
        let turns = self.workers.turns;
        let mut is_active = std::mem::replace(&mut self.calls.turns_inspected, turns) != turns;
        let mut found = Vec::new();
        let never_hands_off = self.queue.never_preempts();
        let is_awaited = !never_hands_off && self.backlog() > self.workers.idle;
        let mut find =
            |inspections: &mut u8, id: Id, link: &L, started, is_refused, never_hands_off| {
                is_active = true;
                *inspections = inspections.saturating_add(1);
                if *inspections == REPORT_AT {
                    let (class, site) = (self.jobs[id].account.class, self.jobs[id].site);
                    self.counts[usize::from(class)].stalls += 1;
                    let (label, ran) = (link.label(started), now.saturating_sub(started));
                    found.push(LongPoll { class, site, label, ran, is_refused, never_hands_off });
                }
            };
        for index in 0..=self.settings.workers {
            let worker = &mut self.workers[index];
            if !matches!(worker.role, Role::Idle | Role::Batch) {
                find(
                    &mut worker.inspections,
                    worker.id,
                    &worker.link,
                    worker.started,
                    worker.is_refused,
                    never_hands_off,
                );
                if worker.inspections == ASK_AT {
                    worker.link.limit_deadline(AT_ONCE);
                }
                // It may be blocked by a job that it outranks, and so have no deadline, or a distant one.
                if worker.inspections >= ASK_AT && is_awaited && worker.due > now {
                    worker.due = now;
                    self.workers.next_overrun = self.workers.next_overrun.min(now);
                }
            }
        }
        for (&id, call) in &mut self.calls.running.calls {
            find(&mut call.inspections, id, &call.link, call.started, false, false);
        }
        (is_active || self.batches.are_under_way()).then_some(found)
    }
}
