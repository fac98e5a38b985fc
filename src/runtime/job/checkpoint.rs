//! The places where a job gives way.

use std::future;
use std::mem;
use std::task::{Context, Poll};

use crate::policy::{NEVER, Nanos};
use crate::runtime::threads::current;
use crate::schedule::AT_ONCE;

/// Even a job that nobody waits for is pending this often, so that a timeout or a `select!` around
/// its work is polled.
pub(in crate::runtime) const LONE_TURN: Nanos = 1_000_000;

/// Lets another job have the worker, if the policy says that one should.
///
/// Code with no checkpoints is [handed off](crate::Builder::max_handoffs), which takes a millisecond
/// and a thread. A checkpoint makes the wait tens of microseconds, and lets the job be cancelled.
/// Put one in a loop that can run long, about every 10 to 100 µs of work. While no job waits it
/// seldom reads more than one word, and while one does it reads the clock too. Outside a job it does
/// nothing. It is also where an aborted job ends.
///
/// With no job waiting it is still pending after 1 ms and at most 32 further checkpoints, so a
/// `timeout` or a `select!` around the work takes effect.
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let scheduler = timeshare::Scheduler::builder().build()?;
/// let sum = scheduler.spawn(async {
///     let mut sum = 0_u64;
///     for chunk in 0..100 {
///         sum += (chunk * 1000..(chunk + 1) * 1000).sum::<u64>();
///         timeshare::checkpoint().await;
///     }
///     sum
/// });
/// assert_eq!(sum.await?, 4_999_950_000);
/// # Ok(()) }
/// ```
#[inline]
pub fn checkpoint() -> impl Future<Output = ()> + Send + Sync + Unpin {
    let mut has_given_way = false;
    future::poll_fn(
        #[inline(always)]
        move |cx| poll_checkpoint(&mut has_given_way, cx),
    )
}

/// Ends the job's turn, however much of it is left. The policy may well choose the same job again.
///
/// Prefer [`checkpoint`], which costs far less. Outside a job this yields to whatever polls it.
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let scheduler = timeshare::Scheduler::builder().build()?;
/// let endless = scheduler.spawn(async { loop { timeshare::yield_now().await } });
/// endless.abort();
/// assert!(endless.await.is_err_and(|error| error.is_cancelled()));
/// # Ok(()) }
/// ```
#[inline]
pub fn yield_now() -> impl Future<Output = ()> + Send + Sync + Unpin {
    let mut has_given_way = false;
    future::poll_fn(move |cx| {
        if mem::replace(&mut has_given_way, true) {
            return Poll::Ready(());
        }
        current::give_way(cx.waker(), false);
        Poll::Pending
    })
}

/// Pending at most once in a row, so that a nested executor, which polls again at once, gets past.
#[inline(always)]
pub(super) fn poll_checkpoint(has_given_way: &mut bool, cx: &mut Context<'_>) -> Poll<()> {
    let deadline = current::deadline();
    let may_go_on =
        mem::take(has_given_way) || deadline == NEVER && !current::has_run_for(LONE_TURN);
    if may_go_on || !give_way_if_due(deadline, cx) {
        return Poll::Ready(());
    }
    *has_given_way = true;
    Poll::Pending
}

/// A job with no deadline comes here only at the end of a lone turn.
#[cold]
fn give_way_if_due(deadline: Nanos, cx: &mut Context<'_>) -> bool {
    let is_due = matches!(deadline, AT_ONCE | NEVER) || current::has_passed(deadline);
    if is_due {
        current::give_way(cx.waker(), true);
    }
    is_due
}
