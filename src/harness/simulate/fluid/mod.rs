//! The exact queue of each policy: the limit of the run queues as the quantum goes to zero.
//!
//! Between events every job runs at a constant rate, so the clock jumps from one event to the next.
//! Jobs that run at the same rate share one clock and one heap, so an event costs O(log n) in the
//! jobs present, plus one step for each worker, level or distinct weight.

mod cohort;
mod gittins;
mod line;
mod long_heap;
mod psbs;
mod queue;
mod srpt;
mod strict;
mod task;
mod weighted;
mod youngest;

use self::queue::Queue;
use self::task::{Step, Task, least};
use super::engine::{Engine, Finished};
use crate::workload::Job;

pub(super) use {gittins::Gittins, psbs::Psbs, srpt::Srpt, strict::Strict, weighted::Weighted};

/// Events this close together, relative to the clock, are simultaneous. Otherwise rounding could
/// leave a job with 10⁻¹⁷ s to go when a tied arrival preempts it.
const SIMULTANEOUS: f64 = 16.0 * f64::EPSILON;

/// Moves a queue from event to event.
pub(super) struct Fluid<Q> {
    queue: Q,
    now: f64,
    present: usize,
}

impl<Q: Queue> Fluid<Q> {
    pub fn new(queue: Q) -> Self {
        Self { queue, now: 0.0, present: 0 }
    }

    /// Handles every event up to and including `until`.
    fn advance(&mut self, until: f64, finished: &mut impl FnMut(Finished)) {
        while self.present > 0 {
            let (next, gap) = (self.queue.plan().max(0.0), until - self.now);
            let (time, end) =
                if next < gap { (next, least(until, self.now + next)) } else { (gap, until) };
            let step = Step { time, horizon: time + end * SIMULTANEOUS };
            self.queue.serve(step, &mut |Task { index, job, .. }| {
                self.present -= 1;
                // A tiny size is lost in the rounding of a late clock.
                finished(Finished { index, job, sojourn: (end - job.arrival).max(job.size) });
            });
            self.now = end;
            if next > step.horizon {
                break;
            }
        }
        self.now = until;
    }
}

impl<Q: Queue> Engine for Fluid<Q> {
    type End = Finished;

    #[inline(always)]
    fn arrive(&mut self, index: u64, job: Job, finished: &mut impl FnMut(Finished)) {
        self.advance(job.arrival, finished);
        self.queue.admit(Task { index, job, level: 0 });
        self.present += 1;
    }

    fn drain(&mut self, finished: &mut impl FnMut(Finished)) {
        self.advance(f64::INFINITY, finished);
    }
}
