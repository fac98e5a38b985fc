//! Which new jobs are accepted.

use std::cmp::Reverse;

use super::{Board, Job, Phase, Record};
use crate::policy::{Account, Nanos};

/// Finding the oldest jobs takes a pass over all of them, so each pass sheds this part of the limit.
const LIMIT_PER_SHED_JOB: usize = 64;

/// A job is old once it has had this many times the usual size. Shedding ordinary jobs would throw
/// away nearly all the work that is done.
const USUAL_SIZES_WHEN_OLD: Nanos = 4;
/// About how many jobs the usual size is taken over.
const JOBS_REMEMBERED: Nanos = 64;

#[inline]
pub(super) fn with_one_more(usual_size: Nanos, size: Nanos) -> Nanos {
    match usual_size {
        0 => size,
        _ => usual_size - usual_size / JOBS_REMEMBERED + size / JOBS_REMEMBERED,
    }
}

#[derive(Debug, Clone, Copy)]
pub(in crate::runtime) struct Limit {
    pub ready: usize,
    pub shed_old: bool,
}

/// How a job asks to be run.
#[derive(Debug, Clone, Copy)]
pub(in crate::runtime) struct Application {
    pub account: Account,
    /// The post whose job is the one asking, if any.
    pub from: Option<usize>,
    /// Whether to join that job's family, and not use `account`.
    pub as_sub_job: bool,
    pub when_full: WhenFull,
}

/// What to do about a job that does not fit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::runtime) enum WhenFull {
    Admit,
    Reject,
    /// Refuse it for now, and say when there is room.
    Wait,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::runtime) enum Refusal {
    Full { limit: usize },
    Closed,
}

impl<J: Job> Board<J> {
    /// Accepts a job, or gives it back. The caller counts a refusal that is final.
    #[inline]
    pub fn admit(&mut self, now: Nanos, job: J, asked: Application) -> Result<(), (J, Refusal)> {
        match self.phase {
            Phase::Open => {}
            // A job may need the jobs that it spawns in order to finish.
            Phase::Draining if asked.from.is_some() => {}
            Phase::Draining | Phase::Cancelling => return Err((job, Refusal::Closed)),
        }
        // A waiting job is ready whenever it tries, so it must not stand in its own way.
        let own = usize::from(asked.when_full == WhenFull::Wait && asked.from.is_some());
        if let Some(limit) = self.limit
            && asked.when_full != WhenFull::Admit
            && (self.ready + self.wanting_threads).saturating_sub(own) >= limit.ready
            && !(limit.shed_old && self.shed(limit.ready))
        {
            return Err((job, Refusal::Full { limit: limit.ready }));
        }
        self.alive += 1;
        self.counts[usize::from(asked.account.class)].spawned += 1;
        let head = asked.from.filter(|_| asked.as_sub_job).and_then(|post| self.adopt(post));
        let blank = Record {
            job: None,
            waker: None,
            site: job.origin().site,
            spawned_at: now,
            ran: 0,
            parked: 0,
            is_parked: false,
            head: 0,
            family: None,
        };
        let id = self.jobs.open(asked.account, blank);
        job.set_id(id);
        let record = &mut self.jobs[id];
        (record.job, record.head) = (Some(job), head.unwrap_or(id));
        self.make_ready(now, id);
        Ok(())
    }

    /// How many more jobs the limit allows, if there is one.
    pub fn room(&self) -> usize {
        self.limit.map_or(0, |limit| limit.ready.saturating_sub(self.ready + self.wanting_threads))
    }

    /// Cancels the oldest waiting jobs, if any are old. Says whether that made room.
    #[cold]
    fn shed(&mut self, limit: usize) -> bool {
        if self.shed_pause > 0 {
            self.shed_pause -= 1;
            return false;
        }
        let wanted = limit.div_ceil(LIMIT_PER_SHED_JOB);
        let mut old = self.jobs.take_waiting();
        old.iter().for_each(|&id| self.jobs.requeue(id));
        let least_age = self.quantum.max(self.usual_size.saturating_mul(USUAL_SIZES_WHEN_OLD));
        old.retain(|&id| self.jobs.age(id) >= least_age);
        old.sort_unstable_by_key(|&id| Reverse(self.jobs.age(id)));
        old.truncate(wanted);
        self.shed_pause = (wanted - 1).saturating_sub(old.len());
        if old.is_empty() {
            return false;
        }
        for head in old {
            let family = self.jobs[head].family.as_ref();
            let members = family.map_or_else(|| [head].into(), |family| family.waiting.clone());
            members.iter().filter_map(|&id| self.jobs[id].job.as_ref()).for_each(J::abort);
        }
        self.sweep();
        self.interrupt_all();
        true
    }
}
