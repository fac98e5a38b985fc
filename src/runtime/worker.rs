//! A worker thread's life.

use std::future;
use std::sync::Arc;
use std::task::Poll;

use tokio::task::coop;

use super::board::Report;
use super::shared::Shared;
use super::{clock, current};

/// Polls jobs until the scheduler has stopped.
///
/// The loop runs inside tokio's `block_on` for the sake of its cooperative budget. Without one, a
/// job that loops on an always-ready channel would never be pending, and never give way.
pub(super) fn work(shared: &Arc<Shared>, worker: usize) {
    shared.enter(worker);
    let (mut now, mut report) = (clock::now(), Report::EMPTY);
    shared.tokio.block_on(future::poll_fn(|cx| {
        while let Some((job, terms)) = shared.hub.next(worker, now, &mut report) {
            now = current::run(job, terms, &mut report);
            // Each poll of this future starts with a full budget.
            if !coop::has_budget_remaining() {
                cx.waker().wake_by_ref();
                return Poll::Pending;
            }
        }
        Poll::Ready(())
    }));
    current::move_to(None, None);
}
