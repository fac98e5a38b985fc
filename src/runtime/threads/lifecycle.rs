//! Seeing a shutdown through, and waiting for its end.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use crate::lock::{Condvar, Mutex};
use tokio::sync::Notify;

use super::current::with_worker_thread;
use super::shared::Shared;
use crate::schedule::Phase;

/// A destructor that takes longer than this is taken to be stuck.
const LONGEST_DROP: Duration = Duration::from_secs(1);
/// How long dropping the last handle waits for a poll. Nobody chose a deadline, so it is generous.
const PATIENCE_ON_DROP: Duration = Duration::from_secs(1);

/// Lives as long as a user's handle does. Threads and jobs hold `Shared` alone.
pub(in crate::runtime) struct Owner {
    pub shared: Arc<Shared>,
}

impl Drop for Owner {
    fn drop(&mut self) {
        match self.shared.schedule.phase() {
            Phase::Open if self.shared.is_own_thread() => {
                self.shared.schedule.close(Phase::Cancelling)
            }
            Phase::Open => self.shared.cancel_and_wait(PATIENCE_ON_DROP),
            Phase::Draining | Phase::Cancelling => {}
        }
    }
}

impl Shared {
    /// Whether waiting for a shutdown would mean waiting for oneself.
    pub fn is_own_thread(&self) -> bool {
        with_worker_thread(|thread| std::ptr::eq(&*thread.shared, self)) == Some(true)
    }

    /// Cancels every job, and ends the shutdown once the only jobs left are stuck: in a poll for
    /// `patience`, or behind a destructor.
    pub fn cancel_and_wait(&self, patience: Duration) {
        self.schedule.close(Phase::Cancelling);
        let look = || self.schedule.with(|own, _| (own.alive(), own.has_futures_to_drop()));
        let (mut before, mut still_for) = (look().0, Duration::ZERO);
        while !self.lifecycle.wait_for(patience) {
            let (alive, is_dropping) = look();
            still_for = if alive < before { Duration::ZERO } else { still_for + patience };
            if !is_dropping || still_for >= LONGEST_DROP {
                self.recorder.close();
                return self.lifecycle.end();
            }
            before = alive;
        }
    }
}

/// Whether a shutdown is over, for those who wait for it.
#[derive(Default)]
pub(in crate::runtime) struct Lifecycle {
    is_over: Mutex<bool>,
    changed: Condvar,
    ended: Notify,
}

impl Lifecycle {
    pub async fn over(&self) {
        let mut ended = pin!(self.ended.notified());
        ended.as_mut().enable();
        if !*self.is_over.lock() {
            ended.await;
        }
    }

    /// Releases everyone who waits for the shutdown.
    pub fn end(&self) {
        *self.is_over.lock() = true;
        self.changed.notify_all();
        self.ended.notify_waiters();
    }

    pub fn wait(&self) {
        self.changed.wait_while(self.is_over.lock(), |is_over| !*is_over);
    }

    /// Says whether it is over.
    pub fn wait_for(&self, time: Duration) -> bool {
        *self.changed.wait_while_for(self.is_over.lock(), |is_over| !*is_over, time)
    }
}
