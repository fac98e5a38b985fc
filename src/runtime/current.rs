//! The job that this thread is running, and what passes between its poll and its worker.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::task::Waker;
use std::time::Duration;

use super::board::{End, Job, Report, Terms};
use super::clock;
use super::shared::Shared;
use super::signal::{SILENT, Signal};
use super::task::Runnable;
use crate::policy::Nanos;
use crate::stats::{Ending, Outcome};

const CHECKPOINTS_PER_LOOK: u32 = 32;

/// Where a thread works: one post of one scheduler.
#[derive(Clone)]
pub(super) struct Place {
    pub shared: Arc<Shared>,
    pub post: usize,
    pub signal: &'static Signal,
}

/// The turn in progress.
#[derive(Debug, Clone, Copy)]
pub(super) struct Turn {
    pub class: u16,
    pub started: Nanos,
    /// The job's age at `started`.
    pub age: Nanos,
}

/// What a thread keeps about the job that it is running.
struct Local {
    signal: Cell<&'static Signal>,
    /// The checkpoints to go before one reads the clock for a job that has no deadline.
    until_look: Cell<u32>,
    turn: Cell<Option<Turn>>,
    cancel: Cell<bool>,
    /// The job's times before this turn: when it was spawned, how long it ran and was parked.
    history: Cell<(Nanos, Nanos, Nanos)>,
    /// Identifies the job's own waker among those of combinators and nested executors.
    waker_address: Cell<usize>,
    /// The job may park, and the board has no waker for it.
    needs_waker: Cell<bool>,
    end: Cell<End>,
    /// When the job ended, if nothing more is done for it after that.
    ended_at: Cell<Option<Nanos>>,
}

thread_local! {
    // With no destructor, it is reached with no check of whether it is still alive.
    static LOCAL: Local = const {
        Local {
            signal: Cell::new(&SILENT),
            until_look: Cell::new(0),
            turn: Cell::new(None),
            cancel: Cell::new(false),
            history: Cell::new((0, 0, 0)),
            waker_address: Cell::new(0),
            needs_waker: Cell::new(false),
            end: Cell::new(End::Pending),
            ended_at: Cell::new(None),
        }
    };
    static PLACE: RefCell<Option<Place>> = const { RefCell::new(None) };
    static YIELDED: Cell<Option<Runnable>> = const { Cell::new(None) };
    static WAKER: Cell<Option<Waker>> = const { Cell::new(None) };
}

/// `try_with` is the one accessor that is inlined into other crates. The rest cost a call, which is
/// most of a checkpoint.
#[inline(always)]
fn local<T>(read: impl FnOnce(&Local) -> T) -> T {
    LOCAL.try_with(read).expect("a local with no destructor is always alive")
}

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
    let Turn { started, age, .. } = turn()?;
    Some(Duration::from_nanos(age.saturating_add(clock::now().saturating_sub(started))))
}

#[inline(always)]
pub(super) fn deadline() -> Nanos {
    local(|local| local.signal.get().deadline())
}

/// For a job that has no deadline: whether its turn has lasted `time`. Only one call in
/// [`CHECKPOINTS_PER_LOOK`] reads the clock, and the others say no.
#[inline(always)]
pub(super) fn has_run_for(time: Nanos) -> bool {
    #[cold]
    #[inline(never)]
    fn look(time: Nanos) -> bool {
        local(|local| local.until_look.set(CHECKPOINTS_PER_LOOK - 1));
        turn().is_some_and(|turn| clock::now().saturating_sub(turn.started) >= time)
    }
    let left = local(|local| local.until_look.replace(local.until_look.get().wrapping_sub(1)));
    left == 0 && look(time)
}

#[inline]
pub(super) fn turn() -> Option<Turn> {
    local(|local| local.turn.get())
}

/// `None` on a thread that belongs to no scheduler.
#[inline]
pub(super) fn with_place<T>(read: impl FnOnce(&Place) -> T) -> Option<T> {
    PLACE.try_with(|place| place.borrow().as_ref().map(read)).ok().flatten()
}

/// The post of `shared` at which this thread is running a job, and that job's turn.
#[inline]
pub(super) fn job_of(shared: &Arc<Shared>) -> Option<(usize, Turn)> {
    let turn = turn()?;
    with_place(|place| Arc::ptr_eq(&place.shared, shared).then_some((place.post, turn)))?
}

/// Makes this thread work at `place`, or nowhere.
pub(super) fn move_to(place: Option<Place>, turn: Option<Turn>) {
    local(|local| {
        local.signal.set(place.as_ref().map_or(&SILENT, |place| place.signal));
        local.turn.set(turn);
    });
    PLACE.set(place);
}

/// Polls a job once. Fills in the report, and gives the moment at which the turn ended.
#[inline(always)]
pub(super) fn run(job: Runnable, terms: Terms, report: &mut Report<Runnable>) -> Nanos {
    let Terms { class, started, age, spawned_at, ran, parked, needs_waker, cancel } = terms;
    local(|local| {
        local.turn.set(Some(Turn { class, started, age }));
        local.cancel.set(cancel || job.is_aborted());
        local.history.set((spawned_at, ran, parked));
        local.needs_waker.set(needs_waker);
        local.end.set(End::Pending);
    });

    if job.run() {
        report.job = YIELDED.try_with(Cell::take).ok().flatten();
    }

    let (end, ended_at, needs_waker) = local(|local| {
        local.turn.set(None);
        (local.end.get(), local.ended_at.get(), local.needs_waker.get())
    });
    let now = ended_at.filter(|_| end == End::Over).unwrap_or_else(clock::now);
    if needs_waker && end != End::Over {
        report.waker = WAKER.take();
    }
    report.end = Some(end);
    now
}

/// Says whether the future is to be polled, and not cancelled.
#[inline]
pub(super) fn begin_poll(waker: &Waker) -> bool {
    local(|local| {
        local.waker_address.set(waker.data().addr());
        !local.cancel.get()
    })
}

/// Asks for another poll, after whoever else is due.
#[inline]
pub(super) fn give_way(waker: &Waker, preempted: bool) {
    local(|local| {
        // An output's destructor may get here, after the job has ended.
        if preempted && local.end.get() != End::Over {
            local.end.set(End::Preempted);
        }
        if local.waker_address.get() == waker.data().addr() {
            local.needs_waker.set(false);
        }
    });
    waker.wake_by_ref();
}

/// The future is pending.
#[inline]
pub(super) fn suspend(waker: &Waker) {
    if local(|local| local.needs_waker.get()) {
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
    let now = clock::now();
    let Turn { class, started, .. } = turn().expect("jobs are polled only in a turn");
    let (spawned_at, ran, parked) = local(|local| {
        local.end.set(End::Over);
        local.ended_at.set((!may_drop_output).then_some(now));
        local.history.get()
    });
    let (sojourn, running) = (now.saturating_sub(spawned_at), ran + now.saturating_sub(started));
    let ending = Ending { class, outcome, sojourn, running, parked };
    with_place(|place| place.shared.recorder.record(place.post, ending));
}
