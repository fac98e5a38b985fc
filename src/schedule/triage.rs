//! Under the default policy, finishing some old jobs when there is no time for them all.
//!
//! Sharing among jobs that cannot all finish in time finishes none. So while old jobs pile up, each
//! tenant has one *favourite* for each worker, which stays in the queue until it ends, and the
//! other old jobs are *suspended*. The next favourite is the one that is furthest on, among those
//! with a time limit, and then the newest, whose client is the likeliest to wait for it.
//! Young jobs go first as ever, and the floor serves the suspended too.
//!
//! A queue that is merely long must keep to the model, so triage begins only on a sign of harm:
//! among several old jobs, one is cancelled or given up, one has used half of its time limit, or a new job is
//! refused. Without such a sign it takes a crowd of old jobs of which none finishes.

use std::collections::BTreeSet;

use super::dispatcher::TenantId;
use super::{AccountState, Link, Phase, Schedule, Ticket};
use crate::policy::{Id, NEVER, Nanos, Policy};

/// The default policy's level that starts at 4 ms. Every job gets that much, finished or not.
const FIRST_OLD_LEVEL: u16 = 3;
/// With a sign of harm, triage begins above this many old jobs for each worker.
const SEVERAL: usize = 2;
/// With none, it takes this many, and a long time in which none of them finishes.
const CROWD: usize = 12;
/// That time, unless [`USUAL_SIZES_WHEN_STUCK`] is longer.
const STUCK_AFTER: Nanos = 300_000_000;
const USUAL_SIZES_WHEN_STUCK: Nanos = 32;
/// So many crowds are a pile, even if some of the jobs in it do finish.
const CROWDS_PER_PILE: usize = 16;
/// A job that is older than this may be endless. It is neither favoured nor suspended.
const FIRST_LONGEST: Nanos = 250_000_000;
/// Clients' patience raises that age, up to this.
const MOST_PATIENCE: Nanos = 10_000_000_000;
/// Jobs whose ages differ by less than about this are equally far on.
const PROGRESS_STEP: Nanos = 8_000_000;
/// About how many old jobs their usual size is taken over.
const SIZES_REMEMBERED: Nanos = 8;

pub(super) struct Triage {
    pub is_on: bool,
    /// Past every level, unless the policy is the default.
    first_old_level: u16,
    class_weights: Vec<f64>,
    /// By tenant, class weight, progress and arrival.
    suspended: BTreeSet<(TenantId, u64, Nanos, u64, Id)>,
    crowd: usize,
    longest: Nanos,
    /// When an old job last finished, or there was last no crowd, by the floor's clock.
    relieved_at: Nanos,
    next_look: Nanos,
    usual_size: Nanos,
}

impl Triage {
    pub fn new(policy: &Policy, class_weights: &[f64]) -> Self {
        Self {
            is_on: false,
            first_old_level: if policy.is_default() { FIRST_OLD_LEVEL } else { u16::MAX },
            class_weights: class_weights.to_vec(),
            suspended: BTreeSet::new(),
            crowd: CROWD,
            longest: FIRST_LONGEST,
            relieved_at: NEVER,
            next_look: 0,
            usual_size: 0,
        }
    }

    pub fn note_finish(&mut self, now: Nanos, size: Nanos) {
        self.relieved_at = now;
        self.usual_size = match self.usual_size {
            0 => size,
            usual => usual - usual / SIZES_REMEMBERED + size / SIZES_REMEMBERED,
        };
    }

    pub fn suspended(&self) -> impl Iterator<Item = Id> {
        self.suspended.iter().map(|&(.., leader)| leader)
    }
}

impl<L: Link> Schedule<L> {
    #[inline(always)]
    pub(super) fn is_old(&self, leader: Id) -> bool {
        self.jobs.account(leader).level >= self.triage.first_old_level
    }

    fn old_jobs(&self) -> usize {
        let old = self.jobs.loads().iter().skip(usize::from(self.triage.first_old_level));
        old.map(|level| level.ready).sum()
    }

    /// Somebody who was waiting for a job has stopped, and has left it running.
    pub fn note_departure(&mut self, now: Nanos, ticket: Ticket) {
        if self.is_alive(ticket) {
            self.note_loss(now, ticket.id);
        }
    }

    /// A job is no longer wanted. If it was old, its work is lost.
    pub(super) fn note_loss(&mut self, now: Nanos, id: Id) {
        let job = &self.jobs[id];
        if job.is_counted && self.is_old(job.leader) {
            self.note_harm(now.saturating_sub(job.times.spawned_at));
        }
    }

    /// `patience` is how long clients are known to wait.
    pub(super) fn note_harm(&mut self, patience: Nanos) {
        if self.old_jobs() > SEVERAL * self.settings.workers && self.phase != Phase::Cancelling {
            self.triage.is_on = true;
            self.triage.longest = self.triage.longest.max(patience.min(MOST_PATIENCE));
        }
    }

