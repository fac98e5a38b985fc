//! A worker's turn, passed to a closure's thread and back.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::{Condvar, Mutex};

use super::Cancelled;
use crate::runtime::current::{self, Place, Turn};

#[derive(Default)]
pub(super) struct Baton {
    holder: Mutex<Holder>,
    passed: Condvar,
    cancelled: AtomicBool,
    /// The closure has been told that it is cancelled.
    told: AtomicBool,
}

#[derive(Default)]
enum Holder {
    /// The closure waits.
    #[default]
    Future,
    /// The closure runs in this turn, and the worker waits. Taken by the closure's thread.
    Closure(Option<Place>, Option<Turn>),
    /// The closure runs with no worker's leave.
    Loose,
    Finished,
}

impl Baton {
    /// Lets the closure run in this thread's turn. Says whether it finished.
    pub fn lend(&self) -> bool {
        let mut holder = self.holder.lock();
        *holder = Holder::Closure(current::with_place(Place::clone), current::turn());
        self.passed.notify_one();
        self.passed.wait_while(&mut holder, |holder| matches!(holder, Holder::Closure(..)));
        matches!(*holder, Holder::Finished)
    }

    /// Blocks the closure's thread until it may run.
    pub fn await_turn(&self) {
        let mut holder = self.holder.lock();
        self.passed.wait_while(&mut holder, |holder| matches!(holder, Holder::Future));
        if let Holder::Closure(place, turn) = &mut *holder {
            current::move_to(place.take(), *turn);
        }
    }

    pub fn give_back(&self) {
        self.pass_from_closure(Holder::Future);
    }

    pub fn finish(&self) {
        self.pass_from_closure(Holder::Finished);
    }

    /// Tells the closure that its result is not wanted. Says whether it has finished already.
    pub fn cancel(&self) -> bool {
        self.cancelled.store(true, Relaxed);
        matches!(*self.holder.lock(), Holder::Finished)
    }

    /// Whether the closure is cancelled, and has yet to hear it.
    pub fn has_news(&self) -> bool {
        self.cancelled.load(Relaxed) && !self.told.load(Relaxed)
    }

    pub fn check(&self) -> Result<(), Cancelled> {
        let cancelled = self.cancelled.load(Relaxed);
        self.told.store(cancelled, Relaxed);
        if cancelled { Err(Cancelled) } else { Ok(()) }
    }

    /// A loose closure is in no turn, so it is never due to give one back.
    pub fn set_loose(&self) {
        *self.holder.lock() = Holder::Loose;
        self.passed.notify_one();
    }

    fn pass_from_closure(&self, next: Holder) {
        current::move_to(None, None);
        *self.holder.lock() = next;
        self.passed.notify_one();
    }
}
