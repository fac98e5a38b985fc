//! The life of a thread that polls jobs. It holds a worker and is a spare by turns, or it is a
//! caller, until the scheduler stops or has threads enough without it.

use std::cell::Cell;
use std::future;
use std::sync::Arc;
use std::task::Poll;

use super::link::Link;
use super::locked::Errand;
use super::meter::{self, Measured};
use super::os::OsThread;
use super::pool::{Use, Work};
use super::shared::Shared;
use super::worker_thread::WorkerThread;
use crate::policy::Nanos;
use crate::runtime::clock::{self, HAS_CPU_CLOCK};
use crate::runtime::threads::current::{self, Context};
use crate::runtime::threads::task::shield;
use crate::schedule::{End, Link as _, PollReport, Started};

/// A job that nobody waits for notes only one checkpoint in many, so a gap after one must be this
/// many graces long to be a long call.
const GRACES_AFTER_CHECKPOINT: Nanos = 8;

thread_local! {
    /// The kinds of which this thread has finished a job. For any other, it may yet have to build
    /// a library's thread-locals.
    static KINDS_FINISHED: Cell<u64> = const { Cell::new(0) };
}

/// Runs a thread that starts with a worker of its own.
pub(in crate::runtime) fn work(shared: &Arc<Shared>, worker: usize) -> Use {
    serve(shared, Some((worker, shared.schedule.link(worker))))
}

/// Sends for a spare or a caller, without waiting for it.
pub(in crate::runtime) fn send_for(shared: &Arc<Shared>, errand: Errand) {
    let (own, for_failure) = (Arc::clone(shared), Arc::clone(shared));
    let work = match errand {
        Errand::Spare => {
            Work::new(Use::Ordinary, move || serve(&own, own.schedule.await_worker(true)))
        }
        Errand::Caller => Work::new(Use::LongCall, move || make_calls(&own)),
    };
    shared.pool.run_later(work, move || for_failure.schedule.note_failed_start(errand));
}

fn serve(shared: &Arc<Shared>, mut next: Option<(usize, Link)>) -> Use {
    let mut last_worker = None;
    while let Some((worker, link)) = next {
        let thread = take_up(shared, worker, &link, &mut last_worker);
        let has_made_call = run_turns(shared, worker, &link);
        link.replace_thread(None);
        let is_expected = link.handed_off_at().is_none();
        // Its allocator's arena has grown to a call's size, so the next call had better run here too.
        if has_made_call {
            return make_calls(shared);
        } else if thread.is_demoted() {
            return Use::LongCall;
        }
        next = shared.schedule.await_worker(is_expected);
    }
    Use::Ordinary
}

/// Makes this the thread of a link, and runs the user's hook if the worker is a new one to it.
fn take_up(shared: &Shared, worker: usize, link: &Link, last: &mut Option<usize>) -> Arc<OsThread> {
    if let Some(hook) = &shared.on_worker_start
        && last.replace(worker) != Some(worker)
    {
        shield(|| hook(worker));
    }
    let thread = OsThread::current();
    link.replace_thread(Some(Arc::clone(&thread)));
    thread
}

fn enter(shared: &Arc<Shared>, worker: usize, link: &Link) {
    let thread = WorkerThread { shared: Arc::clone(shared), worker, link: link.clone() };
    Context::of(Arc::new(thread)).enter();
}

/// Polls jobs until the scheduler has stopped, or the worker has gone to another thread. Says whether
/// the last poll was a very long call, of a kind that is now foreseen. This thread must then be a caller.
///
/// Each job is polled in a poll of its own inside tokio's `block_on`, which gives it a whole
/// cooperative budget, whatever the job before it did. Without a budget, a job that loops on an
/// always-ready channel would never be pending.
fn run_turns(shared: &Arc<Shared>, worker: usize, link: &Link) -> bool {
    enter(shared, worker, link);
    let schedule = &shared.schedule;
    let (mut now, mut report) = (clock::now(), PollReport::EMPTY);
    let (mut id, mut cpu, mut is_batched) = (0, 0, false);
    let mut kinds_finished = KINDS_FINISHED.get();
    shared.tokio.block_on(future::poll_fn(|cx| {
        let mut next = None;
        if is_batched {
            next = link.with_batch(|batch| batch.next(link, now, &mut report));
        }
        if next.is_none() {
            next = schedule.next(worker, link, now, &mut report);
        }
        let Some((job, turn)) = next else { return Poll::Ready(()) };
        (id, is_batched) = (turn.id, turn.is_batched);
        let kind = 1 << turn.kind_bit;
        link.set_on_new_thread(kinds_finished & kind == 0);
        (now, cpu) = poll(shared, link, (job, turn), &mut report);
        if report.end == Some(End::Finished) {
            kinds_finished |= kind;
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    }));
    KINDS_FINISHED.set(kinds_finished);
    Context::default().enter();
    link.handed_off_at().is_some() && schedule.end_overrun(id, cpu, &mut report)
}

/// Polls foreseen jobs, each once, for as long as they keep coming.
fn make_calls(shared: &Arc<Shared>) -> Use {
    let (mut next, mut last_worker) = (shared.schedule.next_call(None), None);
    while let Some(((job, turn), link, worker)) = next {
        take_up(shared, worker, &link, &mut last_worker);
        shared.schedule.demote(&link);
        enter(shared, worker, &link);
        let mut report = PollReport::EMPTY;
        let (_, cpu) =
            shared.tokio.block_on(async { poll(shared, &link, (job, turn), &mut report) });
        Context::default().enter();
        link.replace_thread(None);
        next = shared.schedule.next_call(Some((turn.id, cpu, &mut report)));
    }
    Use::LongCall
}

/// Polls a job once, and fills in the report. Gives when the poll ended, and the CPU time that it used.
#[inline(always)]
fn poll(
    shared: &Shared,
    link: &Link,
    (job, turn): Started<Link>,
    report: &mut PollReport<Link>,
) -> (Nanos, Nanos) {
    meter::start(shared, &turn);
    let now = current::run((job, turn), report);
    let Measured { cpu, stolen, has_slept } = meter::end(turn.started, now, shared.grace);
    (report.stolen, report.has_slept) = (stolen, has_slept);
    if HAS_CPU_CLOCK && cpu >= shared.grace {
        let is_call = link.last_checkpoint(turn.started).is_none_or(|seen| {
            now.saturating_sub(seen).min(cpu) >= shared.grace * GRACES_AFTER_CHECKPOINT
        });
        report.call = is_call.then_some(cpu);
    }
    (now, cpu)
}
