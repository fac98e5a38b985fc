//! What one thread shares with the schedule for as long as it holds a worker or makes a call.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::task::Waker;

use super::os::{Demoter, OsThread};
use super::signal::Signal;
use super::sync::Mutex;
use super::task::Runnable;
use crate::policy::{Id, NEVER, Nanos};
use crate::schedule::{self, Batch, Look};

/// The right to poll a job. Loom has one of its own, since it cannot see into async-task.
pub(in crate::runtime) trait Schedulable {
    fn set_id(&self, id: Id);
}

impl Schedulable for Runnable {
    #[inline]
    fn set_id(&self, id: Id) {
        self.metadata().id.store(id, Relaxed);
    }
}

pub(in crate::runtime) struct Link<J: Schedulable = Runnable>(Arc<Inner<J>>);

/// Aligned so that workers share no cache line.
#[repr(align(128))]
struct Inner<J: Schedulable> {
    signal: &'static Signal,
    /// Taken after the schedule's lock, never before. Others want it only for a recall.
    batch: Mutex<Batch<Link<J>>>,
    /// Written under the schedule's lock. A reader that does not hold it may see the handoff late.
    handed_off_at: AtomicU64,
    /// The thread that runs the job: the worker's, or a closure's. It cannot leave while it is
    /// being demoted.
    thread: crate::lock::Mutex<Option<Arc<OsThread>>>,
    /// The thread that was last looked at, and its CPU time then.
    last_look: crate::lock::Mutex<Option<(Arc<OsThread>, Nanos)>>,
    /// The turn is on its way to or from a closure's thread, so `thread` sleeps for no fault of the job's.
    is_passing: AtomicBool,
    is_on_new_thread: AtomicBool,
    /// The start of a turn, and what its job has said of itself.
    label: crate::lock::Mutex<(Nanos, Vec<u8>)>,
}

impl<J: Schedulable> Link<J> {
    pub(super) fn signal(&self) -> &'static Signal {
        self.0.signal
    }

    #[inline]
    pub(super) fn handed_off_at(&self) -> Option<Nanos> {
        Some(self.0.handed_off_at.load(Relaxed)).filter(|&at| at != NEVER)
    }

    pub(super) fn set_handed_off(&self, now: Nanos) {
        self.0.handed_off_at.store(now, Relaxed);
    }

    pub(super) fn replace_thread(&self, thread: Option<Arc<OsThread>>) -> Option<Arc<OsThread>> {
        std::mem::replace(&mut self.0.thread.lock(), thread)
    }

    pub(super) fn set_passing(&self, is_passing: bool) {
        self.0.is_passing.store(is_passing, Relaxed);
    }

    #[inline(always)]
    pub(super) fn set_on_new_thread(&self, is_new: bool) {
        self.0.is_on_new_thread.store(is_new, Relaxed);
    }

    #[cfg(feature = "tower")]
    #[inline]
    pub(super) fn set_label(&self, started: Nanos, text: &[u8]) {
        let mut label = self.0.label.lock();
        label.0 = started;
        text.clone_into(&mut label.1);
    }

    /// Asks the system what the job's thread is doing. `None` if it will not say.
    pub(super) fn look(&self) -> Option<Look> {
        let Some(thread) = self.0.thread.lock().clone() else {
            return Some(Look { cpu: 0, is_asleep: false });
        };
        let (cpu, is_asleep) = thread.activity()?;
        let is_still_its =
            self.0.thread.lock().as_ref().is_some_and(|own| Arc::ptr_eq(own, &thread));
        let is_asleep = is_asleep && is_still_its && !self.0.is_passing.load(Relaxed);
        let before = self.0.last_look.lock().replace((Arc::clone(&thread), cpu));
        let before = before.filter(|(earlier, _)| Arc::ptr_eq(earlier, &thread));
        Some(Look { cpu: before.map_or(0, |(_, before)| cpu.saturating_sub(before)), is_asleep })
    }

    pub(super) fn demote(&self, demoter: &Demoter) {
        let result = self.0.thread.lock().as_ref().map(|thread| demoter.demote(thread));
        if let Some(Err(error)) = result {
            demoter.give_up(&error);
        }
    }
}

impl<J: Schedulable> schedule::Link for Link<J> {
    type Runnable = J;
    type Waker = Waker;

    #[inline]
    fn identify(job: &J, id: Id) {
        job.set_id(id);
    }

    #[inline]
    fn set_deadline(&self, deadline: Nanos) {
        self.0.signal.set_deadline(deadline);
    }

    #[inline]
    fn limit_deadline(&self, deadline: Nanos) {
        if deadline < self.0.signal.deadline() {
            self.set_deadline(deadline);
        }
    }

    fn last_checkpoint(&self, since: Nanos) -> Option<Nanos> {
        Some(self.0.signal.last_checkpoint()).filter(|&at| at > since)
    }

    fn is_on_new_thread(&self) -> bool {
        self.0.is_on_new_thread.load(Relaxed)
    }

    fn label(&self, started: Nanos) -> Option<String> {
        let label = self.0.label.lock();
        (label.0 == started).then(|| String::from_utf8_lossy(&label.1).into_owned())
    }

    #[inline(always)]
    fn with_batch<T>(&self, change: impl FnOnce(&mut Batch<Self>) -> T) -> T {
        change(&mut self.0.batch.lock())
    }
}

impl<J: Schedulable> Default for Link<J> {
    fn default() -> Self {
        Self(Arc::new(Inner {
            signal: Signal::acquire(),
            batch: Mutex::new(Batch::default()),
            handed_off_at: AtomicU64::new(NEVER),
            thread: None.into(),
            last_look: None.into(),
            is_passing: false.into(),
            is_on_new_thread: false.into(),
            label: (NEVER, Vec::new()).into(),
        }))
    }
}

impl<J: Schedulable> Clone for Link<J> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<J: Schedulable> Drop for Inner<J> {
    fn drop(&mut self) {
        self.signal.release();
    }
}
