//! A call that has started rests, and whatever it does meanwhile still works.

use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Instant;
use std::{io, ptr};

use timeshare::{JoinHandle, Scheduler, Shutdown, checkpoint};

use crate::support::*;

/// A call that rests until it is told to return, and then reaches a checkpoint. It has rested once.
fn resting_call(scheduler: &Scheduler) -> (JoinHandle<()>, Arc<AtomicBool>) {
    let (returns, (rested, has_rested)) = (Arc::new(AtomicBool::new(false)), mpsc::channel());
    let is_told = Arc::clone(&returns);
    let call = scheduler.spawn(async move {
        through_rests(1, || {});
        rested.send(()).unwrap();
        while !is_told.load(SeqCst) {
            step();
        }
        through_rests(1, || {});
        loop {
            checkpoint().await;
        }
    });
    has_rested.recv().unwrap();
    (call, returns)
}

#[test]
fn a_future_and_a_closure_keep_to_the_quota_and_their_rests_are_not_their_size() {
    under_quota(Some(0.2), |container| {
        let scheduler = container.paced();
        for is_closure in [false, true] {
            let (started, work) = (Instant::now(), || compute(100 * MS));
            match is_closure {
                true => block_on(scheduler.spawn_blocking(work)).unwrap(),
                false => block_on(scheduler.spawn(async move { work() })).unwrap(),
            }
            // The first and the last tick or two are not waited for.
            assert!(started.elapsed() > 5 * 70 * MS, "{:?}", started.elapsed());
        }
        let largest = scheduler.snapshot().timings().running().quantile(1.0);
        assert!((90 * MS..200 * MS).contains(&largest), "{largest:?}");
        assert!(paced(&scheduler) > 100 * MS);
    });
}

#[test]
fn young_jobs_and_essential_ones_never_rest() {
    under_quota(Some(0.01), |container| {
        let scheduler = container.paced();
        let sleeps_in = |time| async move {
            let before = sleeps();
            compute(time);
            sleeps() - before
        };
        for _ in 0..30 {
            assert_eq!(block_on(scheduler.spawn(sleeps_in(MS / 2))).unwrap(), 0);
        }
        assert_eq!(block_on(scheduler.job().essential().spawn(sleeps_in(50 * MS))).unwrap(), 0);
        assert!(block_on(scheduler.spawn(sleeps_in(50 * MS))).unwrap() > 0);
    });
}

#[test]
fn short_jobs_get_a_mutex_that_a_resting_call_holds() {
    under_quota(Some(0.3), |container| {
        let (scheduler, count) = (container.paced(), Arc::new(Mutex::new(0)));
        let (own, (locked, is_locked)) = (Arc::clone(&count), mpsc::channel());
        let call = scheduler.spawn(async move {
            let mut count = own.lock().unwrap();
            locked.send(()).unwrap();
            through_rests(10, || {});
            *count = 1000;
        });
        is_locked.recv().unwrap();
        let add =
            |count: Arc<Mutex<u32>>| scheduler.spawn(async move { *count.lock().unwrap() += 1 });
        let short_jobs: Vec<_> = (0..40).map(|_| add(Arc::clone(&count))).collect();
        short_jobs.into_iter().chain([call]).for_each(|job| block_on(job).unwrap());
        assert_eq!(*count.lock().unwrap(), 1040);
    });
}

#[test]
fn calls_that_log_lose_no_line() {
    under_quota(Some(0.3), |container| {
        let scheduler = container.paced();
        let calls = [(); 2].map(|()| {
            scheduler.spawn(async {
                let mut lines = 0;
                through_rests(5, || (tracing::info!("from a call"), lines += 1).1);
                lines
            })
        });
        let mut short_jobs = 0;
        while !calls.iter().all(JoinHandle::is_finished) {
            block_on(scheduler.spawn(async { tracing::info!("from a short job") })).unwrap();
            short_jobs += 1;
            std::thread::sleep(5 * MS);
        }
        let lines: usize = calls.into_iter().map(|call| block_on(call).unwrap()).sum();
        assert_eq!(container.lines_logged_with("from a call"), lines);
        assert_eq!(container.lines_logged_with("from a short job"), short_jobs);
    });
}

