//! A worker's turn, passed to a closure's thread and back.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::{Condvar, Mutex};

use super::os::OsThread;
use super::worker_thread::{metered, resume_metering};
use crate::policy::Nanos;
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
    /// The turn, and the CPU time used in it, on their way to the other thread.
    passing: Option<(Context, Nanos)>,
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
    /// The closure runs with no worker's leave.
    Loose,
    Finished,
}

/// The start of this thread's turn, if the turn could be handed off and so is metered.
fn metered_turn() -> Option<Nanos> {
    let turn = current::turn()?;
    with_worker_thread(|thread| thread.shared.schedule.hands_off())?.then_some(turn.started)
}

fn resume(cpu: Nanos) {
    if let Some(started) = metered_turn() {
        resume_metering(started, cpu);
    }
}

impl Rendezvous {
    /// Lets the closure run in this thread's turn. Says whether it finished.
    pub fn lend(&self) -> bool {
        let cpu = metered_turn().map_or(0, metered);
        let mut state = self.state.lock();
        (state.side, state.passing) = (Side::Closure, Some((Context::current(), cpu)));
        self.passed.notify_one();
        self.passed.wait_while(&mut state, |state| state.side == Side::Closure);
        if let Some((context, cpu)) = state.passing.take() {
            context.merge();
            resume(cpu);
        }
        state.side == Side::Finished
    }

    /// Blocks the closure's thread until it may run.
    pub fn await_turn(&self) {
        let mut state = self.state.lock();
        self.passed.wait_while(&mut state, |state| state.side == Side::Future);
        if let Some((context, cpu)) = state.passing.take() {
            context.enter();
            resume(cpu);
            state.lender =
                with_worker_thread(|thread| thread.link.replace_thread(Some(OsThread::current())))
                    .flatten();
            if state.lender.as_ref().is_some_and(|lender| lender.is_demoted()) {
                with_worker_thread(|thread| thread.shared.schedule.demote(&thread.link));
            }
        }
    }

    pub fn give_back(&self) {
        self.pass_from_closure(Side::Future);
    }

    pub fn finish(&self) {
        self.pass_from_closure(Side::Finished);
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
        self.state.lock().side = Side::Loose;
        self.passed.notify_one();
    }

    fn pass_from_closure(&self, side: Side) {
        let cpu = metered_turn().map_or(0, metered);
        let mut state = self.state.lock();
        let had_turn = with_worker_thread(|thread| thread.link.replace_thread(state.lender.take()));
        (state.side, state.passing) = (side, had_turn.map(|_| (Context::default().enter(), cpu)));
        drop(state);
        self.passed.notify_one();
    }
}
