//! Getting aborted jobs out of the queues, and shutting down.

use std::mem;
use std::task::Waker;

use super::{Board, Job, Phase};
use crate::policy::Id;

/// A sweep visits every waiting job, so it waits until that many visits have been paid for: this
/// many by each abort, and one by each turn. Short queues are therefore swept at once.
const VISITS_PER_ABORT: usize = 256;

impl<J: Job> Board<J> {
    #[inline]
    pub(super) fn is_doomed(&self, id: Id) -> bool {
        self.phase == Phase::Cancelling || self.jobs[id].job.as_ref().is_some_and(J::is_aborted)
    }

    /// Some job has just been marked as aborted, and woken. It may be running or queued.
    pub fn notice_abort(&mut self) {
        self.sweep_credit += VISITS_PER_ABORT;
        self.interrupt_all();
    }

    /// Moves on to `phase`. Gives the wakers of the parked jobs that must now end.
    pub fn close(&mut self, phase: Phase) -> Vec<Waker> {
        let before = self.phase;
        self.phase = before.max(phase);
        if self.phase == before || phase != Phase::Cancelling {
            return Vec::new();
        }
        self.sweep();
        self.interrupt_all();
        self.jobs.values().filter_map(|record| record.waker.clone()).collect()
    }

    pub(super) fn earn_sweep(&mut self, visits: usize) {
        self.sweep_credit += visits;
        if self.sweep_credit >= self.backlog() {
            self.sweep();
        }
    }

    /// Moves every waiting job that is doomed to `doomed`.
    #[cold]
    pub(super) fn sweep(&mut self) {
        self.sweep_credit = 0;
        for head in self.seated_heads().filter(|&head| self.is_member(head)).collect::<Vec<_>>() {
            self.sweep_family(head);
        }
        for id in self.jobs.take_waiting() {
            if self.is_member(id) {
                self.sweep_family(id);
                self.requeue_family(id);
            } else if self.is_doomed(id) {
                self.jobs.leave(id);
                self.doomed.push_back(id);
                self.ready -= 1;
            } else {
                self.jobs.requeue(id);
            }
        }
    }

    fn sweep_family(&mut self, head: Id) {
        for id in mem::take(&mut self.family_of(head).waiting) {
            if self.is_doomed(id) {
                self.doomed.push_back(id);
                self.members_waiting -= 1;
                self.ready -= 1;
            } else {
                self.family_of(head).waiting.push_back(id);
            }
        }
    }
}
