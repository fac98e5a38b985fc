//! `spawn` and `spawn_blocking`, which take the place of tokio's.

mod host;

use std::sync::Arc;

use self::host::Host;
use super::builder::global;
use super::threads::{Shared, current, with_worker_thread};
use super::{JobBuilder, JoinHandle, SpawnError};

/// Runs a future as a job, in place of `tokio::spawn`.
///
/// Inside a job this makes a [sub-job](JobBuilder) on that job's scheduler. Anywhere else, it
/// makes a job on the [global](crate::Builder::build_global) one. It is never refused for overload.
///
/// Like a task, the job uses the timers and sockets of its caller's tokio runtime, and is cancelled
/// when that runtime shuts down. Outside any runtime it uses the scheduler's. To hear of the
/// shutdown, it keeps one idle task on the runtime, and one idle blocking thread while there are
/// [closures](spawn_blocking).
///
/// The handle and its error have the methods of tokio's, but for `id`, and `?` turns the error into
/// an `io::Error`.
///
/// ```
/// # #[tokio::main] async fn main() -> std::io::Result<()> {
/// let job = timeshare::spawn(async {
///     tokio::time::sleep(std::time::Duration::from_millis(1)).await;
///     timeshare::spawn(async { 6 * 7 }).await
/// });
/// assert_eq!(job.await??, 42);
/// # Ok(()) }
/// ```
///
/// # Panics
/// If this is the first use of the global scheduler, and the system will not start its threads.
#[track_caller]
pub fn spawn<F>(future: F) -> JoinHandle<F::Output>
where
    F: Future + Send + 'static,
    F::Output: Send + 'static,
{
    let shared = scheduler();
    let host = Host::current(&shared.tokio);
    let Some((key, future)) = host.receive_future(future) else {
        return JoinHandle::rejected(SpawnError::ShutDown);
    };
    let job = JobBuilder::new(&shared).spawn(future);
    host.abort_at_shutdown(key, job.abort_handle());
    job
}

/// Runs a closure as a job, in place of `tokio::task::spawn_blocking`.
///
/// The scheduler is chosen as by [`spawn`]. The closure has a thread to itself, so it may do what
/// tokio's may: sleep, or call `Handle::block_on`, `blocking_recv` or `blocking_lock`. While it
/// waits, its worker is [handed off](crate::Builder::max_handoffs) to the other jobs. If the
/// scheduler has handoff off, or the `fcfs` policy and no tenants, it keeps the worker.
///
/// As with tokio's, `Handle::current` in the closure is the caller's runtime, and dropping that
/// runtime waits for the closure. Dropping the handle does not stop it. Nor does
/// [`abort`](JoinHandle::abort) once it has started, unless it calls
/// [`blocking_checkpoint`](crate::blocking_checkpoint).
///
/// ```
/// # #[tokio::main] async fn main() -> std::io::Result<()> {
/// let (send, mut receive) = tokio::sync::mpsc::channel(1);
/// let job = timeshare::spawn_blocking(move || receive.blocking_recv());
/// send.send(42).await.unwrap();
/// assert_eq!(job.await?, Some(42));
/// # Ok(()) }
/// ```
///
/// # Panics
/// As [`spawn`].
#[track_caller]
pub fn spawn_blocking<F, R>(closure: F) -> JoinHandle<R>
where
    F: FnOnce() -> R + Send + 'static,
    R: Send + 'static,
{
    let shared = scheduler();
    match Host::current(&shared.tokio).receive_closure(closure) {
        Some(closure) => JobBuilder::new(&shared).spawn_blocking(closure),
        None => JoinHandle::rejected(SpawnError::ShutDown),
    }
}

/// The running job's scheduler, even if its last handle is gone, or else the global one.
fn scheduler() -> Arc<Shared> {
    current::turn()
        .and_then(|_| with_worker_thread(|thread| Arc::clone(&thread.shared)))
        .unwrap_or_else(|| Arc::clone(&global().owner.shared))
}
