//! The job that this thread is running, and what passes between its poll and its worker.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::task::Waker;

use super::link::Link;
use super::signal::Signal;
use super::task::Runnable;
use super::worker_thread::WorkerThread;
use crate::policy::{NEVER, Nanos};
use crate::runtime::clock;
use crate::schedule::{Cause, End, PollReport, Started, Turn};
use crate::stats::Outcome;

const CHECKPOINTS_PER_LOOK: u32 = 32;

/// What a thread keeps about the job that it is running.
struct CurrentTurn {
    signal: Cell<Option<&'static Signal>>,
    /// The checkpoints to go before one reads the clock for a job that has no deadline.
    until_look: Cell<u32>,
    turn: Cell<Option<Turn>>,
    /// Identifies the job's own waker among those of combinators and nested executors.
    waker_address: Cell<usize>,
    /// The job may park, and the schedule has no waker for it.
    needs_waker: Cell<bool>,
    end: Cell<End>,
    /// When the job ended, if nothing more is done for it after that.
    ended_at: Cell<Option<Nanos>>,
    reset_at: Cell<Option<Nanos>>,
}

thread_local! {
    // With no destructor, it is reached with no check of whether it is still alive.
    static CURRENT: CurrentTurn = const {
        CurrentTurn {
            signal: Cell::new(None),
            until_look: Cell::new(0),
            turn: Cell::new(None),
            waker_address: Cell::new(0),
            needs_waker: Cell::new(false),
            end: Cell::new(End::Pending),
            ended_at: Cell::new(None),
            reset_at: Cell::new(None),
        }
    };
    static WORKER_THREAD: RefCell<Option<Arc<WorkerThread>>> = const { RefCell::new(None) };
    static YIELDED: Cell<Option<Runnable>> = const { Cell::new(None) };
    static WAKER: Cell<Option<Waker>> = const { Cell::new(None) };
}

/// `try_with` is the one accessor that is inlined into other crates. The rest cost a call, which is
/// most of a checkpoint.
#[inline(always)]
fn current<T>(read: impl FnOnce(&CurrentTurn) -> T) -> T {
    CURRENT.try_with(read).expect("a local with no destructor is always alive")
}

/// When the job last asked to be young again, in this turn.
pub(in crate::runtime) fn reset_at() -> Option<Nanos> {
    current(|current| current.reset_at.get())
}

pub(in crate::runtime) fn note_reset() {
    current(|current| current.reset_at.set(Some(clock::now())));
}

#[inline(always)]
pub(in crate::runtime) fn deadline() -> Nanos {
    current(|current| current.signal.get().map_or(NEVER, Signal::deadline))
}

/// Reads the clock for a checkpoint. One that comes in time shows that the job is not one to hand
/// off. A late one shows nothing, since a nested executor may keep the poll from ending.
#[inline]
pub(in crate::runtime) fn has_passed(moment: Nanos) -> bool {
    let now = clock::now();
    if now < moment
        && let Some(signal) = current(|current| current.signal.get())
    {
        signal.note_checkpoint(now);
    }
    now >= moment
}

/// For a job that has no deadline: whether its turn has lasted `time`. Only the first call in a
/// turn, and then one in [`CHECKPOINTS_PER_LOOK`], reads the clock. The others say no.
#[inline(always)]
pub(in crate::runtime) fn has_run_for(time: Nanos) -> bool {
    #[cold]
    #[inline(never)]
    fn look(time: Nanos) -> bool {
        current(|current| current.until_look.set(CHECKPOINTS_PER_LOOK - 1));
        turn().is_some_and(|turn| has_passed(turn.started + time))
    }
    let left =
        current(|current| current.until_look.replace(current.until_look.get().wrapping_sub(1)));
    left == 0 && look(time)
}

#[inline]
pub(in crate::runtime) fn turn() -> Option<Turn> {
    current(|current| current.turn.get())
}

/// `None` on a thread that holds no worker, and runs nothing for one that does.
#[inline]
pub(in crate::runtime) fn with_worker_thread<T>(
    read: impl FnOnce(&WorkerThread) -> T,
) -> Option<T> {
    WORKER_THREAD.try_with(|thread| thread.borrow().as_deref().map(read)).ok().flatten()
}

