//! Polls that do not end: handing their workers on, and reporting them.

use std::collections::BTreeMap;
use std::panic::Location;

use super::{AT_ONCE, JobState, Link, PollReport, Role, Schedule};
use crate::policy::{Id, NEVER, Nanos};

/// A turn that this many inspections have found is asked to end. A job that reaches checkpoints
/// starts a new one, so only a job that does not is found again.
const ASK_AT: u8 = 2;
const REPORT_AT: u8 = 3;

#[derive(Default)]
pub(super) struct Overruns {
    by_job: BTreeMap<Id, Overrun>,
    /// The count of turns at the last inspection.
    turns_inspected: u64,
}

/// A poll that goes on without a worker.
struct Overrun {
    started: Nanos,
    /// The time for which it held its worker.
    billed: Nanos,
    inspections: u8,
}

/// A poll that is still running, long after it was asked to end.
#[derive(Debug, Clone, Copy)]
pub(crate) struct LongPoll {
    pub class: u16,
    pub site: &'static Location<'static>,
    pub ran: Nanos,
    /// A handoff was due, and could not be made.
    pub is_refused: bool,
    /// The policy never hands off.
    pub is_kept: bool,
}

impl<L: Link> Schedule<L> {
    /// The polls that have been handed off, and have not ended.
    pub fn overruns(&self) -> usize {
        self.overruns.by_job.len()
    }

    /// No handoff is due before this. It is `NEVER` while no job waits for a worker.
    #[inline]
    pub fn next_overrun(&self) -> Nanos {
        match (self.backlog() > self.workers.idle, self.batches.are_under_way()) {
            (true, _) => self.workers.next_overrun,
            // The jobs of a batch are seen to wait only once it has been recalled.
            (false, true) => self.workers.next_overrun.max(self.next_timer),
            (false, false) => NEVER,
        }
    }

    /// Has the turns that could not be handed off looked at again.
    pub fn retry_handoffs(&mut self) {
        if self.settings.grace != NEVER {
            self.workers.next_overrun = 0;
        }
    }

    /// Hands off up to `allowed` workers whose jobs should have given way and have not. `handed`
    /// gets each worker, which is now idle, and its old link. If `is_final`, any further ones count
    /// as refused, and are passed over until [`retry_handoffs`](Self::retry_handoffs).
    #[cold]
    pub fn hand_off(
        &mut self,
        now: Nanos,
        mut allowed: usize,
        is_final: bool,
        mut handed: impl FnMut(usize, L),
    ) {
        self.run_timers(now);
        self.workers.next_overrun = NEVER;
        for index in 0..self.settings.workers {
            let (worker, grace) = (&self.workers[index], self.settings.grace);
            let overrun_at = match (worker.role, worker.link.last_checkpoint(worker.started)) {
                (Role::Idle, _) => continue,
                // It has to be recalled first.
                (Role::Batch, _) => worker.overrun_at(grace).max(self.next_timer),
                // A job that has checkpoints may be on its way to the next.
                (_, Some(seen)) => seen.max(worker.due).saturating_add(grace),
                (_, None) => worker.overrun_at(grace),
            };
            if overrun_at > now || self.backlog() <= self.workers.idle || allowed == 0 && !is_final
            {
                self.workers.next_overrun = self.workers.next_overrun.min(overrun_at);
                continue;
            }
            let counts = &mut self.counts[usize::from(self.jobs[worker.id].account.class)];
            if allowed == 0 {
                counts.handoffs_refused += u64::from(!worker.is_refused);
                self.workers[index].is_refused = true;
            } else {
                allowed -= 1;
                counts.handoffs += 1;
                handed(index, self.detach(index, now));
            }
        }
    }

    fn detach(&mut self, worker: usize, now: Nanos) -> L {
        let (role, billed) = self.vacate(worker, now);
        let worker = &mut self.workers[worker];
        let (id, leader, started, inspections) =
            (worker.id, worker.leader, worker.started, worker.inspections);
        let link = std::mem::take(&mut worker.link);
        link.set_deadline(AT_ONCE);
        self.overruns.by_job.insert(id, Overrun { started, billed, inspections });
        let job = &mut self.jobs[id];
        (job.state, job.was_handed_off) = (JobState::Overrunning, true);
        if role.has_account() {
            self.put_back(now, leader)
        } else {
            self.settle(now, leader)
        }
        link
    }

    /// Ends a poll that was handed off, and that used `cpu` from its start.
    pub fn end_overrun(&mut self, now: Nanos, id: Id, cpu: Nanos, report: &mut PollReport<L>) {
        let overrun = self.overruns.by_job.remove(&id).expect("the poll was handed off");
        let leader = self.jobs[id].leader;
        self.bill_outside(now, leader, cpu.saturating_sub(overrun.billed));
        self.end_poll(now, id, cpu, report);
        self.settle(now, leader);
        self.retry_handoffs();
    }

    /// To be called at even intervals. Gives each long poll once, or `None` if nothing has run
    /// since the last call.
    pub fn inspect(&mut self, now: Nanos) -> Option<Vec<LongPoll>> {
        self.run_timers(now);
        let turns = self.workers.turns;
        let mut is_active = std::mem::replace(&mut self.overruns.turns_inspected, turns) != turns;
        let mut found = Vec::new();
        let is_kept = self.queue.never_preempts();
        let is_awaited = !is_kept && self.backlog() > self.workers.idle;
        let mut find = |inspections: &mut u8, id, started, is_refused, is_kept| {
            is_active = true;
            *inspections = inspections.saturating_add(1);
            if *inspections == REPORT_AT {
                let (class, site) = (self.jobs[id].account.class, self.jobs[id].site);
                self.counts[usize::from(class)].stalls += 1;
                let ran = now.saturating_sub(started);
                found.push(LongPoll { class, site, ran, is_refused, is_kept });
            }
        };
        for index in 0..=self.settings.workers {
            let worker = &mut self.workers[index];
            if !matches!(worker.role, Role::Idle | Role::Batch) {
                find(
                    &mut worker.inspections,
                    worker.id,
                    worker.started,
                    worker.is_refused,
                    is_kept,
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
        for (&id, overrun) in &mut self.overruns.by_job {
            find(&mut overrun.inspections, id, overrun.started, false, false);
        }
        (is_active || self.batches.are_under_way()).then_some(found)
    }
}
