//! What is kept about a job, from its admission to its end.

use std::panic::Location;

use super::calls::Stage;
use super::ranking::Ranking;
use super::{AccountState, Kind, Link};
use crate::policy::{Account, Id, NEVER, Nanos};

/// Names one job for good. An id alone does not, since it is used again once its job has ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Ticket {
    /// Its place in the order of arrival.
    pub arrival: u64,
    pub id: Id,
}

/// Why a job is cancelled.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cause {
    /// By its handle, with its parent, or by shutdown.
    Aborted,
    TimedOut,
    Shed,
}

/// Where a job is.
///
/// | from | to | when |
/// |---|---|---|
/// | `Unadmitted` | `Waiting`, `Over` | it is admitted, or refused |
/// | `Waiting` | `Running`, `Batched` | a worker takes it |
/// | `Waiting` | `Held` | a worker takes it, and finds that it may be a long call |
/// | `Held` | `Overrunning`, `Waiting` | it gets a slot, or may try a worker |
/// | `Running` | `Overrunning` | its worker is handed off |
/// | `Running`, `Overrunning` | `Waiting`, `Parked`, `Over` | its poll gives way, is pending, or is its last |
/// | `Batched` | `Running`, `Waiting`, `Parked`, `Over` | the batch is recalled |
/// | `Parked` | `Waiting`, `Batched` | it is woken |
/// | `Held`, `Waiting`, or on its way there | `Cancelled` | it has been given a [`Cause`] |
/// | `Cancelled` | `Running` | a worker takes it, to drop its future |
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum JobState {
    /// It is being judged, or stands for a spawner that waits for room.
    Unadmitted,
    Waiting,
    Running {
        worker: u16,
    },
    /// In a worker's [`Batch`](super::Batch), which alone knows what it is doing.
    Batched {
        worker: u16,
    },
    /// It waits unstarted, outside the run queue, so that few long calls compute at once.
    Held,
    /// Running beside the workers: in a slot, or after its worker has gone to another thread.
    Overrunning,
    Parked,
    /// It waits for its future to be dropped.
    Cancelled,
    Over,
}

/// What a job's sojourn is made of. The rest of it was spent queued.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Times {
    pub spawned_at: Nanos,
    pub ran: Nanos,
    /// The total time parked. Parking subtracts the clock's reading and waking adds it, wrapping, so
    /// this is a length only while the job is not parked.
    pub parked: Nanos,
}

impl Times {
    #[inline]
    pub(super) fn park(&mut self, now: Nanos) {
        self.parked = self.parked.wrapping_sub(now);
    }

    #[inline]
    pub(super) fn unpark(&mut self, now: Nanos) {
        // Negative if the waker's clock is behind the worker's.
        self.parked = self.parked.wrapping_add(now).cast_signed().max(0).cast_unsigned();
    }
}

pub(super) struct Job<L: Link> {
    /// A sub-job runs on its leader's. Of its own, only the class, estimate and arrival are used.
    pub account: Account,
    pub account_state: AccountState,
    /// The job whose account it runs on: itself, unless it is a sub-job.
    pub leader: Id,
    pub group: Option<Box<Group>>,
    /// Here while the job waits, and from a wake that comes after a poll has ended but before it
    /// has been reported.
    pub runnable: Option<L::Runnable>,
    /// Lets a parked job be cancelled. Kept from the first park on.
    pub waker: Option<L::Waker>,
    pub site: &'static Location<'static>,
    pub times: Times,
    /// When its time limit runs out.
    pub expires: Nanos,
    pub state: JobState,
    pub kind: Kind,
    pub stage: Stage,
    /// How many of its polls have been pending other than at a checkpoint.
    pub parks: u8,
    pub cause: Option<Cause>,
    /// Whether it counts toward the limit on ready jobs just now.
    pub is_counted: bool,
    pub is_essential: bool,
    /// Whether it is attached to a parent, or has had a job attached to it.
    pub has_attachments: bool,
    pub was_handed_off: bool,
    /// One of its polls has blocked its thread.
    pub has_slept: bool,
    /// Its closures that wait for a thread.
    pub threads_wanted: u32,
}

impl<L: Link> Job<L> {
    #[inline]
    pub fn new(now: Nanos, account: Account, site: &'static Location<'static>) -> Self {
        Self {
            account,
            account_state: AccountState::Out,
            leader: 0,
            group: None,
            runnable: None,
            waker: None,
            site,
            times: Times { spawned_at: now, ran: 0, parked: 0 },
            expires: NEVER,
            state: JobState::Unadmitted,
            kind: Kind::default(),
            stage: Stage::Unproven,
            parks: 0,
            cause: None,
            is_counted: false,
            is_essential: false,
            has_attachments: false,
            was_handed_off: false,
            has_slept: false,
            threads_wanted: 0,
        }
    }
}

/// What a leader keeps about itself and its sub-jobs.
#[derive(Default)]
pub(super) struct Group {
    /// The members that wait, in the order in which they began to.
    pub waiting: Ranking<Id, u64>,
    /// How many waits have begun, which gives each its place in `waiting`.
    pub waits: u64,
    /// The sub-jobs that have not ended.
    pub members: usize,
    /// The members that count toward the limit on ready jobs, the leader among them.
    pub ready: usize,
}
