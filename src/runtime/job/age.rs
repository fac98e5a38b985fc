//! The current job's age.

use std::time::Duration;

use crate::runtime::clock;
use crate::runtime::threads::{current, with_worker_thread};

/// The time that the current job has spent on a worker so far, or `None` outside a job.
///
/// A job and its sub-jobs have one age between them.
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// use std::time::Duration;
///
/// let scheduler = timeshare::Scheduler::builder().build()?;
/// let age = scheduler.spawn(async {
///     std::thread::sleep(Duration::from_millis(2)); // holds its worker, as CPU work does
///     timeshare::age()
/// });
/// assert!(age.await?.unwrap() > Duration::from_millis(1));
/// assert_eq!(timeshare::age(), None);
/// # Ok(()) }
/// ```
pub fn age() -> Option<Duration> {
    let (turn, now) = (current::turn()?, clock::now());
    let aged = with_worker_thread(|thread| thread.aged(&turn, now))?;
    Some(Duration::from_nanos(match current::reset_at() {
        Some(reset_at) => aged.min(now.saturating_sub(reset_at)),
        None => aged.saturating_add(turn.age),
    }))
}

/// Makes the current job young again, with its sub-jobs. Outside a job it does nothing.
///
/// A job that lives long, such as a loop that consumes a queue, would otherwise grow old and stay
/// slow. Call this when one message is done, *before* waiting for the next: the job then wakes as a
/// young one. Its size in the statistics is still all the time that it has run.
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// use std::time::Duration;
///
/// let (scheduler, hour) = (timeshare::Scheduler::builder().build()?, Duration::from_secs(3600));
/// let (send, mut messages) = tokio::sync::mpsc::unbounded_channel();
/// let consumer = scheduler.job().age(hour).spawn(async move {
///     while let Some(message) = messages.recv().await {
///         println!("{message}");
///         timeshare::reset_age();
///     }
///     timeshare::age()
/// });
/// send.send("hello")?;
/// drop(send);
/// assert!(consumer.await? < Some(hour));
/// # Ok(()) }
/// ```
pub fn reset_age() {
    if current::turn().is_some() {
        current::note_reset();
    }
}
