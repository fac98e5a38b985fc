//! A job's turn on a worker: how it starts, and how it ends.

use std::task::Waker;

use super::{Board, Claim, Job, NONE, Origin, Phase, Ready, Ticket};
use crate::policy::{NEVER, Nanos};
use crate::runtime::signal::Signal;

/// One worker, as the board sees it.
pub(super) struct Post {
    pub signal: &'static Signal,
    pub turn: Option<Turn>,
    /// Lent to each job that has no slot, because a wake can come before the worker reports a park.
    spare_slot: u32,
}

pub(super) struct Turn {
    pub role: Role,
    pub ticket: Ticket,
    pub origin: Origin,
    pub started: Nanos,
    /// The inspections that have found this turn running.
    pub inspections: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// Chosen by the policy.
    Seated,
    /// A further member of a family, on a worker that nobody else wants.
    Guest,
    Doomed,
}

/// What a worker is to poll.
pub(in crate::runtime) struct Assignment<J> {
    pub job: J,
    pub ticket: Ticket,
    pub age: Nanos,
    pub started: Nanos,
    /// The future is to be dropped, not polled.
    pub cancel: bool,
}

/// How a poll went.
pub(in crate::runtime) struct Report<J> {
    pub end: End<J>,
    /// The job's waker. Required when a job that has no slot parks.
    pub waker: Option<Waker>,
}

pub(in crate::runtime) enum End<J> {
    /// Woken during its own poll.
    Yielded(J),
    /// As `Yielded`, because a checkpoint found its time was up.
    Preempted(J),
    Parked,
    /// Finished, cancelled or panicked.
    Ended,
}

impl Post {
    pub fn new(spare_slot: u32) -> Self {
        Self { signal: Signal::acquire(), turn: None, spare_slot }
    }

    pub fn role(&self) -> Option<Role> {
        self.turn.as_ref().map(|turn| turn.role)
    }
}

impl Drop for Post {
    fn drop(&mut self) {
        self.signal.release();
    }
}

impl<J: Job> Board<J> {
    /// Starts the next turn on an idle worker.
    #[inline]
    pub fn start(&mut self, worker: usize, now: Nanos) -> Option<Assignment<J>> {
        if self.sweep_credit > 0 {
            self.earn_sweep(1);
        }
        if !self.doomed.is_empty() {
            return self.start_doomed(worker, now);
        }
        match self.dispatcher.start(worker, now) {
            Some((Claim::Job(ready), age, deadline)) => {
                Some(self.begin(worker, now, Role::Seated, ready, age, deadline))
            }
            Some((Claim::Family(id), age, deadline)) => {
                Some(self.start_member(worker, now, id, age, deadline))
            }
            None => self.start_guest(worker, now),
        }
    }

    pub fn start_doomed(&mut self, post: usize, now: Nanos) -> Option<Assignment<J>> {
        let ready = self.doomed.pop_front()?;
        Some(self.begin(post, now, Role::Doomed, ready, 0, NEVER))
    }

    #[inline]
    pub(super) fn begin(
        &mut self,
        post: usize,
        started: Nanos,
        role: Role,
        Ready { job, ticket }: Ready<J>,
        age: Nanos,
        deadline: Nanos,
    ) -> Assignment<J> {
        let cancel = self.is_doomed(&job);
        let post = &mut self.posts[post];
        job.set_slot(if ticket.has_slot() { ticket.slot } else { post.spare_slot });
        post.signal.set(deadline);
        post.turn = Some(Turn { role, ticket, origin: job.origin(), started, inspections: 0 });
        self.active = true;
        Assignment { job, ticket, age, started, cancel }
    }

    /// Ends the turn on a post. Gives a waker if the job parked too late for shutdown to see it.
    #[inline]
    pub fn stop(&mut self, post: usize, now: Nanos, report: Report<J>) -> Option<Waker> {
        let Turn { role, mut ticket, started, .. } =
            self.posts[post].turn.take().expect("only a turn that has started is stopped");
        let ran = now.saturating_sub(started);
        ticket.ran += ran;
        let account = (role == Role::Seated).then(|| self.dispatcher.stop(post, now));
        if let Some(waker) = report.waker {
            ticket.slot = self.posts[post].spare_slot;
            self.posts[post].spare_slot = self.parking.reserve();
            self.parking.occupy(ticket.slot, waker);
        }

        let ended = matches!(report.end, End::Ended);
        let mut missed = None;
        let again = match report.end {
            End::Yielded(job) | End::Preempted(job) => Some(job),
            End::Parked => {
                if self.phase == Phase::Cancelling {
                    missed = self.parking.waker(ticket.slot);
                }
                self.parking.park(now, ticket, account.filter(|_| ticket.family == NONE))
            }
            End::Ended => {
                self.alive -= 1;
                if ticket.has_slot() {
                    self.parking.vacate(ticket.slot);
                }
                None
            }
        };
        let mut again = again.map(|job| Ready { job, ticket });
        if let Some(doomed) = again.take_if(|ready| self.is_doomed(&ready.job)) {
            self.doomed.push_back(doomed);
        }
        if again.is_none() && role != Role::Doomed {
            self.ready -= 1;
        }

        match (account, again) {
            (account, again) if ticket.family != NONE => {
                if role == Role::Guest {
                    self.dismiss_guest(ticket.family, ran);
                }
                self.stop_member(now, ticket.family, account, again, ended);
            }
            (Some(account), Some(ready)) => self.dispatcher.requeue(account, Claim::Job(ready)),
            (Some(account), None) => self.dispatcher.leave(&account),
            (None, again) => debug_assert!(again.is_none(), "a doomed job has only one turn"),
        }
        missed
    }
}
