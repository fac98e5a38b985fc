//! The bound on closures that have a thread. Further ones wait in the order that long calls do.

use std::collections::HashMap;
use std::future::poll_fn;
use std::sync::Arc;
use std::task::{Poll, Waker};

use crate::lock::Mutex;

use crate::schedule::{Lines, Place, Ticket};

pub(in crate::runtime) struct Permits {
    all: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    taken: usize,
    /// A job may have several closures, so each has a ticket of its own.
    waiting: Lines,
    wakers: HashMap<Ticket, Waker>,
    tickets: u64,
    /// To be called when the last permit is back.
    on_all_back: Option<Box<dyn FnOnce() + Send>>,
}

/// The right to a thread. While it has a `ticket`, it may be no more than a place in the queue.
pub(in crate::runtime) struct Permit {
    permits: Arc<Permits>,
    ticket: Option<Ticket>,
}

impl Permits {
    pub fn new(all: usize) -> Arc<Self> {
        Arc::new(Self { all, state: Mutex::default() })
    }

    pub fn try_take(self: &Arc<Self>) -> Option<Permit> {
        let mut state = self.state.lock();
        (state.taken < self.all).then(|| {
            state.taken += 1;
            Permit { permits: Arc::clone(self), ticket: None }
        })
    }

    pub async fn take(self: &Arc<Self>, place: Place) -> Permit {
        let ticket = {
            let mut state = self.state.lock();
            state.tickets += 1;
            let ticket = Ticket { arrival: state.tickets, id: 0 };
            if state.taken < self.all {
                state.taken += 1;
            } else {
                state.waiting.insert(0, ticket, place);
                state.wakers.insert(ticket, Waker::noop().clone());
            }
            ticket
        };
        let permit = Permit { permits: Arc::clone(self), ticket: Some(ticket) };
        poll_fn(|cx| {
            let mut waker = cx.waker().clone();
            let mut state = self.state.lock();
            let own = state.wakers.get_mut(&ticket).map(|own| std::mem::swap(own, &mut waker));
            if own.is_some() { Poll::Pending } else { Poll::Ready(()) }
        })
        .await;
        permit
    }

    /// Says whether all closures are over, and if not, calls `on_all_back` when they are.
    pub(super) fn are_all_back(&self, on_all_back: impl FnOnce() + Send + 'static) -> bool {
        let mut state = self.state.lock();
        state.on_all_back = (state.taken > 0).then(|| Box::new(on_all_back) as _);
        state.taken == 0
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        let mut state = self.permits.state.lock();
        if let Some(ticket) = self.ticket.filter(|&own| state.waiting.remove(own).is_some()) {
            let waker = state.wakers.remove(&ticket);
            return drop((state, waker));
        }
        let next = state.waiting.pop().and_then(|ticket| state.wakers.remove(&ticket));
        state.taken -= usize::from(next.is_none());
        let is_last = state.taken == 0;
        let on_all_back = state.on_all_back.take_if(|_| is_last);
        drop(state);
        next.into_iter().for_each(Waker::wake);
        on_all_back.into_iter().for_each(|tell| tell());
    }
}
