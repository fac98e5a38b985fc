//! Waiting for a job, and aborting it.

use std::any::Any;
use std::error::Error;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll, ready};
use std::{fmt, io};

use tokio::task::coop;

use super::SpawnError;
use super::threads::Shared;
use super::threads::task::{Failure, Panic, Task, shield};
use crate::lock::Mutex;
use crate::schedule::{Cause, Ticket};

/// A job's result, to be awaited. Dropping the handle detaches the job, which runs on.
///
/// The handle always resolves, and by then the job's future has been dropped and the job is counted
/// in [`Scheduler::snapshot`](crate::Scheduler::snapshot).
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let scheduler = timeshare::Scheduler::builder().build()?;
/// assert_eq!(scheduler.spawn(async { 6 * 7 }).await?, 42);
///
/// let endless = scheduler.spawn(std::future::pending::<()>());
/// endless.abort();
/// assert!(endless.await.unwrap_err().is_cancelled());
/// # Ok(()) }
/// ```
pub struct JoinHandle<T>(State<T>);

enum State<T> {
    /// A job's end reaches this handle a moment before it reaches the schedule. `is_seen_ended`
    /// tells its abort handles, so that none calls the job unfinished once this handle has seen it end.
    Accepted {
        task: Task<T>,
        ticket: Ticket,
        is_seen_ended: OnceLock<Arc<AtomicBool>>,
        is_awaited: bool,
    },
    Rejected(Box<SpawnError>),
    Taken,
}

impl<T> JoinHandle<T> {
    pub(super) fn accepted(task: Task<T>, ticket: Ticket) -> Self {
        Self(State::Accepted { task, ticket, is_seen_ended: OnceLock::new(), is_awaited: false })
    }

    pub(super) fn rejected(error: SpawnError) -> Self {
        Self(State::Rejected(Box::new(error)))
    }

    /// Cancels the job at its next checkpoint or pending await, or without another poll if it is
    /// not running. A job that finishes first keeps its result. Of its sub-jobs, only the
    /// [attached](crate::JobBuilder::attached) ones are cancelled with it.
    pub fn abort(&self) {
        if let State::Accepted { task, ticket, .. } = &self.0
            && !task.is_finished()
        {
            task.metadata().shared.schedule.with(|schedule, now| schedule.abort(now, *ticket));
        }
    }

    /// A handle that can abort the job, and that can be cloned and kept while this one is awaited.
    pub fn abort_handle(&self) -> AbortHandle {
        match &self.0 {
            State::Accepted { task, ticket, is_seen_ended, .. } if !task.is_finished() => {
                let is_seen_ended = Arc::clone(is_seen_ended.get_or_init(Arc::default));
                AbortHandle(Some((Arc::clone(&task.metadata().shared), *ticket, is_seen_ended)))
            }
            _ => AbortHandle(None),
        }
    }

    /// Whether awaiting the handle would give its result at once.
    pub fn is_finished(&self) -> bool {
        let State::Accepted { task, .. } = &self.0 else { return true };
        let is_finished = task.is_finished();
        if is_finished {
            self.tell_abort_handles();
        }
        is_finished
    }

    fn tell_abort_handles(&self) {
        if let State::Accepted { is_seen_ended, .. } = &self.0 {
            is_seen_ended.get().inspect(|flag| flag.store(true, Relaxed));
        }
    }

    fn release(&mut self) -> Option<SpawnError> {
        match std::mem::replace(&mut self.0, State::Taken) {
            State::Accepted { task, .. } => task.detach(),
            State::Rejected(error) => return Some(*error),
            State::Taken => {}
        }
        None
    }
}

impl<T> Future for JoinHandle<T> {
    type Output = Result<T, JoinError>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let State::Accepted { task, is_awaited, .. } = &mut self.0 else {
            // A loop that spawns and awaits must give way even once every spawn is rejected.
            ready!(coop::poll_proceed(cx)).made_progress();
            let error = self.release().expect("a JoinHandle is not polled after it has resolved");
            return Poll::Ready(Err(JoinError(Reason::Rejected(error))));
        };
        *is_awaited = true;
        let result = ready!(Pin::new(task).poll(cx)).take();
        self.tell_abort_handles();
        self.release();
        Poll::Ready(result.map_err(|failure| match failure {
            Failure::Cancelled(cause) => JoinError(Reason::Cancelled(cause)),
            Failure::Panicked(panic) => JoinError(Reason::Panicked(Mutex::new(panic))),
        }))
    }
}

impl<T> Drop for JoinHandle<T> {
    fn drop(&mut self) {
        // Somebody has given up waiting, as when a `timeout` fires. That may be a sign of overload.
        if let State::Accepted { task, ticket, is_awaited: true, .. } = &self.0
            && !task.is_finished()
        {
            task.metadata()
                .shared
                .schedule
                .with(|schedule, now| schedule.note_departure(now, *ticket));
        }
        // Nobody will see this error, and unlike the others it is a mistake in the program.
        if let Some(error @ SpawnError::UnknownClass { .. }) = self.release() {
            shield(|| tracing::error!("a job was not run: {error}"));
        }
    }
}

