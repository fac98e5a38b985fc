//! What passes between the schedule and whatever runs the jobs.

use std::mem::ManuallyDrop;

use super::job::Times;
use super::{Batch, Cause};
use crate::policy::{Id, Nanos};

/// A deadline that has always passed, as for a job that is outranked or cancelled.
pub(crate) const AT_ONCE: Nanos = 0;

/// The schedule's line to the thread that runs one worker's jobs.
pub(crate) trait Link: Default + Clone {
    /// The right to poll a job once.
    type Runnable;
    /// What brings a parked job back, by way of [`Schedule::wake`](super::Schedule::wake).
    type Waker: Clone;

    /// The job must remember this id, and name it when it is woken.
    fn identify(runnable: &Self::Runnable, id: Id);

    /// When the running job must give way.
    fn set_deadline(&self, deadline: Nanos);

    /// Brings that moment forward, never back.
    fn limit_deadline(&self, deadline: Nanos);

    /// When a checkpoint was last seen, if one has been since `since`.
    fn last_checkpoint(&self, since: Nanos) -> Option<Nanos>;

    /// Whether the thread has yet to finish a job of the running one's kind.
    fn is_on_new_thread(&self) -> bool;

    /// What the job said that it was doing, for a stall's report, in the turn that began at `started`.
    fn label(&self, started: Nanos) -> Option<String>;

    /// Gives sole use of the worker's batch.
    fn with_batch<T>(&self, change: impl FnOnce(&mut Batch<Self>) -> T) -> T;
}

/// A job that must now be run. `ManuallyDrop` is for speed: with a destructor the compiler keeps the
/// pair in memory, and copying it is a tenth of each switch.
pub(crate) type Started<L> = (ManuallyDrop<<L as Link>::Runnable>, Turn);

/// One poll of one job.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Turn {
    pub id: Id,
    pub class: u16,
    /// Which of 64 bits stands for the job's kind in a set of kinds. Several kinds may share one.
    pub kind_bit: u8,
    pub started: Nanos,
    /// The job's age at `started`.
    pub age: Nanos,
    pub times: Times,
    /// If there is one, the future is to be dropped and not polled.
    pub cause: Option<Cause>,
    /// If the job parks, the report must have its waker.
    pub needs_waker: bool,
    /// The report goes to the worker's batch first.
    pub is_batched: bool,
    pub was_handed_off: bool,
    /// It is neither essential nor exempt.
    pub may_be_paced: bool,
}

/// How a poll went. A worker keeps one, and the schedule empties it.
pub(crate) struct PollReport<L: Link> {
    /// `None` if there has been no poll since the last report.
    pub end: Option<End>,
    /// The job, if it was woken during its own poll.
    pub runnable: Option<L::Runnable>,
    pub waker: Option<L::Waker>,
    /// When the job last asked to be young again.
    pub reset_at: Option<Nanos>,
    /// The part of the poll for which the system kept its thread from running.
    pub stolen: Nanos,
    /// The CPU time that the poll used, if it was a long call.
    pub call: Option<Nanos>,
    /// The poll was not short, and its thread slept for most of it.
    pub has_slept: bool,
}

impl<L: Link> PollReport<L> {
    pub const EMPTY: Self = Self {
        end: None,
        runnable: None,
        waker: None,
        reset_at: None,
        call: None,
        stolen: 0,
        has_slept: false,
    };
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    Pending,
    /// Pending, because a checkpoint found that its time was up.
    Preempted,
    Finished,
    /// Cancelled, or panicked.
    Failed,
}

impl End {
    #[inline]
    pub fn is_final(self) -> bool {
        matches!(self, Self::Finished | Self::Failed)
    }
}
