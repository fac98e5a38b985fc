//! Where every live job is, and what each worker does next. No lock, thread or clock is used here.
//!
//! A job is in exactly one place: the dispatcher's queue, its family's queue, `doomed`, a worker's
//! turn, or parked. Each change below moves it from one of these to another. Nothing here drops,
//! polls or wakes a job, because that would run a user's code under the hub's lock.

mod admission;
mod cancel;
mod family;
mod turn;
mod watch;

use std::collections::VecDeque;
use std::panic::Location;
use std::task::Waker;

use super::signal::Signal;
use crate::policy::{AT_ONCE, Dispatcher, Id, LevelLoad, Nanos, Policy};
pub(super) use admission::{Application, Limit, Refusal, WhenFull};
use family::Family;
pub(super) use turn::{End, Report, Terms};
use turn::{Post, Role};
pub(super) use watch::Overrun;

/// What the board needs to know of a job.
pub(super) trait Job {
    fn origin(&self) -> Origin;
    fn is_aborted(&self) -> bool;
    fn abort(&self);
    /// The job must remember this id, and name it when it is woken.
    fn set_id(&self, id: Id);
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Origin {
    pub class: u16,
    pub site: &'static Location<'static>,
}

/// What is kept about a job, from its admission to its end.
struct Record<J> {
    /// The right to poll the job. It is here while the job waits, and from a wake that comes after
    /// a poll has ended but before the worker has reported it.
    job: Option<J>,
    /// Lets shutdown reach a parked job that nobody else would wake. Kept from the first park on.
    waker: Option<Waker>,
    /// A copy, so that a turn starts without a miss on the job's own memory under the lock.
    site: &'static Location<'static>,
    spawned_at: Nanos,
    ran: Nanos,
    /// While the job is parked, the moment at which it parked is taken off this.
    parked: Nanos,
    is_parked: bool,
    /// The job whose account this one runs on: itself, or the founder of its family.
    head: Id,
    /// On a founder's record, which stays until the last member has ended.
    family: Option<Box<Family>>,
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
    jobs: Dispatcher<Record<J>>,
    /// One for each worker, and a last one for the monitor, which only cancels.
    posts: Vec<Post>,
    /// Jobs to be cancelled. They go before all others, outside the policy.
    doomed: VecDeque<Id>,
    /// The workers that are running a family member as a guest.
    guests: usize,
    /// Jobs that are queued or running, and not doomed.
    ready: usize,
    /// Ready jobs that wait in their families' queues.
    members_waiting: usize,
    /// Parked jobs that need only a pooled thread. They wait for CPU, and count toward the limit.
    pub wanting_threads: usize,
    alive: usize,
    phase: Phase,
    quantum: Nanos,
    limit: Option<Limit>,
    /// A moving average of the sizes of the jobs that have finished.
    usual_size: Nanos,
    /// Refusals to go before the next search for jobs to shed.
    shed_pause: usize,
    /// Not zero while aborted jobs may be queued.
    sweep_credit: usize,
    /// The turns that have started, and how many had at the last inspection.
    pub turns: u64,
    turns_inspected: u64,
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
        Self {
            jobs: Dispatcher::new(policy, class_weights, workers, quantum),
            posts: (0..=workers).map(|_| Post::new()).collect(),
            doomed: VecDeque::new(),
            guests: 0,
            ready: 0,
            members_waiting: 0,
            wanting_threads: 0,
            alive: 0,
            phase: Phase::Open,
            quantum,
            limit,
            usual_size: 0,
            shed_pause: 0,
            sweep_credit: 0,
            turns: 0,
            turns_inspected: 0,
            preemptions: 0,
            counts: vec![ClassCounts::default(); class_weights.len()],
        }
    }

    pub fn signal(&self, post: usize) -> &'static Signal {
        self.posts[post].signal
    }

    pub fn loads(&self) -> &[LevelLoad] {
        self.jobs.loads()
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
        self.jobs.waiting() + self.members_waiting + self.doomed.len()
    }

    pub fn set_policy(&mut self, now: Nanos, policy: &Policy, class_weights: &[f64]) {
        self.jobs.set_policy(now, policy, class_weights);
        self.interrupt_all();
    }

    /// Takes back a job whose last poll was pending and did not wake it.
    #[inline]
    pub fn wake(&mut self, now: Nanos, id: Id, job: J) {
        let record = &mut self.jobs[id];
        record.job = Some(job);
        if std::mem::take(&mut record.is_parked) {
            // Negative if the waker's clock is behind the worker's.
            record.parked = record.parked.wrapping_add(now).cast_signed().max(0).cast_unsigned();
            self.make_ready(now, id);
        }
    }

    /// Queues a job that is new or was parked.
    #[inline]
    fn make_ready(&mut self, now: Nanos, id: Id) {
        if self.is_doomed(id) {
            return self.doomed.push_back(id);
        }
        self.ready += 1;
        if self.is_member(id) { self.queue_member(now, id) } else { self.submit(now, id) }
    }

    #[inline]
    fn submit(&mut self, now: Nanos, id: Id) {
        let posts = &self.posts;
        self.jobs.submit(now, id, |worker, deadline| posts[worker].signal.limit(deadline));
        if self.guests > 0 {
            let guests = posts.iter().filter(|post| post.role == Role::Guest);
            guests.for_each(|post| post.signal.set(AT_ONCE));
        }
    }

    fn interrupt_all(&self) {
        self.posts.iter().for_each(|post| post.signal.set(AT_ONCE));
    }
}
