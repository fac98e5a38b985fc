//! A closure as a future, and its checkpoints.

use std::cell::RefCell;
use std::future;
use std::panic::{self, AssertUnwindSafe, Location};
use std::sync::Arc;
use std::task::Poll;

use crate::lock::Mutex;

use crate::policy::{Id, NEVER};
use crate::runtime::job::LONE_TURN;
use crate::runtime::threads::task::{self, shield};
use crate::runtime::threads::{
    Rendezvous, Shared, Use, Work, current, running_job_of, with_worker_thread,
};
use crate::schedule::{AT_ONCE, Place, Request, Ticket};

/// Changing threads costs far more than changing futures, so a closure's turn lasts this many quanta
/// unless it is outranked. It is billed for them.
const QUANTA_PER_TURN: u64 = 5;

thread_local! {
    /// The rendezvous of the closure that this thread is running.
    static RENDEZVOUS: RefCell<Option<Arc<Rendezvous>>> = const { RefCell::new(None) };
}

/// The closure's job has been cancelled. It should return as soon as it can.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the job was cancelled")]
#[non_exhaustive]
pub struct Cancelled;

/// Runs synchronous code as part of the current job, time-sliced at each [`blocking_checkpoint`].
///
/// The closure runs on a [pooled thread](crate::Builder::max_blocking_threads), but only while its
/// job has a worker, so it obeys the same policy and the same worker count as any future. Like a
/// future's poll, one that computes, sleeps or waits with no checkpoint holds the worker until it is
/// [handed off](crate::Builder::max_handoffs). Outside a job it is simply called.
///
/// A closure cannot be stopped from outside. If this future is dropped, as when the job is aborted,
/// its checkpoints return [`Cancelled`]. One that goes on regardless is still time-sliced until
/// shutdown, as a job of the same class and age.
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// use timeshare::{Cancelled, Scheduler, blocking, blocking_checkpoint};
///
/// fn count_odd(numbers: &[u64]) -> Result<usize, Cancelled> {
///     let mut odd = 0;
///     for chunk in numbers.chunks(10_000) {
///         odd += chunk.iter().filter(|number| *number % 2 == 1).count();
///         blocking_checkpoint()?;
///     }
///     Ok(odd)
/// }
///
/// let scheduler = Scheduler::builder().build()?;
/// let job = scheduler.spawn(async {
///     let numbers: Vec<u64> = (0..100_000).collect();
///     blocking(move || count_odd(&numbers)).await
/// });
/// assert_eq!(job.await??, 50_000);
/// # Ok(()) }
/// ```
///
/// # Panics
/// If the closure does, or the operating system will not start a thread for it.
pub async fn blocking<F, T>(closure: F) -> T
where
    F: FnOnce() -> T + Send + 'static,
    T: Send + 'static,
{
    let Some((shared, id)) = job_of_this_future() else { return closure() };
    let permit = match shared.permits.try_take() {
        Some(permit) => permit,
        None => {
            let (_counted, place) = WantingThread::new(&shared, id);
            shared.permits.take(place).await
        }
    };
    // This future may have been moved out of its job while it waited.
    if job_of_this_future().is_none_or(|(now_in, _)| !Arc::ptr_eq(&now_in, &shared)) {
        drop(permit);
        return closure();
    }
    let (rendezvous, result) = (Arc::new(Rendezvous::default()), Arc::new(Mutex::new(None)));
    let (their_rendezvous, their_result) = (Arc::clone(&rendezvous), Arc::clone(&result));
    let (span, tokio) = (tracing::Span::current(), tokio::runtime::Handle::current());
    let work = move || {
        RENDEZVOUS.set(Some(Arc::clone(&their_rendezvous)));
        let _tokio = tokio.enter();
        their_rendezvous.await_turn();
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| span.in_scope(closure)));
        *their_result.lock() = Some(outcome);
        shield(|| drop((their_result, span)));
        RENDEZVOUS.set(None);
        their_rendezvous.leave_turn();
    };
    let started = with_worker_thread(|thread| {
        let purpose = if thread.is_beside_workers() { Use::LongClosure } else { Use::Ordinary };
        let rendezvous = Arc::clone(&rendezvous);
        let when_idle = Box::new(move || {
            rendezvous.finish();
            drop(permit);
        });
        let work = Work { when_idle, ..Work::of_closure(purpose, work) };
        thread.await_thread(|| shared.pool.run(work))
    });
    started
        .expect("this is a turn of that scheduler")
        .expect("cannot start a thread for a blocking closure; lower max_blocking_threads");

    Underway { rendezvous, is_orphan: false }.drive().await;
    let outcome = result.lock().take().expect("a closure that has finished has left its outcome");
    outcome.unwrap_or_else(|panic| panic::resume_unwind(panic))
}

