//! Stopping a scheduler.

use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, thread};

use super::threads::Shared;
use crate::schedule::Phase;

/// How long a shutdown with a deadline waits for cancelled jobs that are still running.
const PATIENCE: Duration = Duration::from_millis(100);

/// What becomes of the jobs that are alive at [shutdown](crate::Scheduler::shutdown).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shutdown {
    /// Lets them finish, however long that takes. They may spawn further jobs; nobody else may.
    Drain,
    /// Cancels them. A running job ends at its next checkpoint or pending await, and is waited for.
    Cancel,
    /// Drains for this long, and then cancels. A job that is still in a poll 100 ms later is left
    /// behind on its thread: it counts as alive, and is cancelled if it ever gives way, but no hook
    /// hears of that. Every other future is dropped first, unless a destructor takes over a second.
    DrainFor(Duration),
}

/// A shutdown that is under way. Await it, or [`wait`](Self::wait) for it, to know that every job's
/// future has been dropped. Inside one of the scheduler's own jobs, neither waits.
#[must_use = "shutdown goes on in the background unless this is awaited or waited for"]
pub struct Stopping {
    shared: Arc<Shared>,
}

impl Stopping {
    /// Blocks this thread until the shutdown is over. In async code, await it instead: jobs may
    /// need this thread to drive their timers and sockets.
    pub fn wait(self) {
        if !self.shared.is_own_thread() {
            self.shared.lifecycle.wait();
        }
    }
}

impl IntoFuture for Stopping {
    type Output = ();
    type IntoFuture = Pin<Box<dyn Future<Output = ()> + Send>>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move {
            if !self.shared.is_own_thread() {
                self.shared.lifecycle.over().await;
            }
        })
    }
}

impl fmt::Debug for Stopping {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stopping").field("scheduler", &self.shared.name).finish_non_exhaustive()
    }
}

pub(super) fn begin(shared: &Arc<Shared>, how: Shutdown) -> Stopping {
    shared.schedule.close(if how == Shutdown::Cancel {
        Phase::Cancelling
    } else {
        Phase::Draining
    });
    if let Shutdown::DrainFor(drain) = how {
        // Every other thread runs users' code, if only destructors, and may be stuck in it.
        let own = Arc::clone(shared);
        let keep_deadline = move || {
            own.lifecycle.wait_for(drain);
            own.cancel_and_wait(PATIENCE);
        };
        if thread::Builder::new().name("timeshare-stop".to_owned()).spawn(keep_deadline).is_err() {
            shared.schedule.close(Phase::Cancelling);
        }
    }
    Stopping { shared: Arc::clone(shared) }
}
