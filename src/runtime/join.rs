//! Waiting for a job, and aborting it.

use std::any::Any;
use std::error::Error;
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};
use std::{fmt, io};

use parking_lot::Mutex;
use tokio::task::coop;

use super::SpawnError;
use super::task::{Failure, Panic, Task, shield};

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
    Accepted { task: Task<T>, waker: Waker },
    Rejected(Box<SpawnError>),
    Taken,
}

impl<T> JoinHandle<T> {
    pub(super) fn accepted(task: Task<T>, waker: Waker) -> Self {
        Self(State::Accepted { task, waker })
    }

    pub(super) fn rejected(error: SpawnError) -> Self {
        Self(State::Rejected(Box::new(error)))
    }

    /// Cancels the job at its next checkpoint or pending await, or without another poll if it is
    /// not running. A job that finishes first keeps its result. Its sub-jobs are not affected.
    pub fn abort(&self) {
        if let State::Accepted { task, waker } = &self.0
            && !task.is_finished()
            && task.metadata().abort()
        {
            waker.wake_by_ref();
            task.metadata().shared.hub.with_board(|board| board.notice_abort());
        }
    }

    /// Whether awaiting the handle would give its result at once.
    pub fn is_finished(&self) -> bool {
        match &self.0 {
            State::Accepted { task, .. } => task.is_finished(),
            State::Rejected(_) | State::Taken => true,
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
        let State::Accepted { task, .. } = &mut self.0 else {
            // A loop that spawns and awaits must give way even once every spawn is rejected.
            ready!(coop::poll_proceed(cx)).made_progress();
            let error = self.release().expect("a JoinHandle is not polled after it has resolved");
            return Poll::Ready(Err(JoinError(Cause::Rejected(error))));
        };
        let result = ready!(Pin::new(task).poll(cx)).take();
        self.release();
        Poll::Ready(result.map_err(|failure| match failure {
            Failure::Cancelled => JoinError(Cause::Cancelled),
            Failure::Panicked(panic) => JoinError(Cause::Panicked(Mutex::new(panic))),
        }))
    }
}

impl<T> Drop for JoinHandle<T> {
    fn drop(&mut self) {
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
pub struct JoinError(Cause);

enum Cause {
    Cancelled,
    /// The mutex is only there to make the error `Sync`.
    Panicked(Mutex<Panic>),
    Rejected(SpawnError),
}

impl JoinError {
    /// Whether the job was aborted, shed, or ended or turned away by shutdown.
    pub fn is_cancelled(&self) -> bool {
        matches!(self.0, Cause::Cancelled | Cause::Rejected(SpawnError::ShutDown))
    }

    /// Whether the job's future panicked, in a poll or in its destructor.
    pub fn is_panic(&self) -> bool {
        matches!(self.0, Cause::Panicked(_))
    }

    /// Why the job was never accepted, if it was not.
    pub fn rejection(&self) -> Option<&SpawnError> {
        match &self.0 {
            Cause::Rejected(error) => Some(error),
            Cause::Cancelled | Cause::Panicked(_) => None,
        }
    }

    /// The panic's payload, for [`std::panic::resume_unwind`].
    ///
    /// # Errors
    /// Gives the error back if it is not a panic.
    pub fn try_into_panic(self) -> Result<Box<dyn Any + Send>, Self> {
        match self.0 {
            Cause::Panicked(panic) => Ok(panic.into_inner()),
            other => Err(Self(other)),
        }
    }
}

impl fmt::Display for JoinError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Cause::Cancelled => f.write_str("the job was cancelled"),
            Cause::Rejected(error) => write!(f, "the job was not run: {error}"),
            Cause::Panicked(panic) => {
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
