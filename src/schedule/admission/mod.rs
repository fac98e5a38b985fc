//! Which new jobs are accepted.
//!
//! A limit counts *ready* jobs: those that are queued or running. A job and its sub-jobs count as
//! one against other jobs, and one by one against a further sub-job of their own.

mod delay;
mod producers;
mod shed;

use std::collections::BTreeMap;
use std::panic::Location;

use super::{Job, Link, Phase, Schedule, Settings, Ticket, UNNAMED};
use crate::policy::{Account, Id, Nanos};
use delay::DelayLimit;
use shed::Shedding;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Limits {
    pub max_ready: Option<usize>,
    pub by_delay: bool,
    pub shed_old: bool,
}

/// How a job asks to be run. What it leaves open, a sub-job takes from its parent.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Request {
    pub site: &'static Location<'static>,
    pub class: Option<u16>,
    pub tenant: Option<u64>,
    pub estimate: Option<Nanos>,
    pub age: Option<Nanos>,
    pub time_limit: Option<Nanos>,
    pub exempt: bool,
    pub essential: bool,
    pub fresh: bool,
    pub attached: bool,
    /// The running job that asks, if any.
    pub parent: Option<Id>,
    pub when_full: WhenFull,
}

impl Request {
    #[inline]
    pub fn new(site: &'static Location<'static>) -> Self {
        Self {
            site,
            class: None,
            tenant: None,
            estimate: None,
            age: None,
            time_limit: None,
            exempt: false,
            essential: false,
            fresh: false,
            attached: false,
            parent: None,
            when_full: WhenFull::Admit,
        }
    }
}

/// What to do about a job that does not fit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum WhenFull {
    Admit,
    Reject,
    /// Refuse it for now. The caller asks again when there is room.
    Wait,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refusal {
    Full { limit: usize },
    Overloaded,
    Closed,
}

pub(super) struct Admission<L: Link> {
    /// The accounts that have a ready job.
    ready: usize,
    /// Parked jobs that need only a pooled thread. They wait for CPU, and so count as ready.
    wanting_threads: usize,
    wanting_by_tenant: BTreeMap<Option<u64>, usize>,
    delay: Option<DelayLimit>,
    shedding: Shedding,
    /// All the time that workers have run jobs for.
    pub work: Nanos,
    /// Jobs that wait for room for a sub-job, by the number of the wait.
    producers: BTreeMap<u64, (Ticket, L::Waker)>,
    waits: u64,
}

impl<L: Link> Admission<L> {
    pub fn new(settings: Settings) -> Self {
        Self {
            ready: 0,
            wanting_threads: 0,
            wanting_by_tenant: BTreeMap::new(),
            delay: settings.limits.by_delay.then(|| DelayLimit::new(settings.workers)),
            shedding: Shedding::default(),
            work: 0,
            producers: BTreeMap::new(),
            waits: 0,
        }
    }

    /// A job has ended, with its size if it finished.
    #[inline]
    pub fn note_end(&mut self, size: Option<Nanos>) {
        if let Some(size) = size {
            self.shedding.note_finish(size);
        }
        if let Some(delay) = &mut self.delay {
            delay.note_end();
        }
    }
}

/// A request, with what it takes from its parent filled in.
#[derive(Clone, Copy)]
struct Resolved {
    class: u16,
    tenant: Option<u64>,
    is_essential: bool,
    /// The parent, if the job is to share its account.
    relative: Option<Id>,
}

