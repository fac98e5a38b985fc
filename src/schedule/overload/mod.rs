//! The rules for overload. They hear of [`Event`]s and answer with decisions, and the schedule knows
//! nothing else of them.
//!
//! | rule | decides | is on |
//! |---|---|---|
//! | `delay` | a [limit](Overload::limit) on ready jobs | with `admit_by_delay` |
//! | `shedding` | a [victim](Overload::victim) to make room | with `shed_old_jobs` |
//! | `starvation` | who is [owed a turn](Overload::owed_turn) | if the policy has the rules for overload |
//! | `triage` | which old jobs [are suspended](Overload::next_decision) so that others finish | the same |
//! | `lateness` | which held jobs [go last](Overload::is_late), and [how many calls compute](Overload::most_computing) | the same |

mod delay;
mod lateness;
mod shedding;
mod starvation;
mod triage;

use super::{Settings, TenantId};
use crate::policy::{Id, NEVER, Nanos, Policy};
use delay::DelayLimit;
use lateness::Lateness;
use shedding::Shedding;
use starvation::StarvationGuard;
use triage::Triage;

/// One long poll holds up everybody alike, so it counts for no more work than this.
const LONGEST_STEP: Nanos = 1_000_000;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Limits {
    pub max_ready: Option<usize>,
    pub by_delay: bool,
    pub shed_old: bool,
}

/// What the rules may know of an account. Its tenant and age do not change while it waits.
#[derive(Clone, Copy)]
pub(super) struct Standing {
    pub id: Id,
    pub tenant: TenantId,
    pub tenant_weight: f64,
    pub class: u16,
    pub age: Nanos,
    pub arrival: u64,
    /// When it began, and when it runs out.
    pub time_limit: Option<(Nanos, Nanos)>,
    pub is_essential: bool,
    pub is_exempt: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Event {
    /// An account begins to wait. It `was_away` unless it comes straight from a turn.
    Waits {
        account: Standing,
        was_away: bool,
    },
    StopsWaiting(Standing),
    /// An account neither waits nor runs any more.
    Leaves(Id),
    /// A worker has run jobs for this long.
    Worked(Nanos),
    OwedTurnEnded {
        age: Nanos,
        ran: Nanos,
    },
    /// A job has ended, with its size if it finished.
    Ended {
        size: Option<Nanos>,
        age: Nanos,
    },
    /// A ready job is no longer wanted, after its client had waited for `patience`.
    Lost {
        account: Standing,
        patience: Nanos,
    },
    /// The same of a job that is held or in a call, which was one of a `crowd` that computed.
    CallLost {
        patience: Nanos,
        crowd: Option<usize>,
    },
    Shed {
        wasted: Nanos,
    },
    Refused,
    /// This many accounts now count as ready.
    Ready(usize),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Decision {
    Suspend(Id),
    Resume(Id),
}

pub(super) struct Overload {
    settings: Settings,
    /// The work that all workers have done. Unlike the time, it stands still when the system does.
    work: Nanos,
    delay: Option<DelayLimit>,
    shedding: Option<Shedding>,
    has_policy_rules: bool,
    starvation: StarvationGuard,
    triage: Triage,
    lateness: Lateness,
}

impl Overload {
    pub fn new(policy: &Policy, class_weights: &[f64], settings: Settings) -> Self {
        Self {
            settings,
            work: 0,
            delay: settings.limits.by_delay.then(|| DelayLimit::new(settings.workers)),
            shedding: settings.limits.shed_old.then(|| Shedding::new(settings.quantum)),
            has_policy_rules: policy.has_overload_rules(),
            starvation: StarvationGuard::new(settings),
            triage: Triage::new(policy, class_weights, settings),
            lateness: Lateness::default(),
        }
    }

    /// Rules that stay on keep what they know, so that frequent changes starve nobody.
    pub fn set_policy(
        &mut self,
        now: Nanos,
        policy: &Policy,
        weights: &[f64],
        waiting: &[Standing],
    ) {
        let is_switched = self.has_policy_rules != policy.has_overload_rules();
        self.has_policy_rules = policy.has_overload_rules();
        if is_switched {
            self.starvation = StarvationGuard::new(self.settings);
            self.lateness = Lateness::default();
        }
        let is_reset = self.triage.set_policy(policy, weights, is_switched);
        for &account in waiting.iter().filter(|_| self.has_policy_rules) {
            let waits = Event::Waits { account, was_away: false };
            if is_switched {
                self.starvation.hear(self.work, waits);
            }
            if is_reset {
                self.triage.hear(now, self.work, waits);
            }
        }
    }

    #[inline(always)]
    pub fn hear(&mut self, now: Nanos, event: Event) {
        if let Event::Worked(time) = event {
            self.work += time.min(LONGEST_STEP);
        }
        if let Some(delay) = &mut self.delay {
            delay.hear(now, event);
        }
        if let Some(shedding) = &mut self.shedding {
            shedding.hear(event);
        }
        if self.has_policy_rules {
            self.starvation.hear(self.work, event);
            self.triage.hear(now, self.work, event);
            self.lateness.hear(now, event);
        }
    }

    /// Lets time pass, and says when to call again.
    pub fn tick(&mut self, now: Nanos, ready: usize) -> Nanos {
        self.delay
            .as_mut()
            .map_or(NEVER, |delay| delay.tick(now, ready))
            .min(self.lateness.tick(now))
    }

    /// Whether a held job, whose call takes `size`, should let others go first.
    pub fn is_late(&mut self, now: Nanos, spawned_at: Nanos, expires: Nanos, size: Nanos) -> bool {
        self.has_policy_rules && self.lateness.is_late(now, spawned_at, expires, size)
    }

    /// Whether late jobs still go last.
    pub fn is_in_a_hurry(&self, now: Nanos) -> bool {
        self.lateness.is_in_a_hurry(now)
    }

    /// A limit on the calls that compute at once.
    #[inline]
    pub fn most_computing(&self) -> Option<usize> {
        self.lateness.most_computing()
    }

    /// The limit on ready jobs. A spawner that `waits` loses nothing by it, so it is held back
    /// before there is any overload.
    #[inline]
    pub fn limit(&self, waits: bool) -> Option<usize> {
        let by_delay = self.delay.as_ref().and_then(|delay| delay.limit(waits));
        by_delay.into_iter().chain(self.settings.limits.max_ready).min()
    }

    /// An account to shed for a new job of `tenant`: its own, or one of a tenant that is over its share.
    pub fn victim(
        &mut self,
        tenant: TenantId,
        is_over_share: impl Fn(TenantId) -> bool,
    ) -> Option<Id> {
        self.shedding.as_mut()?.victim(tenant, is_over_share, |id| self.triage.is_favourite(id))
    }

    /// A waiting account that must run now, and for how long.
    #[inline(always)]
    pub fn owed_turn(&mut self) -> Option<(Id, Nanos)> {
        self.starvation.owed_turn(self.work)
    }

    #[inline(always)]
    pub fn next_decision(&mut self) -> Option<Decision> {
        self.triage.next_decision()
    }

    /// Whether the rules must hear of every turn of an account of this age.
    #[inline]
    pub fn watches(&self, age: Nanos) -> bool {
        self.triage.watches(age)
    }
}

/// A mean over about the last `count` sizes, of which `size` is the newest.
#[inline]
pub(super) fn moving_mean(mean: Nanos, size: Nanos, count: Nanos) -> Nanos {
    if mean == 0 { size } else { mean - mean / count + size / count }
}
