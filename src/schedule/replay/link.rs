//! What stands in for a thread, and for the schedule's lock, in virtual time.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use crate::policy::{Id, Nanos};
use crate::schedule::{Batch, Link};

#[derive(Default, Clone)]
pub(crate) struct VirtualLink(pub(in crate::schedule) Rc<Signals>);

#[derive(Default)]
pub(in crate::schedule) struct Signals {
    pub deadline: Cell<Nanos>,
    batch: RefCell<Batch<VirtualLink>>,
}

impl Link for VirtualLink {
    type Runnable = ();
    type Waker = Id;

    fn identify((): &(), _: Id) {}

    fn set_deadline(&self, deadline: Nanos) {
        self.0.deadline.set(deadline);
    }

    fn limit_deadline(&self, deadline: Nanos) {
        self.0.deadline.update(|own| own.min(deadline));
    }

    fn last_checkpoint(&self, _: Nanos) -> Option<Nanos> {
        None
    }

    fn is_on_new_thread(&self) -> bool {
        #[cfg(test)]
        return crate::schedule::tests::ARE_THREADS_NEW.get();
        #[cfg(not(test))]
        false
    }

    fn label(&self, _: Nanos) -> Option<String> {
        None
    }

    fn with_batch<T>(&self, change: impl FnOnce(&mut Batch<Self>) -> T) -> T {
        change(&mut self.0.batch.borrow_mut())
    }
}

/// The lock that real workers take for the schedule. By default it, and switching, cost nothing.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Lock {
    /// How long a spawn holds it.
    pub per_spawn: Nanos,
    /// How long a worker holds it, and for how much longer for each job that it reports.
    pub per_visit: Nanos,
    pub per_report: Nanos,
    /// What a turn costs its worker outside the lock.
    pub per_turn: Nanos,
    /// How often workers have taken it.
    pub visits: u64,
    pub free_at: Nanos,
}

impl Lock {
    /// Says when the caller is done with it.
    pub(super) fn hold(&mut self, now: Nanos, time: Nanos) -> Nanos {
        self.free_at = self.free_at.max(now) + time;
        self.free_at
    }
}
