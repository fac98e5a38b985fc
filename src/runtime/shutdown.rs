//! Stopping a scheduler.

use std::fmt;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};
use tokio::sync::Notify;

use super::board::Phase;
use super::current;
use super::shared::Shared;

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
            let lifecycle = &self.shared.lifecycle;
            lifecycle.changed.wait_while(&mut lifecycle.state.lock(), |state| !state.over);
        }
    }

    /// Whether waiting would mean waiting for oneself.
    fn is_inside(&self) -> bool {
        current::with_place(|place| Arc::ptr_eq(&place.shared, &self.shared)) == Some(true)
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

/// A shutdown's deadlines, which the monitor keeps, and its end.
#[derive(Default)]
pub(super) struct Lifecycle {
    state: Mutex<State>,
    changed: Condvar,
    ended: Notify,
}

#[derive(Default)]
struct State {
    cancel_at: Option<Instant>,
    give_up_at: Option<Instant>,
    over: bool,
}

impl Lifecycle {
    pub async fn over(&self) {
        let mut ended = pin!(self.ended.notified());
        ended.as_mut().enable();
        if !self.state.lock().over {
            ended.await;
        }
    }

    /// Releases everyone who waits for the shutdown.
    pub fn end(&self) {
        self.state.lock().over = true;
        self.changed.notify_all();
        self.ended.notify_waiters();
    }

    /// Whether the time to cancel has come. Says so once.
    pub fn take_cancel(&self, now: Instant) -> bool {
        self.state.lock().cancel_at.take_if(|at| *at <= now).is_some()
    }

    /// Whether the time to stop waiting has come. Says so once.
    pub fn take_give_up(&self, now: Instant) -> bool {
        self.state.lock().give_up_at.take_if(|at| *at <= now).is_some()
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        let state = self.state.lock();
        earliest(state.cancel_at, state.give_up_at)
    }

    /// A time too far off to represent is never.
    fn schedule(&self, drain: Duration, grace: Duration) {
        let cancel_at = Instant::now().checked_add(drain);
        let mut state = self.state.lock();
        state.give_up_at =
            earliest(state.give_up_at, cancel_at.and_then(|at| at.checked_add(grace)));
        state.cancel_at = earliest(state.cancel_at, cancel_at);
    }
}

pub(super) fn earliest(a: Option<Instant>, b: Option<Instant>) -> Option<Instant> {
    a.into_iter().chain(b).min()
}

pub(super) fn begin(shared: &Arc<Shared>, how: Shutdown) -> Stopping {
    if let Shutdown::DrainFor(drain) = how {
        shared.lifecycle.schedule(drain, GRACE);
    }
    shared.hub.close(if how == Shutdown::Cancel { Phase::Cancelling } else { Phase::Draining });
    Stopping { shared: Arc::clone(shared) }
}

/// The last handle is gone.
pub(super) fn abandon(shared: &Arc<Shared>) {
    if shared.hub.with_board(|board| board.phase()) == Phase::Open {
        shared.lifecycle.schedule(Duration::ZERO, GRACE_ON_DROP);
        begin(shared, Shutdown::Cancel).wait();
    }
}
