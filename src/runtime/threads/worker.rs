//! The life of a thread that polls jobs. It holds a worker and is a spare by turns, until the
//! scheduler stops or has threads enough without it.

use std::future;
use std::sync::Arc;
use std::task::Poll;

use super::link::Link;
use super::os::OsThread;
use super::shared::Shared;
use super::worker_thread::{WorkerThread, metered, start_metering};
use crate::runtime::clock;
use crate::runtime::threads::current::{self, Context};
use crate::runtime::threads::task::shield;
use crate::schedule::{Link as _, PollReport};

/// Runs a thread that starts with a worker of its own.
pub(in crate::runtime) fn work(shared: &Arc<Shared>, worker: usize) {
    serve(shared, Some((worker, shared.schedule.link(worker))));
}

/// Has a spare started, without waiting for it.
pub(in crate::runtime) fn start_spare(shared: &Arc<Shared>) {
    let (own, for_failure) = (Arc::clone(shared), Arc::clone(shared));
    shared.starter.start_later(
        "spare",
        move || serve(&own, own.schedule.await_worker(true)),
        move |result| result.unwrap_or_else(|_| for_failure.schedule.note_failed_start()),
    );
}

fn serve(shared: &Arc<Shared>, mut next: Option<(usize, Link)>) {
    let mut last_worker = None;
    while let Some((worker, link)) = next {
        if let Some(hook) = &shared.on_worker_start
            && last_worker.replace(worker) != Some(worker)
        {
            shield(|| hook(worker));
        }
        let thread = OsThread::current();
        link.replace_thread(Some(Arc::clone(&thread)));
        hold(shared, worker, &link);
        link.replace_thread(None);
        let is_expected = link.handed_off_at().is_none();
        next = if thread.is_demoted() { None } else { shared.schedule.await_worker(is_expected) };
    }
}

/// Polls jobs until the scheduler has stopped, or the worker has gone to another thread.
///
/// Each job is polled in a poll of its own inside tokio's `block_on`, which gives it a whole
/// cooperative budget, whatever the job before it did. Without a budget, a job that loops on an
/// always-ready channel would never be pending.
fn hold(shared: &Arc<Shared>, worker: usize, link: &Link) {
    let thread = WorkerThread { shared: Arc::clone(shared), worker, link: link.clone() };
    Context::of(Arc::new(thread)).enter();
    let (schedule, is_metered) = (&shared.schedule, shared.schedule.hands_off());
    let (mut now, mut report) = (clock::now(), PollReport::EMPTY);
    let (mut id, mut started, mut is_batched) = (0, now, false);
    shared.tokio.block_on(future::poll_fn(|cx| {
        let mut next = None;
        if is_batched {
            next = link.with_batch(|batch| batch.next(link, now, &mut report));
        }
        if next.is_none() {
            next = schedule.next(worker, link, now, &mut report);
        }
        let Some((job, turn)) = next else { return Poll::Ready(()) };
        (id, started, is_batched) = (turn.id, turn.started, turn.is_batched);
        if is_metered {
            start_metering(started);
        }
        now = current::run((job, turn), &mut report);
        cx.waker().wake_by_ref();
        Poll::Pending
    }));
    Context::default().enter();
    if link.handed_off_at().is_some() {
        schedule.end_overrun(id, metered(started), &mut report);
    }
}
