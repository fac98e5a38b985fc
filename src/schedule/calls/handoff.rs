//! Handing a worker on to another thread, when its poll should have given way and has not.

use crate::policy::{Id, NEVER, Nanos};
use crate::schedule::{AT_ONCE, JobState, Link, Role, Schedule, Ticket};

/// Only the latest urgent jobs are remembered. A worker that is freed for one serves the others too.
const MOST_URGENT: usize = 64;

impl<L: Link> Schedule<L> {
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

    /// A job has become ready. If it is essential or known to be short, it will get a worker even at
    /// the bound on handoffs.
    #[inline(always)]
    pub(in crate::schedule) fn note_ready(&mut self, id: Id) {
        if self.calls.is_alert
            && self.overruns() + self.settings.workers > self.settings.max_handoffs
        {
            self.note_ready_near_bound(id);
        }
    }

    #[cold]
    fn note_ready_near_bound(&mut self, id: Id) {
        if self.jobs[id].is_essential || self.history(id).is_short() {
            let urgent = &mut self.calls.urgent;
            urgent.drain(..urgent.len().saturating_sub(MOST_URGENT));
            urgent.push_back(self.jobs.ticket(id));
            if self.overruns() >= self.settings.max_handoffs {
                self.retry_handoffs();
            }
        }
    }

    /// Beyond the bound, only an urgent job gets a worker, and only if every one is stuck.
    fn may_hand_off(&self, now: Nanos) -> bool {
        let (max, workers) = (self.settings.max_handoffs, self.settings.workers);
        let waits =
            |&own: &Ticket| self.jobs.is_alive(own) && self.jobs[own.id].state == JobState::Waiting;
        self.overruns() < max
            || self.overruns() < max + workers
                && self.calls.urgent.iter().any(waits)
                && (0..workers).all(|worker| self.overrun_at(worker).is_some_and(|at| at <= now))
    }

    fn overrun_at(&self, worker: usize) -> Option<Nanos> {
        let (worker, grace) = (&self.workers[worker], self.settings.grace);
        match (worker.role, worker.link.last_checkpoint(worker.started)) {
            (Role::Idle, _) => None,
            // It has to be recalled first.
            (Role::Batch, _) => Some(worker.overrun_at(grace).max(self.next_timer)),
            // A job that has checkpoints may be on its way to the next.
            (_, Some(seen)) => Some(seen.max(worker.due).saturating_add(grace)),
            (_, None) => Some(worker.overrun_at(grace)),
        }
    }

    /// Hands off the workers whose jobs should have given way and have not, to at most so many
    /// `spares`. `handed` gets each worker, which is now idle, and its old link. One that cannot be
    /// handed off counts as refused, and is passed over until [`retry_handoffs`](Self::retry_handoffs).
    #[cold]
    pub fn hand_off(&mut self, now: Nanos, mut spares: usize, mut handed: impl FnMut(usize, L)) {
        self.run_timers(now);
        self.workers.next_overrun = NEVER;
        for index in 0..self.settings.workers {
            let Some(overrun_at) = self.overrun_at(index) else { continue };
            let is_allowed = overrun_at <= now && self.may_hand_off(now);
            let awaits_spare = is_allowed && spares == 0 && !self.calls.lacks_threads;
            if overrun_at > now || self.backlog() <= self.workers.idle || awaits_spare {
                self.workers.next_overrun = self.workers.next_overrun.min(overrun_at);
                // It counts as stuck, so that no held job takes the worker that was freed for an urgent one.
                self.workers[index].is_refused |=
                    overrun_at <= now && self.overruns() > self.settings.max_handoffs;
                continue;
            }
            let worker = &self.workers[index];
            let counts = &mut self.counts[usize::from(self.jobs[worker.id].account.class)];
            if !is_allowed || spares == 0 {
                counts.handoffs_refused += u64::from(!worker.is_refused);
                self.workers[index].is_refused = true;
            } else {
                spares -= 1;
                counts.handoffs += 1;
                handed(index, self.detach(index, now));
            }
        }
    }

    fn detach(&mut self, worker: usize, now: Nanos) -> L {
        let (role, billed) = self.vacate(worker, now);
        let (id, leader) = (self.workers[worker].id, self.workers[worker].leader);
        let link = std::mem::take(&mut self.workers[worker].link);
        link.set_deadline(AT_ONCE);
        self.begin_overrun(now, worker, link.clone(), billed);
        let job = &mut self.jobs[id];
        (job.state, job.was_handed_off) = (JobState::Overrunning, true);
        if role.has_account() {
            self.put_back(now, leader)
        } else {
            self.settle(now, leader)
        }
        link
    }
}
