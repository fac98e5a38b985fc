//! Finishing some old jobs when there is no time for them all.
//!
//! Sharing among jobs that cannot all finish in time finishes none. So while old jobs pile up, a few
//! of them are *favourites*, which stay in the run queue until they end or park, and the others are
//! *suspended*. Young jobs go first as ever, and suspended ones are still owed turns.
//!
//! A tenant has at most one favourite for each worker. A few tenants can have that many at once.
//! More than that take turns: the one whose favourites have had the least, for its weight, is next.
//!
//! A queue that is merely long must keep to the model, so triage begins only on a sign of harm:
//! among several old jobs, one is cancelled or given up, one has used half of its time limit, or a
//! new job is refused. Without such a sign it takes a crowd of old jobs of which none finishes.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap, VecDeque};

use super::{Decision, Event, Standing, moving_mean};
use crate::policy::{Id, Nanos, Policy};
use crate::schedule::ranking::Ranking;
use crate::schedule::{Settings, TenantId};

/// The age from which a job may be suspended. It is lower if the policy makes jobs queue before then.
const OLD: Nanos = 4_000_000;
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
/// The favourites for each worker, of all tenants together, and once clients are known to give up.
const FAVOURITES: usize = 8;
const FAVOURITES_IN_A_HURRY: usize = 2;

/// The least is the next favourite: of the heaviest class, then furthest on, then newest. The
/// newest job's client is the likeliest to be still there.
type Priority = Reverse<(u64, Nanos, u64, Id)>;

#[derive(Default)]
pub(super) struct Triage {
    is_on: bool,
    workers: usize,
    quantum: Nanos,
    class_weights: Vec<f64>,
    old_waiting: usize,
    /// The present values of [`OLD`], [`CROWD`], [`FIRST_LONGEST`] and [`FAVOURITES`].
    old: Nanos,
    crowd: usize,
    longest: Nanos,
    favourites_per_worker: usize,
    /// When an old job last finished, or there was last no crowd, by the clock of work.
    relieved_at: Option<Nanos>,
    next_look: Nanos,
    usual_size: Nanos,

    /// Each with its age when it was last heard of.
    favourites: HashMap<Id, (TenantId, Option<Nanos>)>,
    suspended: HashMap<Id, Priority>,
    piles: HashMap<TenantId, Pile>,
    /// The tenants that could have another favourite.
    eligible: Ranking<TenantId, (u64, Priority)>,
    /// What the tenant that was last chosen had been served.
    served: u64,
    decisions: VecDeque<Decision>,
}

/// One tenant's old jobs.
#[derive(Default)]
struct Pile {
    suspended: BTreeSet<Priority>,
    favourites: usize,
    /// What its favourites have had, for its weight. Zero until it first has one.
    served: u64,
}

impl Triage {
    pub fn new(
        policy: &Policy,
        class_weights: &[f64],
        Settings { workers, quantum, .. }: Settings,
    ) -> Self {
        let mut triage = Self { workers, quantum, ..Self::default() };
        triage.set_policy(policy, class_weights, true);
        triage
    }

    /// Says whether it has started afresh, and so has resumed every job and forgotten that any waits.
    pub fn set_policy(&mut self, policy: &Policy, class_weights: &[f64], must_reset: bool) -> bool {
        let old = policy.last_wait_before(OLD);
        let is_reset = std::mem::replace(&mut self.old, old) != old || must_reset;
        self.class_weights = class_weights.to_vec();
        if is_reset {
            self.end();
            (self.old_waiting, self.relieved_at) = (0, None);
            (self.crowd, self.longest) = (CROWD, FIRST_LONGEST);
        }
        is_reset
    }

    pub fn is_favourite(&self, id: Id) -> bool {
        self.favourites.contains_key(&id)
    }

    #[inline]
    pub fn watches(&self, age: Nanos) -> bool {
        self.is_on && age >= self.old
    }

    #[inline(always)]
    pub fn next_decision(&mut self) -> Option<Decision> {
        self.decisions.pop_front()
    }

    #[inline(always)]
    pub fn hear(&mut self, now: Nanos, work: Nanos, event: Event) {
        match event {
            Event::Waits { account, .. } if account.age >= self.old => {
                self.old_waiting += 1;
                if !self.is_on && (work >= self.next_look || account.time_limit.is_some()) {
                    self.look_for_pile(now, work, account);
                }
                if self.is_on {
                    self.suspend_or_favour(account);
                }
            }
            Event::StopsWaiting(Standing { id, tenant, age, .. }) if age >= self.old => {
                self.old_waiting -= 1;
                if self.is_on
                    && let Some(priority) = self.suspended.remove(&id)
                {
                    self.change_pile(tenant, |pile| _ = pile.suspended.remove(&priority));
                }
            }
            Event::Leaves(id) if self.is_on => self.replace_favourite(id),
            Event::Ended { size: Some(size), age } if age >= self.old => {
                self.relieved_at = Some(work);
                self.usual_size = moving_mean(self.usual_size, size, SIZES_REMEMBERED);
            }
            Event::Lost { account, patience } if account.age >= self.old => {
                self.note_harm(patience)
            }
            Event::Refused => self.note_harm(0),
            _ => {}
        }
    }

