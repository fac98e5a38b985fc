//! A job's turn on a worker: how it starts, and how it ends.

use std::panic::Location;
use std::task::Waker;

use super::admission::with_one_more;
use super::{Board, Job, Origin, Phase};
use crate::policy::{Id, NEVER, Nanos};
use crate::runtime::signal::Signal;

/// One worker, as the board sees it. All but `signal` and `role` describe its latest turn.
pub(super) struct Post {
    pub signal: &'static Signal,
    pub role: Role,
    pub id: Id,
    pub origin: Origin,
    pub started: Nanos,
    /// The inspections that have found the turn running.
    pub inspections: u32,
    was_preempted: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Idle,
    /// Chosen by the policy.
    Seated,
    /// A further member of a family, on a worker that nobody else wants.
    Guest,
    Doomed,
}

/// The terms on which a job is polled. The job and its waker travel beside this and not in it: a
/// struct with a destructor stays in memory, and copying it cost a quarter of each switch.
#[derive(Debug, Clone, Copy)]
pub(in crate::runtime) struct Terms {
    pub class: u16,
    pub started: Nanos,
    pub age: Nanos,
    /// When the job was spawned, and how long it has run and been parked since.
    pub spawned_at: Nanos,
    pub ran: Nanos,
    pub parked: Nanos,
    /// If the job parks, the report must have its waker.
    pub needs_waker: bool,
    /// The future is to be dropped, not polled. So is that of a job that has been aborted.
    pub cancel: bool,
}

/// How a poll went. A worker keeps one, and the board empties it.
pub(in crate::runtime) struct Report<J> {
    /// `None` if there has been no poll since the last report.
    pub end: Option<End>,
    /// The job, if it was woken during its own poll.
    pub job: Option<J>,
    pub waker: Option<Waker>,
}

impl<J> Report<J> {
    pub const EMPTY: Self = Self { end: None, job: None, waker: None };
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::runtime) enum End {
    Pending,
    /// Pending, because a checkpoint found that its time was up.
    Preempted,
    /// Finished, cancelled or panicked.
    Over,
}

impl Post {
    pub fn new() -> Self {
        Self {
            signal: Signal::acquire(),
            role: Role::Idle,
            id: 0,
            origin: Origin { class: 0, site: Location::caller() },
            started: 0,
            inspections: 0,
            was_preempted: false,
        }
    }
}

impl Drop for Post {
    fn drop(&mut self) {
        self.signal.release();
    }
}

impl<J: Job> Board<J> {
    /// Starts the next turn on an idle worker.
    #[inline(always)]
    pub fn start(&mut self, worker: usize, now: Nanos) -> Option<(J, Terms)> {
        if self.sweep_credit > 0 {
            self.earn_sweep(1);
        }
        let (role, id, deadline) = if let Some(id) = self.doomed.pop_front() {
            // Its closure, if it has one, gets a turn in which to return.
            (Role::Doomed, id, now + self.quantum)
        } else if let Some((id, deadline)) = self.jobs.start(worker, now) {
            let (id, deadline) = match self.is_member(id) {
                true => self.seat_member(worker, now, id, deadline),
                false => (id, deadline),
            };
            (Role::Seated, id, deadline)
        } else {
            (Role::Guest, self.choose_guest()?, now + self.quantum)
        };
        Some(self.begin(worker, now, role, id, deadline))
    }

    pub fn start_doomed(&mut self, post: usize, now: Nanos) -> Option<(J, Terms)> {
        let id = self.doomed.pop_front()?;
        Some(self.begin(post, now, Role::Doomed, id, NEVER))
    }

    #[inline(always)]
    fn begin(
        &mut self,
        post: usize,
        started: Nanos,
        role: Role,
        id: Id,
        deadline: Nanos,
    ) -> (J, Terms) {
        let (class, age) = (self.jobs.class(id), self.age_of(id));
        let record = &mut self.jobs[id];
        let job = record.job.take().expect("a waiting job is in its record");
        let post = &mut self.posts[post];
        self.preemptions += u64::from(post.was_preempted && post.id != id);
        self.turns += 1;
        post.signal.set(deadline);
        (post.role, post.id, post.origin) = (role, id, Origin { class, site: record.site });
        (post.started, post.inspections) = (started, 0);
        let terms = Terms {
            class,
            started,
            // An exempt job's account stands still.
            age: age.max(record.ran),
            spawned_at: record.spawned_at,
            ran: record.ran,
            parked: record.parked,
            needs_waker: record.waker.is_none(),
            cancel: self.phase == Phase::Cancelling,
        };
        (job, terms)
    }

    /// Ends the turn on a post. Gives a waker if the job parked too late for shutdown to see it.
    #[inline(always)]
    pub fn stop(&mut self, post: usize, now: Nanos, report: &mut Report<J>) -> Option<Waker> {
        let end = report.end.take()?;
        let (role, id) = (self.posts[post].role, self.posts[post].id);
        let ran = now.saturating_sub(self.posts[post].started);
        self.posts[post].role = Role::Idle;
        if role == Role::Seated {
            self.jobs.stop(post, now);
        }

        let record = &mut self.jobs[id];
        record.ran += ran;
        if let Some(job) = report.job.take() {
            record.job = Some(job);
        }
        if let Some(waker) = report.waker.take() {
            record.waker = Some(waker);
        }
        let (is_over, mut is_ready, mut missed) = (end == End::Over, record.job.is_some(), None);
        if is_over {
            self.alive -= 1;
            if role != Role::Doomed {
                self.usual_size = with_one_more(self.usual_size, record.ran);
            }
        } else if !is_ready {
            (record.is_parked, record.parked) = (true, record.parked.wrapping_sub(now));
            if self.phase == Phase::Cancelling {
                missed.clone_from(&record.waker);
            }
        } else if self.is_doomed(id) {
            self.doomed.push_back(id);
            is_ready = false;
        }
        self.posts[post].was_preempted = is_ready && end == End::Preempted;
        self.ready -= usize::from(!is_ready && role != Role::Doomed);

        if self.is_member(id) {
            self.stop_member(now, id, role, ran, is_ready);
            if is_over {
                self.remove_member(id);
            }
        } else if is_ready {
            self.jobs.requeue(id);
        } else {
            if role == Role::Seated {
                self.jobs.leave(id);
            }
            if is_over {
                // The job has ended, so dropping its waker runs none of its code.
                self.jobs.close(id);
            }
        }
        missed
    }
}
