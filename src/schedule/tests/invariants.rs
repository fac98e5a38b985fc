//! What holds between any two calls to a schedule. It is all worked out again from the jobs' records.

use std::collections::HashMap;

use crate::policy::{Id, NEVER};
use crate::schedule::admission::Verdict;
use crate::schedule::replay::Replay;
use crate::schedule::{AccountState, JobState, Link, Role, Schedule};

impl Replay {
    /// Every test's replay calls this once the workers have had their chance to start turns.
    pub(in crate::schedule) fn check(&self) {
        let is_stranded = self.schedule.workers.idle > 0 && self.schedule.backlog() > 0;
        assert!(!is_stranded || self.lock.per_visit > 0, "a worker idles beside a ready job");
        let is_still = self.schedule.workers.idle == self.schedule.settings.workers
            && self.schedule.overruns() == 0
            && self.schedule.next_expiry() == NEVER;
        assert!(
            !is_still
                || self.schedule.held() + self.schedule.jobs.waiting == 0
                || self.lock.per_visit > 0,
            "a job is held, and nothing will let it go"
        );
    }
}

impl<L: Link> Schedule<L> {
    pub(in crate::schedule) fn check_invariants(&self) {
        let ids = self.jobs.ids();
        let mut groups: HashMap<Id, Vec<Id>> = HashMap::new();
        for &id in &ids {
            self.check_job(id);
            groups.entry(self.jobs[id].leader).or_default().push(id);
        }
        groups.iter().for_each(|(&leader, members)| self.check_account(leader, members));
        self.check_workers();

        let count = |is: &dyn Fn(Id) -> bool| ids.iter().filter(|&&id| is(id)).count();
        let in_state = |state| count(&|id| self.jobs[id].state == state);
        let ended = in_state(JobState::Unadmitted) + in_state(JobState::Over);
        assert_eq!(self.jobs.alive, ids.len() - ended);
        assert_eq!(self.jobs.waiting, in_state(JobState::Waiting));
        assert_eq!(self.cancellations.to_drop.len(), in_state(JobState::Cancelled));
        assert_eq!(self.overruns(), in_state(JobState::Overrunning));
        assert!(self.overruns() <= self.settings.max_handoffs + self.settings.workers);
        assert_eq!(self.held(), in_state(JobState::Held));
        assert_eq!(self.queue.waiting(), count(&|id| self.jobs[id].account_state.is_waiting()));
        let is_young = |id| self.jobs[id].account_state == AccountState::Queued && !self.is_old(id);
        assert!(!self.pacing.is_on() || self.pacing.young_queued == count(&is_young));
        let in_levels: usize = self.queue.loads().iter().map(|level| level.ready).sum();
        assert_eq!(in_levels, count(&|id| self.jobs[id].account_state != AccountState::Out));

        let mut ready = HashMap::new();
        for (&leader, members) in &groups {
            let is_ready = members.iter().any(|&id| self.jobs[id].is_counted);
            *ready.entry(self.jobs[leader].account.tenant).or_insert(0) += usize::from(is_ready);
        }
        assert_eq!(self.queue.tenants.ready(), ready.values().sum::<usize>());
        assert!(ready.iter().all(|(&tenant, &ready)| self.queue.tenants.ready_of(tenant) == ready));
    }

    fn check_job(&self, id: Id) {
        let job = &self.jobs[id];
        assert!(job.leader == id || job.account_state == AccountState::Out && job.group.is_none());
        match job.state {
            JobState::Unadmitted if job.waker.is_some() => {
                let is_refused = matches!(self.may_enter(id, true, None), Verdict::Refused(_));
                assert!(
                    is_refused && !job.is_counted,
                    "a spawner waits while its job would be accepted"
                );
                let tenant = self.jobs.account_of(id).tenant;
                assert!(
                    self.queue.tenants.ready_of(tenant) > 0,
                    "a tenant that holds nothing waits"
                );
            }
            JobState::Unadmitted => {}
            JobState::Waiting => {
                assert!(job.runnable.is_some() && job.is_counted && job.cause.is_none())
            }
            JobState::Running { worker } => {
                let worker = &self.workers[worker.into()];
                assert!(worker.id == id && !matches!(worker.role, Role::Idle | Role::Batch));
            }
            JobState::Batched { worker } => {
                assert_eq!(self.workers[worker.into()].role, Role::Batch);
                assert_eq!(job.account_state, AccountState::Running { worker });
            }
            JobState::Held => {
                assert!(job.runnable.is_some() && job.is_counted && job.cause.is_none())
            }
            JobState::Overrunning => {}
            JobState::Parked => {
                assert!(job.runnable.is_none() && (!job.is_counted || job.threads_wanted > 0))
            }
            JobState::Cancelled => {
                assert!(job.runnable.is_some() && job.cause.is_some() && !job.is_counted)
            }
            JobState::Over => {
                let is_needed = job.group.as_ref().is_some_and(|group| group.members > 0);
                assert!(
                    !job.is_counted && (is_needed || job.account_state != AccountState::Out),
                    "a record is left behind"
                );
            }
        }
    }

    fn check_account(&self, leader: Id, members: &[Id]) {
        let count = |is: &dyn Fn(Id) -> bool| members.iter().filter(|&&id| is(id)).count();
        let waiting = count(&|id| self.jobs[id].state == JobState::Waiting);
        match self.jobs[leader].account_state {
            AccountState::Out => assert_eq!(waiting, 0, "a job waits, and its account does not"),
            AccountState::Queued | AccountState::Suspended => assert!(waiting > 0),
            AccountState::Paced => {
                assert!(waiting > 0 && self.pacing.is_paused() && self.is_old(leader));
                assert!(self.pacing.set_aside.contains(&leader));
            }
            AccountState::Running { worker } => {
                let worker = &self.workers[worker.into()];
                assert!(
                    worker.role == Role::Batch
                        || worker.role.has_account() && worker.leader == leader
                );
            }
        }
        let expected = (members.len() - 1, waiting, count(&|id| self.jobs[id].is_counted));
        match &self.jobs[leader].group {
            Some(own) => {
                assert_eq!((own.members, own.waiting.items().count(), own.ready), expected)
            }
            None => assert_eq!(members, [leader]),
        }
    }

    fn check_workers(&self) {
        let workers = || self.workers.iter().take(self.settings.workers);
        let count = |is: fn(Role) -> bool| workers().filter(|worker| is(worker.role)).count();
        assert_eq!(self.workers.idle, count(|role| role == Role::Idle));
        assert_eq!(self.workers.free, count(|role| !role.has_account()));
        assert_eq!(self.workers.backfilling, count(|role| role == Role::Backfill));
        assert_eq!(self.batches.are_under_way(), count(|role| role == Role::Batch) > 0);
        for (worker, own) in (0..).zip(workers()) {
            if !matches!(own.role, Role::Idle | Role::Batch) {
                assert_eq!(self.jobs[own.id].state, JobState::Running { worker });
            }
            if own.role.has_account() {
                assert_eq!(self.jobs[own.leader].account_state, AccountState::Running { worker });
            }
        }
    }
}
