//! Admission by queueing delay: a limit on ready jobs that finds itself.
//!
//! Under a policy that favours young jobs, a new job's own wait says nothing: it is short however
//! many old jobs there are. So the delay is taken from Little's law, as the ready jobs over the
//! rate at which jobs end. As in CoDel, only the *least* delay in an interval counts, which tells a
//! standing queue from a passing one. A burst leaves a queue that stands for a while too, so the
//! limit comes into force only once a standing queue has gone on to grow.

use super::Event;
use crate::policy::Nanos;

/// The delay that a standing queue is held to.
const TARGET: Nanos = 20_000_000;
const INTERVAL: Nanos = 100_000_000;
/// An interval in which no job starts or ends is drawn out up to this, so that one long job is not overload.
const LONGEST_INTERVAL: Nanos = 1_000_000_000;
/// The limit is lifted once the queue is within it, and it has refused nothing for this long, or
/// for an interval if a worker has had nothing to do since.
const CALM: Nanos = 1_000_000_000;
/// A stable queue is seldom longer than this, beside the jobs that run, however large its jobs are.
const LEAST_QUEUE: usize = 32;
/// Jobs that share with a burst stay for longer, so its queue may grow too, but not by this factor.
const GROWTH: usize = 3;
/// A limit that is in force falls only to this many times what fits. If it followed every dip, a few
/// long jobs would shut out the short ones, and so lower it further.
const SHRINKAGE: usize = 2;

pub(super) struct DelayLimit {
    workers: usize,
    least_limit: usize,
    limit: usize,
    /// What the last interval alone would allow. One in which many jobs end together raises nothing.
    last_fitting: usize,
    /// When it last refused a job, or came into force. `None` while it is not in force.
    in_force: Option<Nanos>,
    has_run_dry: bool,
    /// The shortest that the queue has been since it began to stand.
    standing: Option<usize>,
    interval_began: Nanos,
    least_ready: usize,
    has_started_a_job: bool,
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
            has_run_dry: false,
            standing: None,
            interval_began: 0,
            least_ready: 0,
            has_started_a_job: false,
            ended: 0,
        }
    }

    #[inline]
    pub fn limit(&self, waits: bool) -> Option<usize> {
        (waits || self.in_force.is_some()).then_some(self.limit)
    }

    #[inline]
    pub fn hear(&mut self, now: Nanos, event: Event) {
        match event {
            Event::Ready(ready) => {
                self.least_ready = self.least_ready.min(ready);
                self.has_run_dry |= ready < self.workers;
            }
            Event::StopsWaiting(account) => self.has_started_a_job |= account.age == 0,
            Event::Ended { .. } => self.ended += 1,
            Event::Refused => {
                (self.in_force, self.has_run_dry) = (self.in_force.map(|_| now), false)
            }
            _ => {}
        }
    }

    /// Ends the interval if it is over, and says when to call again.
    pub fn tick(&mut self, now: Nanos, ready: usize) -> Nanos {
        let (calm, is_drained) =
            (if self.has_run_dry { INTERVAL } else { CALM }, self.least_ready <= self.limit);
        self.in_force.take_if(|refused_at| is_drained && now >= *refused_at + calm);

        let length = now.saturating_sub(self.interval_began);
        if length < INTERVAL {
            return self.interval_began + INTERVAL;
        }
        if std::mem::take(&mut self.has_started_a_job)
            || self.ended > 0
            || length >= LONGEST_INTERVAL
        {
            let fitting = self.least_limit.max((self.ended * TARGET / length) as usize);
            let least = self.least_ready;
            if self.in_force.is_none() {
                self.limit = fitting;
                self.standing =
                    (least > fitting).then(|| self.standing.unwrap_or(least).min(least));
                self.in_force = self.standing.take_if(|first| least > GROWTH * *first).map(|_| now);
                self.has_run_dry = false;
            } else if fitting * SHRINKAGE < self.limit {
                self.limit = fitting * SHRINKAGE;
            } else {
                self.limit = self.limit.max(fitting.min(self.last_fitting));
            }
            // A backlog that drains ends jobs whose work was done before.
            self.last_fitting = if least > self.limit { 0 } else { fitting };
            (self.interval_began, self.least_ready, self.ended) = (now, ready, 0);
        }
        now + INTERVAL
    }
}
