//! A job as one allocation: the user's future, guarded, with what its wakers need.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::task::{Context, Poll};
use std::{mem, panic::Location};

use async_task::{ScheduleInfo, WithInfo};
use pin_project_lite::pin_project;

use super::board::{Job, Origin};
use super::current;
use super::shared::Shared;
use crate::policy::Id;
use crate::stats::Outcome;

pub(super) type Runnable = async_task::Runnable<Header>;
pub(super) type Task<T> = async_task::Task<Output<T>, Header>;
pub(super) type Panic = Box<dyn Any + Send>;

/// Relaxed order is enough: `aborted` is read under or after the hub's lock, which the aborter
/// takes after setting it, and `id` is read by a waker that the end of the poll has synchronised with.
pub(super) struct Header {
    pub shared: Arc<Shared>,
    site: &'static Location<'static>,
    id: AtomicU32,
    class: u16,
    aborted: AtomicBool,
}

impl Header {
    /// Says whether this was the first abort.
    pub fn abort(&self) -> bool {
        !self.aborted.swap(true, Relaxed)
    }
}

impl Job for Runnable {
    #[inline]
    fn origin(&self) -> Origin {
        Origin { class: self.metadata().class, site: self.metadata().site }
    }

    #[inline]
    fn is_aborted(&self) -> bool {
        self.metadata().aborted.load(Relaxed)
    }

    fn abort(&self) {
        self.metadata().abort();
    }

    #[inline]
    fn set_id(&self, id: Id) {
        self.metadata().id.store(id, Relaxed);
    }
}

/// An accepted job's `Runnable` is never dropped, only run: cancelling is the job's last poll. So
/// the task always completes, and its handle always gets an output.
pub(super) fn new<F>(shared: Arc<Shared>, origin: Origin, future: F) -> (Runnable, Task<F::Output>)
where
    F: Future<Output: Send + 'static> + Send + 'static,
{
    let Origin { class, site } = origin;
    let header = Header { shared, site, id: AtomicU32::new(0), class, aborted: false.into() };
    // A schedule function with no captures spares async-task a reference count on every wake.
    async_task::Builder::new()
        .metadata(header)
        .spawn(|_| Guarded { future: Some(future) }, WithInfo(schedule))
}

#[inline]
fn schedule(job: Runnable, info: ScheduleInfo) {
    if info.woken_while_running {
        // This is the job's own worker, at the end of a poll that it has yet to bill.
        return current::hand_back(job);
    }
    let (id, home) = (job.metadata().id.load(Relaxed), Arc::as_ptr(&job.metadata().shared));
    // Once queued the job may end at any moment, and take its reference to the scheduler with it.
    // The scheduler's own threads have another at hand.
    let mut job = Some(job);
    current::with_place(|place| {
        if let Some(job) = job.take_if(|_| Arc::as_ptr(&place.shared) == home) {
            place.shared.hub.wake(id, job, current::turn().is_some());
        }
    });
    if let Some(job) = job {
        Arc::clone(&job.metadata().shared).hub.wake(id, job, false);
    }
}

/// Runs a user's code, and swallows a panic in it, which the panic hook has already reported.
pub(super) fn shield(code: impl FnOnce()) {
    if let Err(panic) = panic::catch_unwind(AssertUnwindSafe(code))
        && let Err(again) = panic::catch_unwind(AssertUnwindSafe(|| drop(panic)))
    {
        mem::forget(again);
    }
}

/// Why a job has no value.
pub(super) enum Failure {
    Cancelled,
    Panicked(Panic),
}

/// A job's result. async-task would abort the process if its destructor panicked.
pub(super) struct Output<T>(Result<T, Failure>);

impl<T> Output<T> {
    pub fn take(&mut self) -> Result<T, Failure> {
        mem::replace(&mut self.0, Err(Failure::Cancelled))
    }
}

impl<T> Drop for Output<T> {
    #[inline]
    fn drop(&mut self) {
        shield(|| drop(self.take()));
    }
}

pin_project! {
    /// Keeps the future's panics in, and records how it ended before its handle can see that.
    struct Guarded<F> {
        #[pin]
        future: Option<F>,
    }

    impl<F> PinnedDrop for Guarded<F> {
        // Only a rejected job still has its future here.
        fn drop(this: Pin<&mut Self>) {
            shield(|| this.project().future.set(None));
        }
    }
}

impl<F: Future> Future for Guarded<F> {
    type Output = Output<F::Output>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let mut future = self.project().future;
        let result = match future.as_mut().as_pin_mut().filter(|_| current::begin_poll(cx.waker()))
        {
            None => Err(Failure::Cancelled),
            Some(future) => match panic::catch_unwind(AssertUnwindSafe(|| future.poll(cx))) {
                Ok(Poll::Pending) => {
                    current::suspend(cx.waker());
                    return Poll::Pending;
                }
                Ok(Poll::Ready(value)) => Ok(value),
                Err(panic) => Err(Failure::Panicked(panic)),
            },
        };
        let mut output = Output(result);
        if let Err(panic) = panic::catch_unwind(AssertUnwindSafe(|| future.set(None))) {
            let in_destructor = Output(Err(Failure::Panicked(panic)));
            if !matches!(output.0, Err(Failure::Panicked(_))) {
                output = in_destructor;
            }
        }
        let outcome = match output.0 {
            Ok(_) => Outcome::Finished,
            Err(Failure::Cancelled) => Outcome::Cancelled,
            Err(Failure::Panicked(_)) => Outcome::Panicked,
        };
        current::end(outcome, mem::needs_drop::<F::Output>() || outcome == Outcome::Panicked);
        Poll::Ready(output)
    }
}
