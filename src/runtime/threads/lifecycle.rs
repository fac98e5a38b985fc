//! Waiting for the end of a shutdown.

use std::pin::pin;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};
use tokio::sync::Notify;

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
        self.changed.wait_while(&mut self.is_over.lock(), |is_over| !*is_over);
    }

    pub fn wait_for(&self, time: Duration) {
        self.changed.wait_while_for(&mut self.is_over.lock(), |is_over| !*is_over, time);
    }
}
