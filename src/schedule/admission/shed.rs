//! Cancelling old jobs to make room for new ones.

use std::cmp::Reverse;

use crate::policy::{Id, Nanos};
use crate::schedule::{Cause, Link, Schedule};

/// Finding the oldest jobs takes a pass over all of them, so each pass sheds this part of the limit.
const LIMIT_PER_SHED_JOB: usize = 64;
/// A job is old once it has had this many times the usual size.
const USUAL_SIZES_WHEN_OLD: Nanos = 4;
/// About how many jobs the usual size is taken over.
const JOBS_REMEMBERED: Nanos = 64;
/// The work that is done for each nanosecond that may be thrown away. Clients that retry would
/// otherwise have every long job shed, again and again.
const WORK_PER_WASTE: Nanos = 4;
/// Quiet times save up no more than this much work.
const MOST_SAVED: Nanos = 1_000_000_000;

#[derive(Default)]
pub(super) struct Shedding {
    /// A moving average of the sizes of the jobs that have finished.
    usual_size: Nanos,
    /// Refusals to go before the next search.
    pause: usize,
    /// Nothing more is shed until the workers have done this much work in all.
    paid_at: Nanos,
}

impl Shedding {
    #[inline]
    pub fn note_finish(&mut self, size: Nanos) {
        self.usual_size = match self.usual_size {
            0 => size,
            usual => usual - usual / JOBS_REMEMBERED + size / JOBS_REMEMBERED,
        };
    }
}

impl<L: Link> Schedule<L> {
    /// Cancels the oldest waiting jobs, if any are old, for a job of `tenant`. Says whether it did.
    #[cold]
    pub(super) fn shed(&mut self, now: Nanos, limit: usize, tenant: Option<u64>) -> bool {
        let (work, shedding) = (self.admission.work, &mut self.admission.shedding);
        shedding.paid_at = shedding.paid_at.max(work.saturating_sub(MOST_SAVED));
        if shedding.pause > 0 || shedding.paid_at > work {
            shedding.pause = shedding.pause.saturating_sub(1);
            return false;
        }
        let usual_size = shedding.usual_size;
        let least_age = self.settings.quantum.max(usual_size.saturating_mul(USUAL_SIZES_WHEN_OLD));
        let mut old = self.jobs.peek_waiting();
        old.extend(self.triage.suspended());
        old.retain(|&leader| {
            self.age_of(leader) >= least_age && self.may_shed(leader, limit, tenant)
        });
        old.sort_unstable_by_key(|&leader| Reverse(self.age_of(leader)));

        let wanted = limit.div_ceil(LIMIT_PER_SHED_JOB);
        old.truncate(wanted);
        self.admission.shedding.pause = (wanted - 1).saturating_sub(old.len());
        let jobs: Vec<Id> = old.iter().flat_map(|&leader| self.jobs_to_shed(leader)).collect();
        let wasted: Nanos = jobs.iter().map(|&id| self.jobs[id].times.ran).sum();
        self.admission.shedding.paid_at += wasted * WORK_PER_WASTE;
        jobs.iter().for_each(|&id| self.cancel(now, id, Cause::Shed));
        !jobs.is_empty()
    }

    /// One tenant's arrivals do not cost another tenant its share.
    fn may_shed(&self, leader: Id, limit: usize, for_tenant: Option<u64>) -> bool {
        let (tenants, job) = (&self.jobs.tenants, &self.jobs[leader]);
        let tenant = self.tenant_key(leader);
        self.first_waiting(leader).is_some()
            && !(job.is_essential || job.is_favoured || self.jobs.account(leader).exempt)
            && (tenant == for_tenant || tenants.is_over_share(tenant, self.admission.ready, limit))
            && (job.group.is_none() || !self.jobs_to_shed(leader).is_empty())
    }

    fn jobs_to_shed(&self, leader: Id) -> Vec<Id> {
        let Some(group) = &self.jobs[leader].group else { return vec![leader] };
        group.waiting.iter().map(|&(_, id)| id).filter(|&id| !self.jobs[id].is_essential).collect()
    }
}
