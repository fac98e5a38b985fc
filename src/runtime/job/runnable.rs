//! The right to poll a job once, and what a waker finds in it.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;

use crate::policy::Id;
use crate::schedule::Ticket;

pub(in crate::runtime) type Runnable = async_task::Runnable<Metadata>;

/// The scheduler that a job belongs to, as its wakers and handles see it.
pub(in crate::runtime) trait Home: Send + Sync {
    fn wake(&self, id: Id, job: Runnable);

    fn abort(&self, ticket: Ticket);

    fn note_departure(&self, ticket: Ticket);

    fn is_alive(&self, ticket: Ticket) -> bool;
}

pub(in crate::runtime) struct Metadata {
    pub home: Arc<dyn Home>,
    /// Relaxed order is enough: it is read by a waker that the end of a poll has synchronised with.
    pub id: AtomicU32,
}