/// `None` outside a job, and inside a closure.
fn job_of_this_future() -> Option<(Arc<Shared>, Id)> {
    let turn = current::turn().filter(|_| RENDEZVOUS.with_borrow(Option::is_none))?;
    with_worker_thread(|thread| (Arc::clone(&thread.shared), turn.id))
}

/// What [`checkpoint`](crate::checkpoint) is to a future, for a closure in [`blocking`]: it blocks
/// while other jobs have their turns. Anywhere else it does nothing.
///
/// # Errors
/// If the job has been cancelled, so that nobody will see the closure's result.
#[inline]
pub fn blocking_checkpoint() -> Result<(), Cancelled> {
    let checked = RENDEZVOUS.try_with(|rendezvous| {
        let rendezvous = rendezvous.borrow();
        let Some(rendezvous) = rendezvous.as_deref() else { return Ok(()) };
        if is_due() && !rendezvous.has_yet_to_hear_of_cancel() {
            rendezvous.give_back();
            rendezvous.await_turn();
        }
        if rendezvous.hear_of_cancel() { Err(Cancelled) } else { Ok(()) }
    });
    checked.unwrap_or(Ok(()))
}

fn is_due() -> bool {
    match current::deadline() {
        NEVER => current::has_run_for(LONE_TURN * QUANTA_PER_TURN),
        AT_ONCE => true,
        deadline => {
            let least = with_worker_thread(|thread| thread.shared.quantum * QUANTA_PER_TURN);
            let started = current::turn().map_or(0, |turn| turn.started);
            current::has_passed(deadline.max(started + least.unwrap_or(0)))
        }
    }
}

/// Counts a job toward the limit on ready jobs while it waits for a thread.
struct WantingThread<'a> {
    shared: &'a Shared,
    job: Ticket,
}

impl<'a> WantingThread<'a> {
    fn new(shared: &'a Shared, id: Id) -> (Self, Place) {
        let (job, place) = shared.schedule.with(|schedule, now| {
            let job = schedule.ticket(id);
            schedule.set_wants_thread(now, job, true);
            (job, schedule.place_of(id))
        });
        (Self { shared, job }, place)
    }
}

impl Drop for WantingThread<'_> {
    fn drop(&mut self) {
        self.shared.schedule.with(|schedule, now| schedule.set_wants_thread(now, self.job, false));
    }
}

/// A closure that has its thread. Polling lends it the job's turn.
struct Underway {
    rendezvous: Arc<Rendezvous>,
    /// The future that started it has been dropped.
    is_orphan: bool,
}

impl Underway {
    async fn drive(self) {
        future::poll_fn(|cx| {
            if self.rendezvous.lend() {
                return Poll::Ready(());
            }
            current::give_way(cx.waker(), true);
            Poll::Pending
        })
        .await;
    }
}

impl Drop for Underway {
    /// Gives a cancelled closure one turn in which to return. If it needs more, a sub-job takes it
    /// over. Where there is no worker to lend, or that job is cancelled too, it runs unchecked.
    fn drop(&mut self) {
        if self.rendezvous.cancel() {
            return;
        }
        let on_worker = with_worker_thread(|thread| {
            (thread.worker < thread.shared.workers).then(|| Arc::clone(&thread.shared))
        });
        match on_worker.flatten().filter(|_| !self.is_orphan && current::turn().is_some()) {
            Some(_) if self.rendezvous.lend() => {}
            Some(shared) => {
                let orphan = Self { rendezvous: Arc::clone(&self.rendezvous), is_orphan: true };
                let (job, task) = task::new(Arc::clone(&shared), orphan.drive());
                let parent = running_job_of(&shared);
                task.detach();
                // Shedding it would only set the closure loose.
                let request =
                    Request { parent, essential: true, ..Request::new(Location::caller()) };
                _ = shared.schedule.admit(job, &request);
            }
            None => self.rendezvous.set_loose(),
        }
    }
}
