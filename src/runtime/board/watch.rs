//! Spotting turns that do not end.

use super::{Board, Job, Origin, Role};
use crate::policy::{AT_ONCE, Nanos};

/// What each inspection pays toward a sweep, so that a long queue with few turns still gets one.
const VISITS_PER_INSPECTION: usize = 16_384;
/// A turn that this many inspections have found is asked to end. A job that reaches checkpoints
/// starts a new one, so only a job that does not is found again.
const ASK_AT: u32 = 2;
const REPORT_AT: u32 = 3;

/// A turn that is still running, long after it was asked to end.
#[derive(Debug, Clone, Copy)]
pub(in crate::runtime) struct Overrun {
    pub origin: Origin,
    pub ran: Nanos,
}

impl<J: Job> Board<J> {
    /// To be called at even intervals. `None` if nothing has run since the last call.
    pub fn inspect(&mut self, now: Nanos) -> Option<Vec<Overrun>> {
        if self.sweep_credit > 0 {
            self.earn_sweep(VISITS_PER_INSPECTION);
        }
        let mut active = std::mem::replace(&mut self.turns_inspected, self.turns) != self.turns;
        let mut overruns = Vec::new();
        for post in self.posts.iter_mut().filter(|post| post.role != Role::Idle) {
            active = true;
            post.inspections = post.inspections.saturating_add(1);
            if post.inspections == ASK_AT {
                post.signal.set(AT_ONCE);
            } else if post.inspections == REPORT_AT {
                self.counts[usize::from(post.origin.class)].stalls += 1;
                overruns
                    .push(Overrun { origin: post.origin, ran: now.saturating_sub(post.started) });
            }
        }
        active.then_some(overruns)
    }
}
