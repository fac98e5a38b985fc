//! The one word that a checkpoint reads.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

use crate::policy::{NEVER, Nanos};

/// When the job on one worker must give way: `NEVER` while nobody waits.
///
/// It is written only under the hub's lock, and guards no data, so relaxed order is enough.
/// Signals are `'static` so that a checkpoint reaches its own through a plain thread-local pointer.
#[derive(Debug)]
#[repr(align(128))]
pub(super) struct Signal(AtomicU64);

/// The signal of threads that are not running a job.
pub(super) static SILENT: Signal = Signal(AtomicU64::new(NEVER));

/// Signals of schedulers that are gone. They are never freed, only used again.
static UNUSED: Mutex<Vec<&'static Signal>> = Mutex::new(Vec::new());

impl Signal {
    pub fn acquire() -> &'static Self {
        UNUSED.lock().pop().unwrap_or_else(|| Box::leak(Box::new(Self(AtomicU64::new(NEVER)))))
    }

    pub fn release(&'static self) {
        UNUSED.lock().push(self);
    }

    #[inline]
    pub fn deadline(&self) -> Nanos {
        self.0.load(Relaxed)
    }

    #[inline]
    pub fn set(&self, deadline: Nanos) {
        self.0.store(deadline, Relaxed);
    }

    /// Brings the deadline forward, never back.
    #[inline]
    pub fn limit(&self, deadline: Nanos) {
        if deadline < self.deadline() {
            self.set(deadline);
        }
    }
}
