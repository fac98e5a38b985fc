//! A worker's turn, passed to a closure's thread and back.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::meter::{self, Used};
use super::os::OsThread;
use crate::lock::{Condvar, Mutex};
use crate::runtime::threads::current::{self, Context, with_worker_thread};

#[derive(Default)]
pub(in crate::runtime) struct Rendezvous {
    state: Mutex<State>,
    passed: Condvar,
    cancelled: AtomicBool,
    /// The closure has been told that it is cancelled.
    told: AtomicBool,
}

#[derive(Default)]
struct State {
    side: Side,
    /// The turn, and what was used in it, on their way to the other thread.
    passing: Option<(Context, Used)>,
    /// The thread that waits for the closure.
    lender: Option<Arc<OsThread>>,
}

#[derive(Default, Clone, Copy, PartialEq, Eq)]
enum Side {
    /// The closure waits.
    #[default]
    Future,
    /// The closure runs, and the worker's thread waits.
    Closure,
    /// The closure runs freely, in no worker's turn.
    Loose,
    Finished,
}

/// The turn is about to leave this thread.
fn suspend() -> Used {
    meter::stop();
    with_worker_thread(|thread| thread.link.set_passing(true));
    current::turn().map_or_else(Used::default, |turn| meter::used(turn.started))
}

fn resume(used: Used) {
    if let Some(turn) = current::turn() {
        with_worker_thread(|thread| meter::resume(&thread.shared, &turn, used));
    }
    with_worker_thread(|thread| thread.link.set_passing(false));
}

impl Rendezvous {
    /// Lets the closure run in this thread's turn. Says whether it finished.
    pub fn lend(&self) -> bool {
        let used = suspend();
        self.state.lock().passing = Some((Context::current(), used));
        self.pass_to(Side::Closure);
        let mut state =
            self.passed.wait_while(self.state.lock(), |state| state.side == Side::Closure);
        if let Some((context, used)) = state.passing.take() {
            context.merge();
            resume(used);
        }
        state.side == Side::Finished
    }

    /// Blocks the closure's thread until it may run.
    pub fn await_turn(&self) {
        let mut state =
            self.passed.wait_while(self.state.lock(), |state| state.side == Side::Future);
        if let Some((context, used)) = state.passing.take() {
            context.enter();
            state.lender =
                with_worker_thread(|thread| thread.link.replace_thread(Some(OsThread::current())))
                    .flatten();
            if state.lender.as_ref().is_some_and(|lender| lender.is_demoted()) {
                with_worker_thread(|thread| thread.shared.schedule.demote(&thread.link));
            }
            resume(used);
        }
    }

    pub fn give_back(&self) {
        self.leave_turn();
        self.pass_to(Side::Future);
    }

    /// Follows [`leave_turn`](Self::leave_turn).
    pub fn finish(&self) {
        self.pass_to(Side::Finished);
    }

    /// Tells the closure that its result is not wanted. Says whether it has finished already.
    pub fn cancel(&self) -> bool {
        self.cancelled.store(true, Relaxed);
        self.state.lock().side == Side::Finished
    }

    /// Whether the closure is cancelled, and has yet to hear it.
    pub fn has_yet_to_hear_of_cancel(&self) -> bool {
        self.cancelled.load(Relaxed) && !self.told.load(Relaxed)
    }

    /// Whether the closure is cancelled, which it is now told.
    pub fn hear_of_cancel(&self) -> bool {
        let cancelled = self.cancelled.load(Relaxed);
        self.told.store(cancelled, Relaxed);
        cancelled
    }

    /// A loose closure is in no turn, so it is never due to give one back.
    pub fn set_loose(&self) {
        self.pass_to(Side::Loose);
    }

    /// Takes the turn off the closure's thread, which can then no longer be demoted.
    pub fn leave_turn(&self) {
        let used = suspend();
        let mut state = self.state.lock();
        let had_turn = with_worker_thread(|thread| thread.link.replace_thread(state.lender.take()));
        state.passing = had_turn.map(|_| (Context::default().enter(), used));
    }

    fn pass_to(&self, side: Side) {
        self.state.lock().side = side;
        self.passed.notify_one();
    }
}
