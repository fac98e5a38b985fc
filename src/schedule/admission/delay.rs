//! Admission by queueing delay: a limit on ready jobs that finds itself.
//!
//! Under a policy that favours young jobs, a new job's own wait says nothing: it is short however
//! many old jobs there are. So the delay is taken from Little's law, as the ready jobs over the
//! rate at which jobs end. As in CoDel, only the *least* delay in an interval counts, which tells a
//! standing queue from a passing one. A burst leaves a queue that stands for a while too, so the
//! limit comes into force only once a standing queue has gone on to grow.

use crate::policy::Nanos;

/// The delay that a standing queue is held to.
const TARGET: Nanos = 20_000_000;
const INTERVAL: Nanos = 100_000_000;
/// An interval in which no job ends is drawn out up to this, so that one long job is not overload.
const LONGEST_INTERVAL: Nanos = 1_000_000_000;
/// The limit is lifted once the queue is within it, and it has refused nothing for this long, or
/// for an interval in which a worker had nothing to do.
const CALM: Nanos = 1_000_000_000;
/// A stable queue is seldom longer than this, beside the jobs that run, however large its jobs are.
const LEAST_QUEUE: usize = 32;
/// Jobs that share with a burst stay for longer, so its queue may grow too, but not by this factor.
const GROWTH: usize = 3;

pub(super) struct DelayLimit {
    workers: usize,
    least_limit: usize,
    /// It does not fall while it is in force, or a backlog of long jobs would outlast the overload.
    limit: usize,
    /// What the last interval alone would allow. One in which many jobs end together raises nothing.
    last_fitting: usize,
    /// When it last refused a job, or came into force. `None` while it is not in force.
    in_force: Option<Nanos>,
    /// The shortest that the queue has been since it began to stand.
    standing: Option<usize>,
    interval_began: Nanos,
    least_ready: usize,
    ended: u64,
}

impl DelayLimit {
    pub fn new(workers: usize) -> Self {
        let least_limit = LEAST_QUEUE + 2 * workers;
        Self {
            workers,
            least_limit,
            limit: least_limit,
            last_fitting: least_limit,
            in_force: None,
            standing: None,
            interval_began: 0,
            least_ready: 0,
            ended: 0,
        }
    }

    #[inline]
    pub fn limit(&self, always: bool) -> Option<usize> {
        (always || self.in_force.is_some()).then_some(self.limit)
    }

    #[inline]
    pub fn note_ready(&mut self, ready: usize) {
        self.least_ready = self.least_ready.min(ready);
    }

    #[inline]
    pub fn note_end(&mut self) {
        self.ended += 1;
    }

    pub fn note_refusal(&mut self, now: Nanos) {
        self.in_force = self.in_force.map(|_| now);
    }

    /// Ends the interval if it is over, and says when to call again.
    pub fn judge(&mut self, now: Nanos, ready: usize) -> Nanos {
        let length = now.saturating_sub(self.interval_began);
        if length < INTERVAL {
            return self.interval_began + INTERVAL;
        }
        if self.ended > 0 || length >= LONGEST_INTERVAL {
            let fitting = self.least_limit.max((self.ended * TARGET / length) as usize);
            let calm = if self.least_ready < self.workers { length } else { CALM };
            let is_drained = self.least_ready <= self.limit;
            self.in_force.take_if(|refused_at| is_drained && now >= *refused_at + calm);
            if self.in_force.is_some() {
                self.limit = self.limit.max(fitting.min(self.last_fitting));
            } else {
                let least = self.least_ready;
                self.limit = fitting;
                self.standing =
                    (least > fitting).then(|| self.standing.unwrap_or(least).min(least));
                self.in_force = self.standing.take_if(|first| least > GROWTH * *first).map(|_| now);
            }
            // A backlog that drains ends jobs whose work was done before.
            self.last_fitting = if self.least_ready > self.limit { 0 } else { fitting };
            (self.interval_began, self.least_ready, self.ended) = (now, ready, 0);
        }
        now + INTERVAL
    }
}