impl<T> fmt::Debug for JoinHandle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JoinHandle").field("finished", &self.is_finished()).finish()
    }
}

/// The right to abort a job, without the right to its result. Dropping it does nothing.
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let scheduler = timeshare::Scheduler::builder().build()?;
/// let endless = scheduler.spawn(std::future::pending::<()>());
/// let handle = endless.abort_handle();
/// handle.abort();
/// assert!(endless.await.unwrap_err().is_cancelled() && handle.is_finished());
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct AbortHandle(Option<(Arc<Shared>, Ticket, Arc<AtomicBool>)>);

impl AbortHandle {
    /// As [`JoinHandle::abort`].
    pub fn abort(&self) {
        if let Some((shared, ticket, _)) = &self.0 {
            shared.schedule.with(|schedule, now| schedule.abort(now, *ticket));
        }
    }

    /// Whether the job has ended, or was never accepted.
    pub fn is_finished(&self) -> bool {
        let Some((shared, ticket, is_seen_ended)) = &self.0 else { return true };
        is_seen_ended.load(Relaxed)
            || !shared.schedule.with(|schedule, now| schedule.has_not_ended(now, *ticket))
    }
}

// No panic leaves a scheduler half changed.
impl UnwindSafe for AbortHandle {}
impl RefUnwindSafe for AbortHandle {}

impl fmt::Debug for AbortHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AbortHandle").field("finished", &self.is_finished()).finish()
    }
}

/// Why a job gave no value.
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let scheduler = timeshare::Scheduler::builder().build()?;
/// let error = scheduler.spawn(async { panic!("no luck") }).await.unwrap_err();
/// assert!(error.is_panic());
/// assert_eq!(error.to_string(), "the job panicked: no luck");
/// # Ok(()) }
/// ```
pub struct JoinError(Reason);

enum Reason {
    Cancelled(Cause),
    /// The mutex is only there to make the error `Sync`.
    Panicked(Mutex<Panic>),
    Rejected(SpawnError),
}

impl JoinError {
    /// Whether the job was aborted, timed out, shed, or ended or turned away by shutdown.
    pub fn is_cancelled(&self) -> bool {
        matches!(self.0, Reason::Cancelled(_) | Reason::Rejected(SpawnError::ShutDown))
    }

    /// Whether the job was cancelled by its [time limit](crate::JobBuilder::timeout).
    pub fn is_timeout(&self) -> bool {
        matches!(self.0, Reason::Cancelled(Cause::TimedOut))
    }

    /// Whether the job was cancelled to [make room](crate::Builder::shed_old_jobs) for another.
    pub fn is_shed(&self) -> bool {
        matches!(self.0, Reason::Cancelled(Cause::Shed))
    }

    /// Whether the job's future panicked, in a poll or in its destructor.
    pub fn is_panic(&self) -> bool {
        matches!(self.0, Reason::Panicked(_))
    }

    /// Why the job was never accepted, if it was not.
    pub fn rejection(&self) -> Option<&SpawnError> {
        match &self.0 {
            Reason::Rejected(error) => Some(error),
            Reason::Cancelled(_) | Reason::Panicked(_) => None,
        }
    }

    /// The panic's payload, for [`std::panic::resume_unwind`].
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let scheduler = timeshare::Scheduler::builder().build()?;
    /// let error = scheduler.spawn(async { panic!("no luck") }).await.unwrap_err();
    /// assert_eq!(error.into_panic().downcast_ref(), Some(&"no luck"));
    /// # Ok(()) }
    /// ```
    ///
    /// # Panics
    /// If the job did not panic. See [`is_panic`](Self::is_panic).
    #[track_caller]
    pub fn into_panic(self) -> Box<dyn Any + Send> {
        self.try_into_panic().expect("only the error of a job that panicked has a payload")
    }

    /// As [`into_panic`](Self::into_panic), for an error of any kind.
    ///
    /// # Errors
    /// Gives the error back if it is not a panic.
    pub fn try_into_panic(self) -> Result<Box<dyn Any + Send>, Self> {
        match self.0 {
            Reason::Panicked(panic) => Ok(panic.into_inner()),
            other => Err(Self(other)),
        }
    }
}

impl fmt::Display for JoinError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Reason::Cancelled(Cause::TimedOut) => f.write_str("the job ran out of time"),
            Reason::Cancelled(Cause::Shed) => {
                f.write_str("the job was cancelled to make room for others")
            }
            Reason::Cancelled(Cause::Aborted) => f.write_str("the job was cancelled"),
            Reason::Rejected(error) => write!(f, "the job was not run: {error}"),
            Reason::Panicked(panic) => {
                let panic = panic.lock();
                let text = panic.downcast_ref::<String>().map(String::as_str);
                match text.or_else(|| panic.downcast_ref::<&str>().copied()) {
                    Some(message) => write!(f, "the job panicked: {message}"),
                    None => f.write_str("the job panicked"),
                }
            }
        }
    }
}

impl fmt::Debug for JoinError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "JoinError({self})")
    }
}

impl Error for JoinError {}

impl From<JoinError> for io::Error {
    fn from(error: JoinError) -> Self {
        Self::other(error)
    }
}
