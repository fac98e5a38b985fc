//! Where every live job is, and what each worker does next. No lock, thread or clock is used here.
//!
//! A job is in exactly one place: the dispatcher's queue, its family's queue, `doomed`, a worker's
//! turn, or a parking slot. Each change below moves it from one of these to another. Nothing here
//! drops, polls or wakes a job, because that would run a user's code under the hub's lock.

mod admission;
mod cancel;
mod family;
mod parking;
mod turn;
mod watch;

use std::collections::VecDeque;
use std::panic::Location;

use slab::Slab;

use super::signal::Signal;
use crate::policy::{AT_ONCE, Account, Dispatcher, LevelLoad, Nanos, Policy};
pub(super) use admission::{Application, Limit, Refusal, WhenFull};
use family::Family;
use parking::Parking;
pub(super) use turn::{Assignment, End, Report};
use turn::{Post, Role};
pub(super) use watch::Overrun;

/// An index that is absent.
const NONE: u32 = u32::MAX;

/// What the board needs to know of a job.
pub(super) trait Job {
    fn origin(&self) -> Origin;
    /// Tells live jobs apart.
    fn id(&self) -> usize;
    fn is_aborted(&self) -> bool;
    fn abort(&self);
    /// The job must remember this slot, and name it when it is woken.
    fn set_slot(&self, slot: u32);
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Origin {
    pub class: u16,
    pub site: &'static Location<'static>,
}

/// A job's own times and places. It moves with the job.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ticket {
    pub spawned_at: Nanos,
    pub ran: Nanos,
    pub parked: Nanos,
    slot: u32,
    family: u32,
}

impl Ticket {
    /// Whether the board holds a waker for the job.
    pub fn has_slot(&self) -> bool {
        self.slot != NONE
    }
}

struct Ready<J> {
    job: J,
    ticket: Ticket,
}

/// One share in the policy's queue.
enum Claim<J> {
    Job(Ready<J>),
    Family(u32),
}

/// Only ever moves forward.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Phase {
    Open,
    /// Only jobs may spawn jobs.
    Draining,
    /// Nothing is accepted, and every job is doomed.
    Cancelling,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct ClassCounts {
    pub spawned: u64,
    pub rejected: u64,
    pub stalls: u64,
}

pub(super) struct Board<J> {
    dispatcher: Dispatcher<Claim<J>>,
    /// One for each worker, and a last one for the monitor, which only cancels.
    posts: Vec<Post>,
    parking: Parking<J>,
    families: Slab<Family<J>>,
    /// Jobs to be cancelled. They go before all others, outside the policy.
    doomed: VecDeque<Ready<J>>,
    /// The workers that are running a family member as a guest.
    guests: usize,
    /// Jobs that are queued or running, and not doomed.
    ready: usize,
    /// Ready jobs that wait in their families' queues.
    members_waiting: usize,
    alive: usize,
    phase: Phase,
    quantum: Nanos,
    limit: Option<Limit>,
    /// Refusals to go before the next search for jobs to shed.
    shed_pause: usize,
    /// Not zero while aborted jobs may be queued.
    sweep_credit: usize,
    /// Whether a turn has started since the last inspection.
    active: bool,
    pub preemptions: u64,
    pub counts: Vec<ClassCounts>,
}

impl<J: Job> Board<J> {
    pub fn new(
        policy: &Policy,
        class_weights: &[f64],
        workers: usize,
        quantum: Nanos,
        limit: Option<Limit>,
    ) -> Self {
        let mut parking = Parking::new();
        Self {
            dispatcher: Dispatcher::new(policy, class_weights, workers, quantum),
            posts: (0..=workers).map(|_| Post::new(parking.reserve())).collect(),
            parking,
            families: Slab::new(),
            doomed: VecDeque::new(),
            guests: 0,
            ready: 0,
            members_waiting: 0,
            alive: 0,
            phase: Phase::Open,
            quantum,
            limit,
            shed_pause: 0,
            sweep_credit: 0,
            active: false,
            preemptions: 0,
            counts: vec![ClassCounts::default(); class_weights.len()],
        }
    }

    pub fn signal(&self, post: usize) -> &'static Signal {
        self.posts[post].signal
    }

    pub fn loads(&self) -> &[LevelLoad] {
        self.dispatcher.loads()
    }

    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// Whether shutdown has begun and no job is left.
    pub fn is_finished(&self) -> bool {
        self.phase != Phase::Open && self.alive == 0
    }

    /// At least as many as the jobs that idle workers could start now, and zero if there are none.
    #[inline]
    pub fn backlog(&self) -> usize {
        self.dispatcher.waiting() + self.members_waiting + self.doomed.len()
    }

    pub fn set_policy(&mut self, now: Nanos, policy: &Policy, class_weights: &[f64]) {
        let resting = self.families.iter_mut().filter_map(|(_, family)| family.resting.as_mut());
        let outside = self.parking.accounts().chain(resting);
        self.dispatcher.set_policy(now, policy, class_weights, outside);
        self.interrupt_all();
    }

    /// Queues a job that is new or was parked. A family member has no account of its own.
    #[inline]
    fn make_ready(&mut self, now: Nanos, ready: Ready<J>, account: Option<Account>) {
        if self.is_doomed(&ready.job) {
            return self.doomed.push_back(ready);
        }
        self.ready += 1;
        match account {
            Some(account) => self.submit(now, account, Claim::Job(ready)),
            None => self.queue_member(now, ready),
        }
    }

    #[inline]
    fn submit(&mut self, now: Nanos, account: Account, claim: Claim<J>) {
        let posts = &self.posts;
        self.dispatcher.submit(now, account, claim, |worker, at| posts[worker].signal.limit(at));
        if self.guests > 0 {
            let guests = posts.iter().filter(|post| post.role() == Some(Role::Guest));
            guests.for_each(|post| post.signal.set(AT_ONCE));
        }
    }

    fn interrupt_all(&self) {
        self.posts.iter().for_each(|post| post.signal.set(AT_ONCE));
    }
}
