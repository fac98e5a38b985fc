//! Watching an experiment from another thread, and stopping it.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::lock::Mutex;

/// Shows how far an experiment has come, and stops it early. Clones share one state.
#[derive(Debug, Clone, Default)]
pub struct Progress {
    stop: Arc<AtomicBool>,
    position: Arc<Mutex<(&'static str, f64)>>,
}

impl Progress {
    /// Stops the experiment once `flag` is set, as a signal handler might do. It then returns what
    /// it has measured so far.
    pub fn stopped_by(flag: Arc<AtomicBool>) -> Self {
        Self { stop: flag, ..Self::default() }
    }

    /// Sets the flag.
    pub fn stop(&self) {
        self.stop.store(true, Relaxed);
    }

    /// Whether the flag has been set.
    pub fn is_stopped(&self) -> bool {
        self.stop.load(Relaxed)
    }

    /// What the experiment is doing, and how much of that is done, from 0 to 1.
    pub fn position(&self) -> (&'static str, f64) {
        *self.position.lock()
    }

    /// For a part of the work that stops with the whole, but whose position is not shown.
    pub(in crate::harness) fn unwatched(&self) -> Self {
        Self::stopped_by(Arc::clone(&self.stop))
    }

    /// Never waits for a reader, since a load generator must keep time.
    pub(in crate::harness) fn report(&self, stage: &'static str, done: f64) {
        if let Some(mut position) = self.position.try_lock() {
            *position = (stage, done.min(1.0));
        }
    }
}
