//! What passes between a worker's checkpoints and the schedule.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::lock::Mutex;

use crate::policy::{NEVER, Nanos};

/// It guards no data, so relaxed order is enough. Signals are `'static` so that a checkpoint
/// reaches its own through a plain thread-local pointer.
#[derive(Debug)]
#[repr(align(128))]
pub(in crate::runtime) struct Signal {
    /// When the job must give way: `NEVER` while nobody waits. Written by one thread at a time.
    deadline: AtomicU64,
    /// When a checkpoint last found that the job could go on.
    last_checkpoint: AtomicU64,
}

/// Signals that are no longer in use. They are never freed, only used again.
static UNUSED: Mutex<Vec<&'static Signal>> = Mutex::new(Vec::new());

impl Signal {
    const fn new() -> Self {
        Self { deadline: AtomicU64::new(NEVER), last_checkpoint: AtomicU64::new(0) }
    }

    pub fn acquire() -> &'static Self {
        UNUSED.lock().pop().unwrap_or_else(|| Box::leak(Box::new(Self::new())))
    }

    pub fn release(&'static self) {
        UNUSED.lock().push(self);
    }

    #[inline]
    pub fn deadline(&self) -> Nanos {
        self.deadline.load(Relaxed)
    }

    #[inline]
    pub fn set_deadline(&self, deadline: Nanos) {
        self.deadline.store(deadline, Relaxed);
    }

    pub fn last_checkpoint(&self) -> Nanos {
        self.last_checkpoint.load(Relaxed)
    }

    #[inline]
    pub fn note_checkpoint(&self, now: Nanos) {
        self.last_checkpoint.store(now, Relaxed);
    }
}
