//! A worker thread's life.

use std::future;
use std::sync::Arc;
use std::task::Poll;

use tokio::task::coop;

use super::shared::Shared;
use super::{clock, current};

/// Polls jobs until the scheduler has stopped.
///
/// The loop runs inside tokio's `block_on` for the sake of its cooperative budget. Without one, a
/// job that loops on an always-ready channel would never be pending, and never give way.
pub(super) fn work(shared: &Arc<Shared>, worker: usize) {
    shared.enter(worker);
    let mut last = (clock::now(), None);
    shared.tokio.block_on(future::poll_fn(|cx| {
        // Each poll of this future starts with a full budget.
        while coop::has_budget_remaining() {
            let Some(assignment) = shared.hub.next(worker, last.0, last.1.take()) else {
                return Poll::Ready(());
            };
            let (now, report) = current::run(assignment);
            last = (now, Some(report));
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    }));
    current::move_to(None, None);
}