    /// `patience` is how long clients are known to wait.
    fn note_harm(&mut self, patience: Nanos) {
        if self.old_waiting > SEVERAL * self.workers {
            self.is_on = true;
            self.longest = self.longest.max(patience.min(MOST_PATIENCE));
            if patience > 0 {
                self.favourites_per_worker = FAVOURITES_IN_A_HURRY;
            }
        }
    }

    fn look_for_pile(&mut self, now: Nanos, work: Nanos, account: Standing) {
        let (workers, old) = (self.workers, self.old_waiting);
        self.next_look = work + self.quantum;
        if old <= workers {
            (self.crowd, self.longest) = (CROWD, FIRST_LONGEST);
        }
        let relieved_at = self.relieved_at.filter(|_| old >= self.crowd * workers).unwrap_or(work);
        self.relieved_at = Some(relieved_at);
        let stuck_after = STUCK_AFTER.max(self.usual_size.saturating_mul(USUAL_SIZES_WHEN_STUCK));
        let is_stuck = work - relieved_at >= stuck_after.saturating_mul(workers as Nanos);
        self.is_on = is_stuck || old >= self.crowd * workers * CROWDS_PER_PILE;

        if let Some((began, ends)) = account.time_limit
            && now >= began.midpoint(ends)
        {
            self.note_harm(ends - began);
        }
    }

    /// Suspends an old account that has begun to wait, unless it is or becomes a favourite.
    fn suspend_or_favour(&mut self, account: Standing) {
        let Standing { id, tenant, age, arrival, .. } = account;
        if let Some((_, last_age)) = self.favourites.get_mut(&id) {
            let ran = age - last_age.replace(age).unwrap_or(age);
            self.change_pile(tenant, |pile| {
                pile.served += (ran as f64 / account.tenant_weight) as u64
            });
        }
        if age >= self.longest && self.is_favourite(id) {
            // Favouring it did not help. Try again with more evidence, and for longer.
            self.crowd = CROWD.max(2 * self.old_waiting / self.workers);
            self.longest = self.longest.saturating_mul(2);
            self.end();
        } else if age < self.longest && !self.is_favourite(id) && !account.is_essential {
            // The bits of positive floats are in the same order as their values.
            let weight = self.class_weights[usize::from(account.class)].to_bits();
            // With no limit, a job that has had much may belong to a client that left long ago.
            let progress = account.time_limit.map_or(0, |_| age / PROGRESS_STEP);
            let priority = Reverse((weight, progress, arrival, id));
            self.suspended.insert(id, priority);
            self.change_pile(tenant, |pile| _ = pile.suspended.insert(priority));
            self.decisions.push_back(Decision::Suspend(id));
            self.choose_favourites();
        }
    }

    fn replace_favourite(&mut self, id: Id) {
        let Some((tenant, _)) = self.favourites.remove(&id) else { return };
        self.change_pile(tenant, |pile| pile.favourites -= 1);
        if self.suspended.is_empty() { self.end() } else { self.choose_favourites() }
    }

    fn choose_favourites(&mut self) {
        while self.favourites.len() < self.favourites_per_worker * self.workers
            && let Some(((served, priority @ Reverse((.., id))), tenant)) = self.eligible.first()
        {
            self.served = self.served.max(served).max(1);
            let served = self.served;
            self.change_pile(tenant, |pile| {
                pile.suspended.remove(&priority);
                (pile.favourites, pile.served) = (pile.favourites + 1, served);
            });
            self.suspended.remove(&id);
            self.favourites.insert(id, (tenant, None));
            self.decisions.push_back(Decision::Resume(id));
        }
    }

    fn change_pile(&mut self, tenant: TenantId, change: impl FnOnce(&mut Pile)) {
        let pile = self.piles.entry(tenant).or_default();
        change(pile);
        let next = pile.suspended.first().filter(|_| pile.favourites < self.workers);
        self.eligible.set(tenant, next.map(|&priority| (pile.served, priority)));
        if pile.suspended.is_empty() && pile.favourites == 0 {
            self.piles.remove(&tenant);
        }
    }

    /// The tables are replaced and not cleared, which would cost as much as their greatest size.
    fn end(&mut self) {
        let mut suspended: Vec<_> = std::mem::take(&mut self.suspended).into_values().collect();
        suspended.sort_unstable();
        self.decisions.extend(suspended.into_iter().map(|Reverse((.., id))| Decision::Resume(id)));
        (self.favourites, self.piles, self.eligible) = Default::default();
        (self.is_on, self.favourites_per_worker) = (false, FAVOURITES);
    }
}
