//! *Long calls*: polls that compute for longer than the grace with no checkpoint.
//!
//! A call that has started cannot be stopped, so the policy must act before it starts. It goes by
//! what the recent jobs of the same [`Kind`] did:
//!
//! | they were | the job |
//! |---|---|
//! | short | runs on a worker |
//! | nearly all long | is *foreseen*: it is *held*, unstarted, for one of about as many *slots* as there are workers, and then starts beside them |
//! | asleep for most of a poll | starts beside the workers, with no slot |
//! | mixed, or too few | runs on a worker and may be handed off, but is held while too many calls compute |
//!
//! `kinds` remembers, `lines` orders the held jobs, `hold` puts them there and `slots` lets them
//! go. `handoff` takes a call off its worker, `running` follows it to its end, and `stalls` reports it.

mod handoff;
mod hold;
mod kinds;
mod lines;
mod running;
mod slots;
mod stalls;

use std::collections::VecDeque;

use super::ranking::Ranking;
use super::{Link, Schedule, Settings, Ticket};
use crate::policy::{Id, NEVER, Nanos, Policy, Rule};
pub(super) use hold::Stage;
pub(crate) use kinds::{Kind, LONGEST_WARM_UP};
pub(crate) use lines::{Lines, Place};
pub(crate) use running::Look;
pub(crate) use stalls::LongPoll;

pub(super) struct Calls<L> {
    kinds: kinds::Kinds,
    /// The held jobs that wait for a slot, for fewer calls to compute, and only for a thread.
    foreseen: Lines,
    unforeseen: Lines,
    sleepers: Lines,
    /// Held jobs whose kind has just turned short. They go back to the queue at the next review.
    to_requeue: VecDeque<Ticket>,
    running: running::Running<L>,
    slots: usize,
    has_quota: bool,
    /// The parked jobs whose slots are kept for them, by when that ends.
    lingering: Ranking<Id, Nanos>,
    /// How many slots in a row have been kept in vain. Each halves the time for which the next is
    /// kept, so a crowd of slow uploads costs about as much as two.
    vain_lingers: u32,
    /// A job that was held and is on its way to a worker. They go one at a time, since each may be
    /// the last that there is room for.
    released: Option<Ticket>,
    /// Jobs that are essential or known to be short, and became ready when handoffs were running out.
    urgent: VecDeque<Ticket>,
    /// The class weights, where the policy has any use for them.
    class_weights: Vec<f64>,
    /// A long call has been seen or announced, or handoffs have come near a bound. Until
    /// then no job needs a look before it starts.
    is_alert: bool,
    /// The held job that would start beside the workers now, if a thread came for it, and whether
    /// it would take a slot.
    due: Option<(Ticket, bool)>,
    /// The latest job that may be held came in although the limit on ready jobs was reached, as a
    /// sub-job may. Short jobs may then be bringing such jobs with them, and must be limited too.
    pub is_overfilled: bool,
    /// The system has refused a thread.
    lacks_threads: bool,
    /// When time alone could let a held job go.
    next_review: Nanos,
    /// The count of turns at the last inspection.
    turns_inspected: u64,
}

impl<L> Calls<L> {
    pub fn new(policy: &Policy, class_weights: &[f64], settings: Settings) -> Self {
        let mut calls = Self {
            kinds: kinds::Kinds::default(),
            foreseen: Lines::default(),
            unforeseen: Lines::default(),
            sleepers: Lines::default(),
            to_requeue: VecDeque::new(),
            running: running::Running::default(),
            slots: settings.workers,
            has_quota: false,
            lingering: Ranking::default(),
            vain_lingers: 0,
            released: None,
            urgent: VecDeque::new(),
            class_weights: Vec::new(),
            is_alert: false,
            due: None,
            is_overfilled: false,
            lacks_threads: false,
            next_review: NEVER,
            turns_inspected: 0,
        };
        calls.set_policy(policy, class_weights);
        calls
    }

    pub fn set_policy(&mut self, policy: &Policy, class_weights: &[f64]) {
        let has_weights = matches!(policy.rule(), Rule::Weighted { .. } | Rule::Named(_));
        self.class_weights = if has_weights { class_weights.to_vec() } else { Vec::new() };
    }

    #[inline(always)]
    pub fn is_alert(&self) -> bool {
        self.is_alert
    }

    pub fn next_review(&self) -> Nanos {
        self.next_review
    }
}

impl<L: Link> Schedule<L> {
    /// The polls that go on beside the workers, because they were foreseen or handed off.
    pub fn overruns(&self) -> usize {
        self.calls.running.len()
    }

    /// The jobs that wait unstarted, because they are or may be long calls.
    #[inline(always)]
    pub fn held(&self) -> usize {
        let Calls { foreseen, unforeseen, sleepers, to_requeue, .. } = &self.calls;
        foreseen.len() + unforeseen.len() + sleepers.len() + to_requeue.len()
    }

    /// Has no more foreseen calls compute at once than a quota of so many cores can run.
    /// `usize::MAX` is no quota.
    pub fn set_cores(&mut self, now: Nanos, cores: usize) {
        self.calls.has_quota = cores != usize::MAX;
        self.calls.slots = cores.clamp(1, self.settings.workers);
        self.review_held(now);
    }

    /// While the system refuses threads, foreseen calls run on the workers.
    pub fn set_lacks_threads(&mut self, now: Nanos, lacks_threads: bool) {
        self.calls.lacks_threads = lacks_threads;
        self.review_held(now);
    }

    pub fn lacks_threads(&self) -> bool {
        self.calls.lacks_threads
    }
}
