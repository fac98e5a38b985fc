//! A panic ends its own job, and no worker.

use std::future::{pending, poll_fn};
use std::panic::resume_unwind;
use std::task::Poll;

use timeshare::Shutdown;

use crate::support::*;

/// Panics when dropped, without the panic hook's noise.
struct Bomb;

impl Drop for Bomb {
    fn drop(&mut self) {
        resume_unwind(Box::new("in a destructor"));
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Fault {
    None,
    InPoll,
    InPayloadDestructor,
    InFutureDestructor,
    InOutputDestructor,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Handling {
    Await,
    Abort,
    DetachEarly,
    DetachLate,
}

/// One job with this fault, handled in this way, and then one that needs the only worker.
async fn try_mix(fault: Fault, handling: Handling) {
    let (scheduler, drops) = (one_worker("fcfs"), Counter::default());
    let held = hold(&scheduler).await;
    let kept = (drops.token(), (fault == Fault::InFutureDestructor).then(|| Bomb));
    let job = scheduler.spawn(poll_fn(move |_| {
        let _kept = &kept;
        match fault {
            Fault::InPoll => resume_unwind(Box::new("in a poll")),
            Fault::InPayloadDestructor => resume_unwind(Box::new(Bomb)),
            _ => Poll::Ready((fault == Fault::InOutputDestructor).then(|| Bomb)),
        }
    }));
    if handling == Handling::Abort {
        job.abort();
    }
    let job = Some(job).filter(|_| handling != Handling::DetachEarly);
    drop(held);
    scheduler.spawn(async {}).await.unwrap();

    let polled = handling != Handling::Abort;
    let panics = fault == Fault::InFutureDestructor
        || polled && matches!(fault, Fault::InPoll | Fault::InPayloadDestructor);
    let (finishes, is_cancelled) = (polled && !panics, !polled && !panics);
    if let Some(job) = job.filter(|_| handling != Handling::DetachLate) {
        let result = job.await;
        let seen = result.as_ref().err().map(|error| (error.is_panic(), error.is_cancelled()));
        assert_eq!(seen, (!finishes).then_some((panics, is_cancelled)), "{fault:?}, {handling:?}");
        // Whoever awaits a bomb owns it.
        std::mem::forget(result);
    }
    assert_eq!(drops.get(), 1, "{fault:?}, {handling:?}");
    let expected = [3, 2 + u64::from(finishes), is_cancelled.into(), panics.into(), 0];
    assert_eq!(fates(&scheduler), expected, "{fault:?}, {handling:?}");
}

#[test]
fn every_mix_of_panic_abort_and_detach_leaves_the_worker_running() {
    use Fault::*;
    for fault in [None, InPoll, InPayloadDestructor, InFutureDestructor, InOutputDestructor] {
        for handling in
            [Handling::Await, Handling::Abort, Handling::DetachEarly, Handling::DetachLate]
        {
            run(try_mix(fault, handling));
        }
    }
}

#[test]
fn the_payload_reaches_the_handle() {
    let error = run(async {
        let scheduler = one_worker("default");
        scheduler.spawn(async { resume_unwind(Box::new(7_u8)) }).await.err().unwrap()
    });
    assert_eq!(error.try_into_panic().unwrap().downcast_ref(), Some(&7_u8));
}

#[test]
fn destructors_that_panic_do_not_stop_a_shutdown_or_a_rejection() {
    run(async {
        let scheduler = one_worker("default");
        let armed = |bomb: Bomb| async move {
            let _bomb = bomb;
            pending::<()>().await;
        };
        let job = parked(&scheduler, armed(Bomb)).await;
        scheduler.shutdown(Shutdown::Cancel).await;
        assert!(job.await.unwrap_err().is_panic());
        assert!(scheduler.try_spawn(armed(Bomb)).is_err());
    });
}

#[test]
fn hooks_that_panic_lose_no_thread() {
    run(async {
        let stalls = Counter::default();
        let seen = stalls.clone();
        let scheduler = with_policy("default")
            .on_worker_start(|_| resume_unwind(Box::new("at the start")))
            .stall_after(MS)
            .on_stall(move |_| resume_unwind(Box::new(seen.add())))
            .build()
            .unwrap();
        for _ in 0..2 {
            let (before, _held) = (stalls.get(), hold(&scheduler).await);
            until(|| stalls.get() > before).await;
        }
        scheduler.shutdown(Shutdown::Drain).await;
        assert_eq!(fates(&scheduler), [2, 2, 0, 0, 0]);
    });
}
