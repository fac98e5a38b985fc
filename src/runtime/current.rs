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

const CHECKPOINTS_PER_LOOK: u8 = 32;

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

/// The poll in progress, as only its own worker sees it.
struct Polling {
    cancel: Cell<bool>,
    /// The job's times before this turn: when it was spawned, how long it ran and was parked.
    history: Cell<(Nanos, Nanos, Nanos)>,
    /// Identifies the job's own waker among those of combinators and nested executors.
    waker_address: Cell<usize>,
    /// The job may park, and the board has no waker for it.
    needs_waker: Cell<bool>,
    preempted: Cell<bool>,
    is_over: Cell<bool>,
    /// When the job ended, if nothing more is done for it after that.
    ended_at: Cell<Option<Nanos>>,
}

// Those that have no destructor are reached with no check of whether they are still alive.
thread_local! {
    static SIGNAL: Cell<&'static Signal> = const { Cell::new(&SILENT) };
    static UNTIL_LOOK: Cell<u8> = const { Cell::new(0) };
    static TURN: Cell<Option<Turn>> = const { Cell::new(None) };
    static POLLING: Polling = const {
        Polling {
            cancel: Cell::new(false),
            history: Cell::new((0, 0, 0)),
            waker_address: Cell::new(0),
            needs_waker: Cell::new(false),
            preempted: Cell::new(false),
            is_over: Cell::new(false),
            ended_at: Cell::new(None),
        }
    };
    static PLACE: RefCell<Option<Place>> = const { RefCell::new(None) };
    static YIELDED: Cell<Option<Runnable>> = const { Cell::new(None) };
    static WAKER: Cell<Option<Waker>> = const { Cell::new(None) };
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
    let Turn { started, age, .. } = TURN.get()?;
    Some(Duration::from_nanos(age.saturating_add(clock::now().saturating_sub(started))))
}

#[inline]
pub(super) fn deadline() -> Nanos {
    SIGNAL.get().deadline()
}

/// For a job that has no deadline: whether its turn has lasted `time`. Only one call in
/// [`CHECKPOINTS_PER_LOOK`] reads the clock, and the others say no.
#[inline]
pub(super) fn has_run_for(time: Nanos) -> bool {
    #[cold]
    fn look(time: Nanos) -> bool {
        UNTIL_LOOK.set(CHECKPOINTS_PER_LOOK - 1);
        TURN.get().is_some_and(|turn| clock::now().saturating_sub(turn.started) >= time)
    }
    match UNTIL_LOOK.get().checked_sub(1) {
        Some(left) => {
            UNTIL_LOOK.set(left);
            false
        }
        None => look(time),
    }
}

#[inline]
pub(super) fn turn() -> Option<Turn> {
    TURN.get()
}

/// `None` on a thread that belongs to no scheduler.
#[inline]
pub(super) fn with_place<T>(read: impl FnOnce(&Place) -> T) -> Option<T> {
    PLACE.try_with(|place| place.borrow().as_ref().map(read)).ok().flatten()
}

/// The post of `shared` at which this thread is running a job, and that job's turn.
#[inline]
pub(super) fn job_of(shared: &Arc<Shared>) -> Option<(usize, Turn)> {
    let turn = TURN.get()?;
    with_place(|place| Arc::ptr_eq(&place.shared, shared).then_some((place.post, turn)))?
}

/// Makes this thread work at `place`, or nowhere.
pub(super) fn move_to(place: Option<Place>, turn: Option<Turn>) {
    SIGNAL.set(place.as_ref().map_or(&SILENT, |place| place.signal));
    TURN.set(turn);
    PLACE.set(place);
}

/// Polls a job once. Fills in the report, and gives the moment at which the turn ended.
#[inline(always)]
pub(super) fn run(job: Runnable, terms: Terms, report: &mut Report<Runnable>) -> Nanos {
    let Terms { class, started, age, spawned_at, ran, parked, needs_waker, cancel } = terms;
    TURN.set(Some(Turn { class, started, age }));
    POLLING.with(|polling| {
        polling.cancel.set(cancel || job.is_aborted());
        polling.history.set((spawned_at, ran, parked));
        polling.needs_waker.set(needs_waker);
        polling.preempted.set(false);
    });

    if job.run() {
        report.job = YIELDED.take();
    }

    TURN.set(None);
    let (end, ended_at, needs_waker) = POLLING.with(|polling| {
        let needs_waker = polling.needs_waker.get();
        match (polling.is_over.take(), polling.preempted.get()) {
            (true, _) => (End::Over, polling.ended_at.get(), needs_waker),
            (false, true) => (End::Preempted, None, needs_waker),
            (false, false) => (End::Pending, None, needs_waker),
        }
    });
    let now = ended_at.unwrap_or_else(clock::now);
    if needs_waker && end != End::Over {
        report.waker = WAKER.take();
    }
    report.end = Some(end);
    now
}

/// Says whether the future is to be polled, and not cancelled.
#[inline]
pub(super) fn begin_poll(waker: &Waker) -> bool {
    POLLING.with(|polling| {
        polling.waker_address.set(waker.data().addr());
        !polling.cancel.get()
    })
}

/// Asks for another poll, after whoever else is due.
#[inline]
pub(super) fn give_way(waker: &Waker, preempted: bool) {
    POLLING.with(|polling| {
        polling.preempted.set(preempted);
        if polling.waker_address.get() == waker.data().addr() {
            polling.needs_waker.set(false);
        }
    });
    waker.wake_by_ref();
}

/// The future is pending.
#[inline]
pub(super) fn suspend(waker: &Waker) {
    if POLLING.with(|polling| polling.needs_waker.get()) {
        WAKER.set(Some(waker.clone()));
    }
}

/// The job was woken during the poll that has just ended.
#[inline]
pub(super) fn hand_back(job: Runnable) {
    YIELDED.set(Some(job));
}

/// The future has been dropped. One reading of the clock ends this job and starts the next, unless
/// the worker may yet have to drop an output, which the next job must not be billed for.
pub(super) fn end(outcome: Outcome, may_drop_output: bool) {
    let now = clock::now();
    let Turn { class, started, .. } = TURN.get().expect("jobs are polled only in a turn");
    let (spawned_at, ran, parked) = POLLING.with(|polling| {
        polling.is_over.set(true);
        polling.ended_at.set((!may_drop_output).then_some(now));
        polling.history.get()
    });
    let (sojourn, running) = (now.saturating_sub(spawned_at), ran + now.saturating_sub(started));
    let ending = Ending { class, outcome, sojourn, running, parked };
    with_place(|place| place.shared.recorder.record(place.post, ending));
}
