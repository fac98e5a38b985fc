//! A job as one allocation: the user's future, guarded, with what its wakers need.

use std::any::Any;
use std::mem;
use std::panic::{self, AssertUnwindSafe};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::task::{Context, Poll};

use async_task::{ScheduleInfo, WithInfo};
use pin_project_lite::pin_project;

use super::current;
use super::shared::Shared;
use crate::runtime::clock;
use crate::schedule::Cause;
use crate::stats::Outcome;

/// What a waker finds in a job.
pub(in crate::runtime) struct Metadata {
    pub shared: Arc<Shared>,
    /// Relaxed order is enough: it is read by a waker that the end of a poll has synchronised with.
    pub id: AtomicU32,
}

/// The right to poll a job once.
pub(in crate::runtime) type Runnable = async_task::Runnable<Metadata>;
pub(in crate::runtime) type Task<T> = async_task::Task<Output<T>, Metadata>;
pub(in crate::runtime) type Panic = Box<dyn Any + Send>;

/// An accepted job's `Runnable` is never dropped, only run: cancelling is the job's last poll. So
/// the task always completes, and its handle always gets an output.
pub(in crate::runtime) fn new<F>(shared: Arc<Shared>, future: F) -> (Runnable, Task<F::Output>)
where
    F: Future<Output: Send + 'static> + Send + 'static,
{
    // A schedule function with no captures spares async-task a reference count on every wake.
    async_task::Builder::new()
        .metadata(Metadata { shared, id: AtomicU32::new(0) })
        .spawn(|_| Guarded { future: Some(future) }, WithInfo(schedule))
}

#[inline]
fn schedule(job: Runnable, info: ScheduleInfo) {
    if info.woken_while_running {
        // This is the job's own worker, at the end of a poll that it has yet to bill.
        return current::hand_back(job);
    }
    // Once queued the job may end at any moment, and take its reference to the scheduler with it.
    // The scheduler's own threads have another at hand.
    let (id, mut job) = (job.metadata().id.load(Relaxed), Some(job));
    current::with_worker_thread(|thread| job = job.take().and_then(|job| thread.wake(id, job)));
    if let Some(job) = job {
        Arc::clone(&job.metadata().shared).schedule.wake(clock::now(), id, job, None);
    }
}

/// Runs a user's code, and swallows a panic in it, which the panic hook has already reported.
pub(in crate::runtime) fn shield(code: impl FnOnce()) {
    if let Err(panic) = panic::catch_unwind(AssertUnwindSafe(code))
        && let Err(again) = panic::catch_unwind(AssertUnwindSafe(|| drop(panic)))
    {
        mem::forget(again);
    }
}

/// Why a job has no value.
pub(in crate::runtime) enum Failure {
    Cancelled(Cause),
    Panicked(Panic),
}

/// A job's result. async-task would abort the process if its destructor panicked.
pub(in crate::runtime) struct Output<T>(Result<T, Failure>);

impl<T> Output<T> {
    pub fn take(&mut self) -> Result<T, Failure> {
        mem::replace(&mut self.0, Err(Failure::Cancelled(Cause::Aborted)))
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
        let result = match (current::begin_poll(cx.waker()), future.as_mut().as_pin_mut()) {
            (Some(cause), _) => Err(Failure::Cancelled(cause)),
            (None, None) => unreachable!("a task is not polled after it has ended"),
            (None, Some(future)) => match panic::catch_unwind(AssertUnwindSafe(|| future.poll(cx)))
            {
                Ok(Poll::Pending) => {
                    current::note_pending(cx.waker());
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
            Err(Failure::Cancelled(Cause::Aborted)) => Outcome::Cancelled,
            Err(Failure::Cancelled(Cause::TimedOut)) => Outcome::TimedOut,
            Err(Failure::Cancelled(Cause::Shed)) => Outcome::Shed,
            Err(Failure::Panicked(_)) => Outcome::Panicked,
        };
        current::end(outcome, mem::needs_drop::<F::Output>() || outcome == Outcome::Panicked);
        Poll::Ready(output)
    }
}