#[test]
fn a_call_may_panic_between_rests_and_rest_while_it_unwinds() {
    struct SlowToDrop;
    impl Drop for SlowToDrop {
        fn drop(&mut self) {
            through_rests(2, || {});
        }
    }
    under_quota(Some(0.3), |container| {
        let scheduler = container.paced();
        let call = scheduler.spawn(async {
            let _slow = SlowToDrop;
            let unwind = || std::panic::resume_unwind(Box::new(()));
            through_rests(3, || assert!(std::panic::catch_unwind(unwind).is_err()));
            panic!("as planned");
        });
        assert!(block_on(call).unwrap_err().is_panic());
        block_on(scheduler.spawn(async { through_rests(1, || {}) })).unwrap();
    });
}

#[test]
fn a_process_that_a_call_starts_has_no_timer_and_no_blocked_signal() {
    under_quota(Some(0.3), |container| {
        let scheduler = container.paced();
        let call = scheduler.spawn(async {
            for forks in [false, true, false, true] {
                through_rests(1, || {});
                let mut command = Command::new("sh");
                command.args([
                    "-c",
                    "cat /proc/$$/timers; exec grep -E 'SigBlk|SigPnd' /proc/self/status",
                ]);
                if forks {
                    // SAFETY: it only computes. With a hook, `fork` takes the place of `posix_spawn`.
                    unsafe {
                        std::os::unix::process::CommandExt::pre_exec(&mut command, || {
                            compute(20 * MS);
                            Ok(())
                        })
                    };
                }
                let output = String::from_utf8(command.output().unwrap().stdout).unwrap();
                assert_eq!(output, "SigPnd:\t0000000000000000\nSigBlk:\t0000000000000000\n");
            }
        });
        block_on(call).unwrap();
    });
}

/// `SA_RESTART` restarts none of these.
#[test]
fn no_system_call_is_interrupted_and_errno_is_kept() {
    under_quota(Some(0.1), |container| {
        let scheduler = container.paced();
        let call = scheduler.spawn(async {
            let moment = libc::timespec { tv_sec: 0, tv_nsec: 1000 };
            through_rests(8, || {
                // SAFETY: the calls are given no memory but `moment`, which they only read.
                unsafe {
                    assert_eq!(libc::ppoll(ptr::null_mut(), 0, &moment, ptr::null()), 0);
                    assert_eq!(libc::nanosleep(&moment, ptr::null_mut()), 0);
                    assert_eq!(libc::close(-1), -1);
                }
                step();
                assert_eq!(io::Error::last_os_error().raw_os_error(), Some(libc::EBADF));
            });
        });
        block_on(call).unwrap();
    });
}

#[test]
fn a_call_that_keeps_using_the_scheduler_rests_and_ends() {
    under_quota(Some(0.3), |container| {
        let scheduler = container.paced();
        let own = scheduler.clone();
        let call = scheduler.spawn(async move {
            let mut sub_jobs = Vec::new();
            through_rests(5, || {
                sub_jobs.push(own.spawn(async {}));
                (0..5).for_each(|_| step());
            });
            futures::future::try_join_all(sub_jobs).await.unwrap().len() as u64
        });
        assert_eq!(block_on(call).unwrap() + 1, scheduler.snapshot().counts().finished);
    });
}

#[test]
fn an_abort_during_a_rest_ends_the_job_when_its_call_returns() {
    under_quota(Some(0.1), |container| {
        let scheduler = container.paced();
        let (call, returns) = resting_call(&scheduler);
        call.abort();
        assert_eq!(block_on(scheduler.spawn(async { 7 })).unwrap(), 7);
        assert!(!call.is_finished());
        returns.store(true, SeqCst);
        assert!(block_on(call).unwrap_err().is_cancelled());
    });
}

#[test]
fn a_shutdown_during_a_rest_ends_and_so_does_the_call_that_it_left_behind() {
    under_quota(Some(0.1), |container| {
        let scheduler = container.paced();
        let (call, returns) = resting_call(&scheduler);
        block_on(scheduler.shutdown(Shutdown::DrainFor(10 * MS)).into_future());
        drop(scheduler);
        returns.store(true, SeqCst);
        assert!(block_on(call).unwrap_err().is_cancelled());
    });
}
