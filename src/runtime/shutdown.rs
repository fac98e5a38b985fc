//! Stopping a scheduler.

use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, thread};

use super::threads::{Shared, with_worker_thread};
use crate::schedule::Phase;

/// How long a shutdown with a deadline waits for cancelled jobs that are still running.
const GRACE: Duration = Duration::from_millis(100);
/// The same when the last handle is dropped. Nobody chose a deadline, so it errs on the long side.
const GRACE_ON_DROP: Duration = Duration::from_secs(1);

/// What becomes of the jobs that are alive at [shutdown](crate::Scheduler::shutdown).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shutdown {
    /// Lets them finish, however long that takes. They may spawn further jobs; nobody else may.
    Drain,
    /// Cancels them. A running job ends at its next checkpoint or pending await, and is waited for.
    Cancel,
    /// Drains for this long, and then cancels. A job that is still running 100 ms later is left
    /// behind on its thread: it counts as alive, and is cancelled if it ever gives way.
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
        if !self.is_inside() {
            self.shared.lifecycle.wait();
        }
    }

    /// Whether waiting would mean waiting for oneself.
    fn is_inside(&self) -> bool {
        with_worker_thread(|thread| Arc::ptr_eq(&thread.shared, &self.shared)) == Some(true)
    }
}

impl IntoFuture for Stopping {
    type Output = ();
    type IntoFuture = Pin<Box<dyn Future<Output = ()> + Send>>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move {
            if !self.is_inside() {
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
            own.schedule.close(Phase::Cancelling);
            own.lifecycle.wait_for(GRACE);
            own.lifecycle.end();
        };
        if thread::Builder::new().name("timeshare-stop".to_owned()).spawn(keep_deadline).is_err() {
            shared.schedule.close(Phase::Cancelling);
        }
    }
    Stopping { shared: Arc::clone(shared) }
}

/// The last handle is gone.
pub(super) fn abandon(shared: &Arc<Shared>) {
    if shared.schedule.phase() == Phase::Open && !begin(shared, Shutdown::Cancel).is_inside() {
        shared.lifecycle.wait_for(GRACE_ON_DROP);
    }
}