impl<L: Link> Schedule<L> {
    /// Accepts a job, or gives it back.
    #[inline]
    pub fn admit(
        &mut self,
        now: Nanos,
        runnable: L::Runnable,
        request: &Request,
    ) -> Result<Ticket, (L::Runnable, Refusal)> {
        self.run_timers(now);
        let resolved = self.resolve(request);
        let counts = usize::from(resolved.class);
        if let Some(refusal) = self.refusal(now, request, resolved) {
            let is_final = refusal == Refusal::Closed || request.when_full != WhenFull::Wait;
            self.counts[counts].rejected += u64::from(is_final);
            return Err((runnable, refusal));
        }
        self.counts[counts].spawned += 1;
        self.alive += 1;

        let leader = resolved.relative.map(|parent| {
            self.recall_batch_of(now, parent);
            self.adopt(parent)
        });
        let mut account = Account::new(resolved.class, request.estimate);
        account.exempt = request.exempt;
        account.grow(request.age.unwrap_or(0));
        let tenant = resolved.tenant.filter(|_| leader.is_none());
        let ticket = self.jobs.open(now, account, tenant, Job::new(now, request.site));
        let id = ticket.id;
        L::identify(&runnable, id);
        let job = &mut self.jobs[id];
        (job.runnable, job.leader) = (Some(runnable), leader.unwrap_or(id));
        job.is_essential = resolved.is_essential;
        if let Some(limit) = request.time_limit {
            self.set_time_limit(id, now.saturating_add(limit));
        }
        if let Some(parent) = request.parent.filter(|_| request.attached) {
            self.attach(id, parent);
        }
        self.make_ready(now, id, false);
        Ok(ticket)
    }

    #[inline]
    fn resolve(&self, request: &Request) -> Resolved {
        let Request { class, tenant, essential, .. } = *request;
        let Some(parent) = request.parent.filter(|_| !request.fresh) else {
            let class = class.unwrap_or(0);
            return Resolved { class, tenant, is_essential: essential, relative: None };
        };
        let theirs = self.jobs.account(self.jobs[parent].leader);
        let their_tenant = self.tenant_key(parent);
        let (class, tenant) = (class.unwrap_or(theirs.class), tenant.or(their_tenant));
        let is_alike = (class, tenant) == (theirs.class, their_tenant);
        Resolved {
            class,
            tenant,
            is_essential: essential || self.jobs[parent].is_essential,
            relative: (is_alike && !request.exempt && request.age.is_none()).then_some(parent),
        }
    }

    #[inline]
    fn refusal(&mut self, now: Nanos, request: &Request, resolved: Resolved) -> Option<Refusal> {
        match self.phase {
            Phase::Open => {}
            // A job may need the jobs that it spawns in order to finish.
            Phase::Draining if request.parent.is_some() => {}
            Phase::Draining | Phase::Cancelling => return Some(Refusal::Closed),
        }
        if request.when_full == WhenFull::Admit || resolved.is_essential {
            return None;
        }
        let waits = request.when_full == WhenFull::Wait;
        let limit = self.limit_in_force(waits)?;
        // A waiting job is ready whenever it tries, so it must not stand in its own way.
        let waiter = request.parent.filter(|_| waits);
        if self.ready_before(resolved.relative, waiter) < limit {
            return None;
        }
        // Some of those that count may have ended in a batch.
        self.recall_all(now);
        let ready = self.ready_before(resolved.relative, waiter);
        if ready < limit
            || self.is_owed_room(resolved.tenant, resolved.relative, waiter, limit)
            || self.settings.limits.shed_old && self.shed(now, limit, resolved.tenant)
        {
            return None;
        }
        if !waits {
            self.note_harm(0);
            self.admission.delay.iter_mut().for_each(|delay| delay.note_refusal(now));
        }
        Some(match self.settings.limits.max_ready {
            Some(limit) if ready >= limit => Refusal::Full { limit },
            _ => Refusal::Overloaded,
        })
    }

    /// A spawner that waits loses nothing by it, so it is held back before a queue stands.
    #[inline]
    fn limit_in_force(&self, waits: bool) -> Option<usize> {
        let by_delay = self.admission.delay.as_ref().and_then(|delay| delay.limit(waits));
        by_delay.into_iter().chain(self.settings.limits.max_ready).min()
    }

