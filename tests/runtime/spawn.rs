//! `timeshare::spawn` and `timeshare::spawn_blocking`. The same tests run on tokio's, to show that
//! they ask for what tokio does.

use std::future::pending;
use std::sync::{Arc, Barrier, mpsc};
use std::{io, thread};

use tokio::runtime::{Builder, Handle, Runtime};
use tokio::sync::oneshot;

use crate::support::*;

fn both_flavours() -> [Runtime; 2] {
    [Builder::new_current_thread(), Builder::new_multi_thread()]
        .map(|mut builder| builder.worker_threads(1).enable_all().build().unwrap())
}

/// Says which runtime it was dropped in.
struct TellsRuntime(mpsc::Sender<tokio::runtime::Id>);

impl Drop for TellsRuntime {
    fn drop(&mut self) {
        _ = self.0.send(Handle::current().id());
    }
}

macro_rules! as_with_tokio {
    ($name:ident, $($from:ident)::+) => {
        mod $name {
            use $($from)::+::{spawn, spawn_blocking};

            use super::*;

            #[test]
            fn work_sees_its_callers_runtime_among_several() {
                let in_own_runtime = || {
                    run(async {
                        let own = Handle::current().id();
                        let job = spawn(async {
                            tokio::time::sleep(MS).await;
                            let task = tokio::spawn(async { Handle::current().id() });
                            let closure = spawn_blocking(|| Handle::current().id());
                            [Handle::current().id(), task.await.unwrap(), closure.await.unwrap()]
                        });
                        assert_eq!(job.await.unwrap(), [own; 3]);
                        assert_eq!(spawn_blocking(|| Handle::current().id()).await.unwrap(), own);
                    })
                };
                // Each thread's second runtime comes after its first has shut down.
                thread::scope(|scope| {
                    for _ in 0..4 {
                        scope.spawn(|| [in_own_runtime(), in_own_runtime()]);
                    }
                });
            }

            #[test]
            fn a_closure_may_block_in_every_way() {
                run(async {
                    let lock = Arc::new(tokio::sync::Mutex::new(1));
                    let held = Arc::clone(&lock).lock_owned().await;
                    let (send, mut receive) = tokio::sync::mpsc::channel(1);
                    let job = spawn_blocking(move || {
                        thread::sleep(MS);
                        let tokio = Handle::current();
                        tokio.block_on(tokio::time::sleep(MS));
                        let future = tokio.block_on(spawn(async { 10 })).unwrap();
                        let closure = tokio.block_on(spawn_blocking(|| 100)).unwrap();
                        let in_place = tokio::task::block_in_place(|| 1000);
                        let received = receive.blocking_recv().unwrap();
                        *lock.blocking_lock() + future + closure + in_place + received
                    });
                    send.send(10_000).await.unwrap();
                    assert!(send.reserve().await.is_ok(), "the closure has received it");
                    drop(held);
                    assert_eq!(job.await.unwrap(), 11_111);
                });
            }

            #[test]
            fn more_closures_than_workers_may_wait_for_each_other() {
                run(async {
                    let count = thread::available_parallelism().unwrap().get().min(100) + 40;
                    let barrier = Arc::new(Barrier::new(count));
                    let jobs = (0..count).map(|_| {
                        let barrier = Arc::clone(&barrier);
                        spawn_blocking(move || barrier.wait().is_leader())
                    });
                    let leaders = futures::future::try_join_all(jobs).await.unwrap();
                    assert_eq!(leaders.into_iter().filter(|leads| *leads).count(), 1);
                });
            }

            #[test]
            fn more_closures_than_threads_all_run() {
                run(async {
                    let jobs = (0..2000).map(|_| spawn_blocking(|| thread::sleep(5 * MS)));
                    assert_eq!(futures::future::try_join_all(jobs).await.unwrap().len(), 2000);
                });
            }

            #[test]
            fn errors_tell_a_panic_from_an_abort() {
                run(async {
                    let error = spawn_blocking(|| panic!("no luck")).await.unwrap_err();
                    assert!(error.is_panic() && !error.is_cancelled());
                    assert_eq!(error.into_panic().downcast_ref(), Some(&"no luck"));

                    let job = spawn(pending::<()>());
                    job.abort();
                    let error = job.await.unwrap_err();
                    assert!(error.is_cancelled() && !error.is_panic());
                    assert_eq!(io::Error::from(error).kind(), io::ErrorKind::Other);
                });
            }

            #[test]
            fn a_started_closure_outlasts_an_abort_and_keeps_its_result() {
                run(async {
                    let ((started, has_started), (go, may_go)) = (oneshot::channel(), mpsc::channel());
                    let job = spawn_blocking(move || {
                        started.send(()).unwrap();
                        may_go.recv().unwrap()
                    });
                    has_started.await.unwrap();
                    job.abort();
                    go.send(42).unwrap();
                    assert_eq!(job.await.unwrap(), 42);
                });
            }

            #[test]
            fn work_goes_on_when_its_caller_is_aborted() {
                run(async {
                    let (started, has_started) = oneshot::channel();
                    let (go, mut may_go) = tokio::sync::watch::channel(());
                    let (done, mut is_done) = tokio::sync::mpsc::unbounded_channel();
                    let caller = spawn(async move {
                        let (mut may_also_go, also_done) = (may_go.clone(), done.clone());
                        drop(spawn(async move { also_done.send(may_also_go.changed().await) }));
                        let closure = spawn_blocking(move || {
                            started.send(()).unwrap();
                            done.send(Handle::current().block_on(may_go.changed()))
                        });
                        _ = closure.await;
                    });
                    has_started.await.unwrap();
                    caller.abort();
                    assert!(caller.await.unwrap_err().is_cancelled());
                    go.send(()).unwrap();
                    for _ in 0..2 {
                        is_done.recv().await.unwrap().unwrap();
                    }
                });
            }

            #[test]
            fn a_runtime_that_shuts_down_cancels_its_futures_and_no_others() {
                let [first, second] = both_flavours().map(|runtime| {
                    let (tell, told) = mpsc::channel();
                    let (started, has_started) = oneshot::channel();
                    let job = runtime.block_on(async {
                        let job = spawn(async move {
                            let _tells = TellsRuntime(tell);
                            started.send(()).unwrap();
                            pending::<()>().await;
                        });
                        has_started.await.unwrap();
                        [job]
                    });
                    (runtime, job, told)
                });
                for (runtime, [job], told) in [first, second] {
                    let handle = runtime.handle().clone();
                    assert!(!job.is_finished());
                    drop(runtime);
                    assert!(run(job).unwrap_err().is_cancelled());
                    assert_eq!(told.try_recv(), Ok(handle.id()));

                    let entered = handle.enter();
                    let late = [spawn(async {}), spawn_blocking(|| {})];
                    drop(entered);
                    assert!(late.into_iter().all(|job| run(job).unwrap_err().is_cancelled()));
                }
            }

            #[test]
            fn a_runtime_that_shuts_down_waits_for_its_closures() {
                for runtime in both_flavours() {
                    let (ended, (started, has_started)) = (Counter::default(), mpsc::channel());
                    let (sender, closed) = oneshot::channel::<()>();
                    let (token, entered) = (ended.token(), runtime.enter());
                    spawn(async move { (pending::<()>().await, sender) });
                    spawn_blocking(move || {
                        started.send(()).unwrap();
                        closed.blocking_recv().unwrap_err();
                        // Gives a shutdown that does not wait the time to show it.
                        thread::sleep(50 * MS);
                        drop(token);
                    });
                    has_started.recv().unwrap();
                    drop(entered);
                    drop(runtime);
                    assert_eq!(ended.get(), 1);
                }
            }

            #[test]
            fn a_shutdown_in_the_background_waits_for_no_closure() {
                for runtime in both_flavours() {
                    let ((started, has_started), (go, may_go)) = (mpsc::channel(), mpsc::channel());
                    let entered = runtime.enter();
                    let job = spawn_blocking(move || {
                        started.send(()).unwrap();
                        may_go.recv_timeout(PATIENCE)
                    });
                    has_started.recv().unwrap();
                    drop(entered);
                    runtime.shutdown_background();
                    go.send(42).unwrap();
                    assert_eq!(run(job).unwrap(), Ok(42));
                }
            }
        }
    };
}