/// All that makes a thread run jobs for a worker, to pass from one thread to another.
#[derive(Default)]
pub(in crate::runtime) struct Context {
    thread: Option<Arc<WorkerThread>>,
    turn: Option<Turn>,
    reset_at: Option<Nanos>,
}

impl Context {
    pub fn of(thread: Arc<WorkerThread>) -> Self {
        Self { thread: Some(thread), ..Self::default() }
    }

    pub fn current() -> Self {
        let reset_at = current(|current| current.reset_at.get());
        Self { thread: WORKER_THREAD.with_borrow(Clone::clone), turn: turn(), reset_at }
    }

    /// Makes this the thread's context, and gives the one that it had.
    pub fn enter(self) -> Self {
        let signal = self.thread.as_ref().map(|thread| thread.link.signal());
        let (turn, reset_at) = current(|current| {
            current.signal.set(signal);
            current.until_look.set(0);
            (current.turn.replace(self.turn), current.reset_at.replace(self.reset_at))
        });
        Self { thread: WORKER_THREAD.replace(self.thread), turn, reset_at }
    }

    /// Takes over what the job did to a copy of this thread's context on another thread.
    pub fn merge(self) {
        current(|current| current.reset_at.set(self.reset_at));
    }
}

/// Polls a job once. Fills in the report, and gives the moment at which the turn ended.
#[inline(always)]
pub(in crate::runtime) fn run((job, turn): Started<Link>, report: &mut PollReport<Link>) -> Nanos {
    current(|current| {
        current.turn.set(Some(turn));
        current.until_look.set(0);
        current.needs_waker.set(turn.needs_waker);
        current.end.set(End::Pending);
    });

    if ManuallyDrop::into_inner(job).run() {
        report.runnable = YIELDED.try_with(Cell::take).ok().flatten();
    }

    let (end, ended_at, needs_waker) = current(|current| {
        current.turn.set(None);
        report.reset_at = current.reset_at.take();
        (current.end.get(), current.ended_at.get(), current.needs_waker.get())
    });
    let now = ended_at.filter(|_| end.is_final()).unwrap_or_else(clock::now);
    if needs_waker && !end.is_final() {
        report.waker = WAKER.take();
    }
    report.end = Some(end);
    now
}

/// Gives a cause if the future is to be dropped, and not polled.
#[inline]
pub(super) fn begin_poll(waker: &Waker) -> Option<Cause> {
    current(|current| {
        current.waker_address.set(waker.data().addr());
        current.turn.get()?.cause
    })
}

/// Asks for another poll, after whoever else is due.
#[inline]
pub(in crate::runtime) fn give_way(waker: &Waker, preempted: bool) {
    current(|current| {
        // An output's destructor may get here, after the job has ended.
        if preempted && !current.end.get().is_final() {
            current.end.set(End::Preempted);
        }
        if current.waker_address.get() == waker.data().addr() {
            current.needs_waker.set(false);
        }
    });
    waker.wake_by_ref();
}

/// Whether a checkpoint has been pending in this poll.
#[cfg(feature = "tower")]
pub(crate) fn is_giving_way() -> bool {
    turn().is_some() && current(|current| matches!(current.end.get(), End::Preempted))
}

/// The future is pending.
#[inline]
pub(super) fn note_pending(waker: &Waker) {
    if current(|current| current.needs_waker.get()) {
        WAKER.set(Some(waker.clone()));
    }
}

/// The job was woken during the poll that has just ended.
#[inline]
pub(super) fn hand_back(job: Runnable) {
    YIELDED.try_with(|slot| slot.set(Some(job))).expect("a thread that polls jobs is not ending");
}

/// The future has been dropped. One reading of the clock ends this job and starts the next, unless
/// the worker may yet have to drop an output, which the next job must not be billed for.
pub(super) fn end(outcome: Outcome, may_drop_output: bool) {
    let (now, turn) = (clock::now(), turn().expect("jobs are polled only in a turn"));
    current(|current| {
        current.end.set(if outcome == Outcome::Finished { End::Finished } else { End::Failed });
        current.ended_at.set((!may_drop_output).then_some(now));
    });
    with_worker_thread(|thread| thread.record(&turn, outcome, now));
}
