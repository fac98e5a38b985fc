//! Getting aborted jobs out of the queues, and shutting down.

use std::collections::VecDeque;
use std::mem;
use std::task::Waker;

use super::{Board, Claim, Family, Job, Phase};

/// A sweep visits every waiting job, so it waits until that many visits have been paid for: this
/// many by each abort, and one by each turn. Short queues are therefore swept at once.
const VISITS_PER_ABORT: usize = 256;

impl<J: Job> Board<J> {
    #[inline]
    pub(super) fn is_doomed(&self, job: &J) -> bool {
        self.phase == Phase::Cancelling || job.is_aborted()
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
        self.parking.wakers()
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
        let all = self.phase == Phase::Cancelling;
        let (families, doomed) = (&mut self.families, &mut self.doomed);
        let doomed_before = doomed.len();
        let mut members = 0;
        let mut sweep_family = |family: &mut Family<J>, doomed: &mut VecDeque<_>| {
            for ready in mem::take(&mut family.waiting) {
                if all || ready.job.is_aborted() {
                    members += 1;
                    doomed.push_back(ready);
                } else {
                    family.waiting.push_back(ready);
                }
            }
        };

        for turn in self.posts.iter().filter_map(|post| post.turn.as_ref()) {
            if let Some(family) = families.get_mut(turn.ticket.family as usize) {
                sweep_family(family, doomed);
            }
        }
        self.dispatcher.retain(|account, claim| match claim {
            Claim::Job(ready) if all || ready.job.is_aborted() => {
                doomed.push_back(ready);
                None
            }
            Claim::Job(_) => Some(claim),
            Claim::Family(id) => {
                let family = &mut families[id as usize];
                sweep_family(family, doomed);
                family.resting = family.waiting.is_empty().then_some(*account);
                family.resting.is_none().then_some(claim)
            }
        });
        self.members_waiting -= members;
        self.ready -= doomed.len() - doomed_before;
    }
}
