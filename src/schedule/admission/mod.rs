//! Which new jobs are accepted. [`Schedule::may_enter`] is the one rule, whoever asks.
//!
//! A limit counts *ready* jobs: those that are queued, held or running, but not asleep in a call. A job and its sub-jobs count as
//! one against other jobs, and one by one against a further sub-job of their own.

mod request;
mod waiters;

use super::job::Group;
use super::run_queue::UNNAMED;
use super::{Cause, Event, Job, JobState, Link, Phase, Recall, Schedule, Ticket};
use crate::policy::{Account, Id, Nanos};
pub(crate) use request::{Refusal, Request, WhenFull};
pub(super) use waiters::Waiters;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    /// The limit has not been reached, or only because other tenants are over their shares.
    Fits,
    /// There is no room, but its tenant holds nothing, and so is not to blame.
    FirstOfTenant,
    Refused(Refusal),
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
        let ticket @ Ticket { id, .. } = self.open_record(now, request);
        let class = usize::from(self.jobs[id].account.class);
        if let Err(refusal) = self.make_room(now, id, request) {
            let is_final = refusal == Refusal::Closed || request.when_full != WhenFull::Wait;
            self.counts[class].rejected += u64::from(is_final);
            self.discard_record(now, id);
            return Err((runnable, refusal));
        }
        if self.held() > 0 && !self.history(id).is_short() {
            let is_full = self.overload.limit(false).is_some_and(|limit| self.held() >= limit);
            self.calls.is_overfilled = is_full;
        }
        self.counts[class].spawned += 1;
        self.jobs.alive += 1;
        L::identify(&runnable, id);
        self.jobs[id].runnable = Some(runnable);
        if let Some(limit) = request.time_limit {
            self.set_time_limit(id, now.saturating_add(limit));
        }
        if let Some(parent) = request.parent.filter(|_| request.attached) {
            self.attach(id, parent);
        }
        self.make_ready(now, id);
        Ok(ticket)
    }

    /// Makes the record of a job that is not yet admitted, with what it takes from its parent.
    #[inline(always)]
    fn open_record(&mut self, now: Nanos, request: &Request) -> Ticket {
        let (mut class, mut key, mut is_essential) =
            (request.class, request.tenant, request.essential);
        let mut leader = None;
        if let Some(parent) = request.parent.filter(|_| !request.fresh) {
            let theirs = self.jobs.account_of(parent);
            let theirs = (Some(theirs.class), self.queue.tenants.key_of(theirs.tenant));
            (class, key) = (class.or(theirs.0), key.or(theirs.1));
            is_essential |= self.jobs[parent].is_essential;
            if (class, key) == theirs && !request.exempt && request.age.is_none() {
                leader = Some(self.adopt(now, parent));
            }
        }
        let mut account = Account::new(class.unwrap_or(0), request.estimate);
        account.exempt = request.exempt;
        account.grow(request.age.unwrap_or(0));
        let key = key.filter(|_| leader.is_none());
        account.tenant = key.map_or(UNNAMED, |key| self.queue.tenants.open(now, key));
        let ticket = self.jobs.open(Job::new(now, account, request.site));
        if self.settings.hands_off() {
            self.jobs[ticket.id].kind = self.kind_for(request, account.class);
        }
        let job = &mut self.jobs[ticket.id];
        (job.leader, job.is_essential) = (leader.unwrap_or(ticket.id), is_essential);
        ticket
    }

    /// Adds a member to the group of a job, and founds one if it has none. Gives the leader.
    fn adopt(&mut self, now: Nanos, parent: Id) -> Id {
        self.recall(now, Recall::Job(parent));
        let leader = self.jobs[parent].leader;
        let job = &mut self.jobs[leader];
        let found = || {
            let mut group = Group { ready: usize::from(job.is_counted), ..Group::default() };
            group.waiting.set(leader, (job.state == JobState::Waiting).then_some(0));
            Box::new(group)
        };
        job.group.get_or_insert_with(found).members += 1;
        leader
    }

    fn discard_record(&mut self, now: Nanos, id: Id) {
        let leader = self.jobs[id].leader;
        self.end_record(now, id);
        self.settle(now, leader);
    }

    /// Asks whether a job may enter, and sheds an old one for it if the rules for overload allow.
    #[inline(always)]
    fn make_room(&mut self, now: Nanos, id: Id, request: &Request) -> Result<(), Refusal> {
        // While the scheduler drains, a job may need the jobs that it spawns in order to finish.
        if self.phase == Phase::Cancelling
            || self.phase == Phase::Draining && request.parent.is_none()
        {
            return Err(Refusal::Closed);
        }
        let waits = request.when_full == WhenFull::Wait;
        // A job that waits is ready whenever it asks, so it must not stand in its own way.
        let asker = request.parent.filter(|_| waits);
        if request.when_full == WhenFull::Admit || self.may_enter(id, waits, asker) == Verdict::Fits
        {
            return Ok(());
        }
        // Some of the jobs that count may have ended in a batch.
        self.recall(now, Recall::All);
        let verdict = self.may_enter(id, waits, asker);
        // To wait is no sign of overload, and costs no other job its life.
        let has_shed = verdict != Verdict::Fits && !waits && self.shed_for(now, id);
        match verdict {
            Verdict::Refused(refusal) if !has_shed => {
                if !waits {
                    self.overload.hear(now, Event::Refused);
                }
                Err(refusal)
            }
            _ => Ok(()),
        }
    }

    /// Whether there is room for a job that has a record and is not yet counted. It `waits` if its
    /// spawner would, and `asker` is a ready job that is not to count against it.
    #[inline]
    pub(super) fn may_enter(&self, id: Id, waits: bool, asker: Option<Id>) -> Verdict {
        let Some(limit) = self.overload.limit(waits).filter(|_| !self.jobs[id].is_essential) else {
            return Verdict::Fits;
        };
        let (tenants, tenant) = (&self.queue.tenants, self.jobs.account_of(id).tenant);
        let asker = asker.filter(|&asker| self.jobs[asker].is_counted);
        let relatives = self.further_relatives(id);
        let ready = tenants.ready() + relatives - usize::from(asker.is_some());
        let is_own = asker.is_some_and(|asker| self.jobs.account_of(asker).tenant == tenant);
        let of_tenant = tenants.ready_of(tenant) + relatives - usize::from(is_own);
        match self.settings.limits.max_ready {
            _ if ready < limit || tenants.is_within_share(tenant, of_tenant + 1, limit) => {
                Verdict::Fits
            }
            _ if of_tenant == 0 => Verdict::FirstOfTenant,
            Some(limit) if ready >= limit => Verdict::Refused(Refusal::Full { limit }),
            _ if !waits && self.passes_held_jobs(id, ready, limit) => Verdict::Fits,
            _ => Verdict::Refused(Refusal::Overloaded),
        }
    }

    /// A job of a kind that is always short does not queue behind held jobs, so they are no part of
    /// its delay. Whether it fits without them.
    fn passes_held_jobs(&self, id: Id, ready: usize, limit: usize) -> bool {
        // Sub-jobs are held one by one, but are ready as one.
        let ahead = ready.saturating_sub(self.held()).max(self.jobs.waiting);
        self.held() > 0 && !self.calls.is_overfilled && ahead < limit && self.history(id).is_short()
    }

    /// The ready members of a job's group, beyond the one that its account stands for.
    fn further_relatives(&self, id: Id) -> usize {
        let group = self.jobs[self.jobs[id].leader].group.as_ref();
        group.map_or(0, |group| group.ready.saturating_sub(1))
    }

    /// Cancels a foreseen call that has not started, or the waiting jobs of one old account, if any may be shed. Says whether it did.
    #[cold]
    fn shed_for(&mut self, now: Nanos, arrival: Id) -> bool {
        let (tenants, limit) = (&self.queue.tenants, self.overload.limit(false).unwrap_or(0));
        let is_over_share = |own| !tenants.is_within_share(own, tenants.ready_of(own), limit);
        let tenant = self.jobs.account_of(arrival).tenant;
        if self.settings.limits.shed_old
            && let Some(held) = self.held_victim(tenant, is_over_share)
        {
            self.cancel(now, held, Cause::Shed);
            return true;
        }
        let Some(leader) = self.overload.victim(tenant, is_over_share) else { return false };
        let group = self.jobs[leader].group.as_ref();
        let mut victims = group.map_or(vec![leader], |group| group.waiting.items().collect());
        victims.retain(|&id| !self.jobs[id].is_essential);
        for &id in &victims {
            self.overload.hear(now, Event::Shed { wasted: self.jobs[id].times.ran });
            self.cancel(now, self.jobs.ticket(id), Cause::Shed);
        }
        !victims.is_empty()
    }

    /// Sets whether a job counts toward the limit.
    #[inline(always)]
    pub(super) fn set_counted(&mut self, now: Nanos, id: Id, is_counted: bool) {
        let job = &mut self.jobs[id];
        if std::mem::replace(&mut job.is_counted, is_counted) == is_counted {
            return;
        }
        let leader = job.leader;
        let job = &mut self.jobs[leader];
        let (tenant, has_group) = (job.account.tenant, job.group.is_some());
        let is_only_one = job.group.as_mut().is_none_or(|group| {
            group.ready = if is_counted { group.ready + 1 } else { group.ready - 1 };
            group.ready == usize::from(is_counted)
        });
        if is_only_one {
            self.queue.tenants.count_ready(tenant, is_counted);
            self.overload.hear(now, Event::Ready(self.queue.tenants.ready()));
        }
        self.reconsider_waiters(now, tenant, has_group.then_some(leader));
    }

    /// One of a job's closures begins or ceases to wait for a thread. Such a job waits for CPU, so it
    /// still counts as ready when it parks.
    pub fn set_wants_thread(&mut self, now: Nanos, ticket: Ticket, wants_thread: bool) {
        if self.has_not_ended(now, ticket) {
            let wanted = &mut self.jobs[ticket.id].threads_wanted;
            *wanted = if wants_thread { *wanted + 1 } else { wanted.saturating_sub(1) };
        }
    }

    pub fn ticket(&self, id: Id) -> Ticket {
        self.jobs.ticket(id)
    }
}
