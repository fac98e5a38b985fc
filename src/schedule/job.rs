//! What is kept about a job, from its admission to its end.

use std::collections::BTreeSet;
use std::panic::Location;

use super::Link;
use crate::policy::{Id, NEVER, Nanos};

/// Names one job for good, where its id is used again after it has ended.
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
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum JobState {
    Waiting,
    Running {
        worker: u16,
    },
    /// In a worker's [`Batch`](super::Batch), which alone knows what it is doing.
    Batched {
        worker: u16,
    },
    /// Running still, though its worker has gone to another thread.
    Overrunning,
    Parked,
    /// Cancelled, and waiting for its future to be dropped.
    Cancelled,
    Over,
}

/// Where an account is. A sub-job's own is always `Out`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum AccountState {
    Out,
    /// A queue cannot give up an account before its turn. So one may stay here with no waiting job,
    /// and is then dropped when its turn comes.
    Queued,
    Running {
        worker: u16,
    },
    /// A member of its queue that is neither queued nor running: between two steps, or in a batch.
    Stopped,
    /// Set aside by triage.
    Suspended,
}

/// What a job's sojourn is made of. The rest of it was spent queued.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Times {
    pub spawned_at: Nanos,
    pub ran: Nanos,
    /// While the job is parked, the moment at which it parked is taken off this.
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
    /// Here while the job waits, and from a wake that comes after a poll has ended but before it
    /// has been reported.
    pub runnable: Option<L::Runnable>,
    /// Lets a parked job be cancelled. Kept from the first park on.
    pub waker: Option<L::Waker>,
    pub site: &'static Location<'static>,
    pub times: Times,
    /// When its time limit runs out.
    pub expires: Nanos,
    /// When it last began to wait, by the floor's clock.
    pub queued_at: Nanos,
    pub leader: Id,
    pub state: JobState,
    pub cause: Option<Cause>,
    /// Whether it counts toward the limit on ready jobs just now.
    pub is_counted: bool,
    pub is_essential: bool,
    /// Whether it is attached to a parent, or has had a job attached to it.
    pub has_attachments: bool,
    pub was_handed_off: bool,

    // The rest is about the account.
    pub account_state: AccountState,
    pub group: Option<Box<Group>>,
    /// Time that its jobs ran outside the policy's turns, and that is not yet in its age.
    pub unbilled: Nanos,
    /// Its age is to start again from `unbilled`.
    pub is_reset: bool,
    /// Triage has chosen to finish it.
    pub is_favoured: bool,
    /// The level in which the floor lists it, or 0, and the number of that listing.
    pub listed_in: u8,
    pub listing: u32,
}

impl<L: Link> Job<L> {
    #[inline]
    pub fn new(now: Nanos, site: &'static Location<'static>) -> Self {
        Self {
            runnable: None,
            waker: None,
            site,
            times: Times { spawned_at: now, ran: 0, parked: 0 },
            expires: NEVER,
            queued_at: 0,
            leader: 0,
            state: JobState::Parked,
            cause: None,
            is_counted: false,
            is_essential: false,
            has_attachments: false,
            was_handed_off: false,
            account_state: AccountState::Out,
            group: None,
            unbilled: 0,
            is_reset: false,
            is_favoured: false,
            listed_in: 0,
            listing: 0,
        }
    }
}

/// What a leader keeps about itself and its sub-jobs.
#[derive(Default)]
pub(super) struct Group {
    /// By when each began to wait.
    pub waiting: BTreeSet<(Nanos, Id)>,
    /// The sub-jobs that have not ended.
    pub members: usize,
    /// The members that count toward the limit on ready jobs, the leader among them.
    pub ready: usize,
}