    /// The ready jobs that count against a new one, which may be a sub-job of `relative`.
    fn ready_before(&self, relative: Option<Id>, waiter: Option<Id>) -> usize {
        let others = self.admission.wanting_threads + self.further_members(relative);
        self.admission.ready + others - self.own_count(waiter)
    }

    /// Whether the limit has been reached only because other tenants are over their shares.
    fn is_owed_room(
        &self,
        tenant: Option<u64>,
        relative: Option<Id>,
        waiter: Option<Id>,
        limit: usize,
    ) -> bool {
        let wanting_threads = self.admission.wanting_by_tenant.get(&tenant).unwrap_or(&0);
        let more = 1 + wanting_threads + self.further_members(relative)
            - self.own_count(relative.and(waiter));
        self.jobs.tenants.has_room_for(more, tenant, self.admission.ready, limit)
    }

    fn further_members(&self, relative: Option<Id>) -> usize {
        let group = relative.and_then(|id| self.jobs[self.jobs[id].leader].group.as_ref());
        group.map_or(0, |group| group.ready.saturating_sub(1))
    }

    fn own_count(&self, waiter: Option<Id>) -> usize {
        usize::from(waiter.is_some_and(|id| self.jobs[id].is_counted))
    }

    fn tenant_key(&self, id: Id) -> Option<u64> {
        self.jobs.tenants.key_of(self.jobs.account(self.jobs[id].leader).tenant)
    }

    /// How many more jobs a spawner that waits may add, if there is a limit.
    pub fn room(&self) -> usize {
        let limit = self.limit_in_force(true).unwrap_or(0);
        limit.saturating_sub(self.ready_before(None, None))
    }

    /// A running job is about to park for a pooled thread. Gives its tenant.
    pub fn want_thread(&mut self, id: Id) -> Option<u64> {
        let tenant = self.tenant_key(id);
        self.admission.wanting_threads += 1;
        *self.admission.wanting_by_tenant.entry(tenant).or_default() += 1;
        tenant
    }

    pub fn stop_wanting_thread(&mut self, tenant: Option<u64>) {
        self.admission.wanting_threads -= 1;
        if let Some(left @ 2..) = self.admission.wanting_by_tenant.remove(&tenant) {
            self.admission.wanting_by_tenant.insert(tenant, left - 1);
        }
        self.release_a_producer();
    }

    /// Counts a job as ready.
    #[inline]
    pub(super) fn count_in(&mut self, id: Id) {
        let job = &mut self.jobs[id];
        job.is_counted = true;
        let leader = job.leader;
        if let Some(group) = &mut self.jobs[leader].group {
            group.ready += 1;
            if group.ready > 1 {
                return;
            }
        }
        self.admission.ready += 1;
        if let tenant @ 1.. = self.jobs.account(leader).tenant {
            self.jobs.tenants.count_in(tenant);
        }
    }

    /// Ceases to count a job as ready, if it was.
    #[inline]
    pub(super) fn count_out(&mut self, id: Id) {
        let job = &mut self.jobs[id];
        if !std::mem::take(&mut job.is_counted) {
            return;
        }
        let leader = job.leader;
        let others = self.jobs[leader].group.as_mut().map_or(0, |group| {
            group.ready -= 1;
            group.ready
        });
        if others == 0 {
            self.admission.ready -= 1;
            let tenant = self.jobs.account(leader).tenant;
            if tenant != UNNAMED {
                self.jobs.tenants.count_out(tenant);
            }
            if let Some(delay) = &mut self.admission.delay {
                delay.note_ready(self.admission.ready + self.admission.wanting_threads);
            }
        }
        if !self.admission.producers.is_empty() {
            self.release_a_producer();
        }
    }

    /// Ends an interval of admission by delay, if it is over. Says when to look again.
    pub(super) fn judge_queue_delay(&mut self, now: Nanos) -> Nanos {
        let ready = self.ready_before(None, None);
        self.admission.delay.as_mut().map_or(crate::policy::NEVER, |delay| delay.judge(now, ready))
    }
}