    /// Only a job that has a time limit is looked at before every turn.
    #[inline(always)]
    pub(super) fn may_be_suspended(&self, leader: Id) -> bool {
        let is_time = self.floor.now() >= self.triage.next_look;
        self.is_old(leader) && (self.triage.is_on || is_time || self.jobs[leader].expires != NEVER)
    }

    /// An old account has been stopped for its turn. Says whether it is suspended instead.
    pub(super) fn suspend_if_overloaded(&mut self, now: Nanos, leader: Id) -> bool {
        if !self.triage.is_on {
            self.look_for_pile(now, leader);
            if !self.triage.is_on {
                return false;
            }
        }
        if self.age_of(leader) >= self.triage.longest {
            if std::mem::take(&mut self.jobs[leader].is_favoured) {
                // Favouring it did not help. Try again with more evidence, and for longer.
                self.jobs.tenant_of(leader).favoured -= 1;
                self.triage.crowd = CROWD.max(2 * self.old_jobs() / self.settings.workers);
                self.triage.longest = self.triage.longest.saturating_mul(2);
                self.end_triage(now);
            }
            return false;
        }
        if self.jobs[leader].is_favoured || self.jobs[leader].is_essential {
            return false;
        }
        self.jobs.suspend(leader);
        self.jobs[leader].account_state = AccountState::Suspended;
        self.triage.suspended.insert(self.suspended_key(leader));
        self.choose_favourites(now, leader);
        true
    }

    fn look_for_pile(&mut self, now: Nanos, leader: Id) {
        let (workers, old, clock) = (self.settings.workers, self.old_jobs(), self.floor.now());
        let triage = &mut self.triage;
        triage.next_look = clock + self.settings.quantum;
        if old <= workers {
            (triage.crowd, triage.longest) = (CROWD, FIRST_LONGEST);
        }
        if old < triage.crowd * workers || triage.relieved_at == NEVER {
            triage.relieved_at = clock;
        }
        let stuck_after = STUCK_AFTER.max(triage.usual_size.saturating_mul(USUAL_SIZES_WHEN_STUCK));
        let is_stuck = clock - triage.relieved_at >= stuck_after.saturating_mul(workers as Nanos);
        triage.is_on = is_stuck || old >= triage.crowd * workers * CROWDS_PER_PILE;

        let job = &self.jobs[leader];
        let limit = job.expires.saturating_sub(job.times.spawned_at);
        if job.expires != NEVER && now >= job.expires - limit / 2 {
            self.note_harm(limit);
        }
    }

    /// A favourite has parked, ended or become young.
    #[cold]
    pub(super) fn replace_favourite(&mut self, now: Nanos, leader: Id) {
        self.jobs.tenant_of(leader).favoured -= 1;
        self.triage.is_on &= !self.triage.suspended.is_empty();
        self.choose_favourites(now, leader);
    }

    /// Finds the favourites that are lacking, for the tenant that this account belongs to.
    fn choose_favourites(&mut self, now: Nanos, of: Id) {
        let tenant = self.jobs.account(of).tenant;
        let own = (tenant, 0, 0, 0, 0)..=(tenant, u64::MAX, NEVER, u64::MAX, Id::MAX);
        while self.jobs.tenant_of(of).favoured < self.settings.workers
            && let Some(&(.., leader)) = self.triage.suspended.range(own.clone()).next_back()
        {
            self.resume(leader);
            self.jobs[leader].is_favoured = true;
            self.requeue_resumed(now, leader);
        }
    }

    pub(super) fn end_triage(&mut self, now: Nanos) {
        self.triage.is_on = false;
        while let Some(&(.., leader)) = self.triage.suspended.first() {
            self.resume(leader);
            self.requeue_resumed(now, leader);
        }
    }

    /// Its only job may be running out of order, and be queued only afterwards.
    pub(super) fn requeue_resumed(&mut self, now: Nanos, leader: Id) {
        match self.first_waiting(leader) {
            Some(_) => self.present(now, leader, false),
            None => self.release(leader),
        }
    }

    pub(super) fn resume(&mut self, leader: Id) {
        self.triage.suspended.remove(&self.suspended_key(leader));
        self.jobs.resume(leader);
        self.jobs[leader].account_state = AccountState::Out;
    }

    fn suspended_key(&self, leader: Id) -> (TenantId, u64, Nanos, u64, Id) {
        let account = self.jobs.account(leader);
        // The bits of positive floats are in the same order as their values.
        let weight = self.triage.class_weights[usize::from(account.class)].to_bits();
        // With no limit, a job that has had much may belong to a client that left long ago.
        let progress =
            if self.jobs[leader].expires == NEVER { 0 } else { account.age / PROGRESS_STEP };
        (account.tenant, weight, progress, account.arrival, leader)
    }
}