as_with_tokio!(ours, timeshare);
as_with_tokio!(tokios, tokio::task);

#[test]
fn no_runtime_is_needed() {
    // Another runtime may have been the first to use the global scheduler.
    run(async { timeshare::spawn(async {}).await.unwrap() });
    let future = timeshare::spawn(async { tokio::time::sleep(MS).await });
    let closure = timeshare::spawn_blocking(|| Handle::current().block_on(tokio::time::sleep(MS)));
    run(futures::future::try_join(future, closure)).unwrap();
}

#[test]
fn a_closure_in_blocking_sees_its_jobs_runtime() {
    run(async {
        let job = timeshare::spawn(timeshare::blocking(|| Handle::current().id()));
        assert_eq!(job.await.unwrap(), Handle::current().id());
    });
}

#[test]
fn inside_a_job_they_make_sub_jobs_on_its_scheduler() {
    run(async {
        let scheduler = with_handoff().class("api", 2.0).build().unwrap();
        let job = scheduler.job().class("api").spawn(async {
            let future = timeshare::spawn(async {});
            // The only worker is lent to this closure when it waits for its own sub-job.
            let closure = timeshare::spawn_blocking(|| {
                Handle::current().block_on(timeshare::spawn(async {}))
            });
            futures::future::try_join(future, closure).await
        });
        job.await.unwrap().unwrap().1.unwrap();
        assert_eq!(scheduler.snapshot().class("api").unwrap().counts().finished, 4);
    });
}

#[test]
fn a_stall_names_the_callers_line() {
    run(async {
        let (tell, mut told) = tokio::sync::mpsc::unbounded_channel();
        let scheduler = with_handoff().stall_after(MS);
        let scheduler = scheduler.on_stall(move |stall| _ = tell.send(stall.site)).build().unwrap();
        let ((_go, may_go), (_also_go, may_also_go)) =
            (mpsc::channel::<()>(), mpsc::channel::<()>());
        let line = line!();
        scheduler.spawn(async move {
            timeshare::spawn(async move { may_go.recv() });
            timeshare::spawn_blocking(move || may_also_go.recv());
        });
        let mut unseen = vec![line + 2, line + 3];
        while !unseen.is_empty() {
            let site = told.recv().await.unwrap();
            assert_eq!(site.file(), file!());
            unseen.retain(|line| *line != site.line());
        }
    });
}
