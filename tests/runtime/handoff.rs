//! Polls that do not give way, and the threads that take over from them.

use std::cell::RefCell;
use std::hint::{black_box, spin_loop};
use std::sync::{Arc, Mutex};

use futures::executor::block_on;
use futures::future::try_join_all;
use timeshare::{Builder, Scheduler, Shutdown, age, blocking_checkpoint, checkpoint};
use tokio::sync::mpsc;
use tokio::task::block_in_place;

use crate::support::*;

fn handoffs(scheduler: &Scheduler) -> (u64, u64) {
    let counts = scheduler.snapshot().counts();
    (counts.handoffs, counts.handoffs_refused)
}

/// Counts the threads that have started, and those that have ended.
fn counting_threads(builder: Builder) -> (Scheduler, Counter, Counter) {
    thread_local!(static TOKEN: RefCell<Option<Token>> = const { RefCell::new(None) });
    let (started, ended) = (Counter::default(), Counter::default());
    let (own_started, own_ended) = (started.clone(), ended.clone());
    let builder = builder.on_thread_start(move || {
        own_started.add();
        TOKEN.set(Some(own_ended.token()));
    });
    (builder.build().unwrap(), started, ended)
}

#[test]
fn a_short_job_gets_past_a_poll_that_computes_sleeps_or_blocks_in_place() {
    let pauses: [fn(); 3] =
        [spin_loop, || std::thread::sleep(MS), || block_in_place(|| std::thread::sleep(MS))];
    let runtime = tokio::runtime::Runtime::new().unwrap();
    for (pause, is_closure) in pauses.into_iter().flat_map(|pause| [(pause, false), (pause, true)])
    {
        let scheduler = with_handoff().tokio_handle(runtime.handle().clone()).build().unwrap();
        let steps = Counter::default();
        let own = steps.clone();
        let work = move || {
            own.add();
            while own.get() < 2 {
                pause();
            }
        };
        run(async {
            let long = match is_closure {
                true => scheduler.spawn_blocking(work),
                false => scheduler.spawn(async move { work() }),
            };
            until(|| steps.get() == 1).await;
            scheduler.spawn(async move { steps.add() }).await.unwrap();
            long.await.unwrap();
        });
        assert!(handoffs(&scheduler).0 >= 1);
        assert_eq!(fates(&scheduler), [2, 2, 0, 0, 0]);
    }
}

#[test]
fn closures_that_block_on_their_sub_jobs_finish() {
    let scheduler = with_handoff().workers(2).build().unwrap();
    let outer = |_| {
        scheduler.spawn_blocking(|| block_on(Scheduler::current().unwrap().spawn(async { 7 })).ok())
    };
    assert_eq!(run(try_join_all((0..20).map(outer))).unwrap(), [Some(7); 20]);
}

#[test]
fn a_closure_that_waits_for_a_lock_that_a_paused_one_holds_finishes() {
    // Under srpt each outranks those before it, and so is never asked to give way to them.
    for policy in ["default", "srpt"] {
        let scheduler = with_policy(policy).max_handoffs(8).build().unwrap();
        let (lock, tries) = (Arc::new(Mutex::new(())), Counter::default());
        run(async {
            let mut lockers = Vec::new();
            for number in 1..=4 {
                let (lock, own) = (Arc::clone(&lock), tries.clone());
                let job = scheduler.job().estimate(PATIENCE * (10 - number));
                lockers.push(job.spawn_blocking(move || {
                    own.add();
                    let _held = lock.lock().unwrap();
                    while own.get() < 4 {
                        blocking_checkpoint().unwrap();
                    }
                }));
                until(|| tries.get() == number as usize).await;
            }
            try_join_all(lockers).await.unwrap();
        });
        assert!(handoffs(&scheduler).0 >= 3, "{policy}");
    }
}

#[test]
fn a_poll_that_is_blocked_is_handed_off_though_its_turn_would_last_for_an_hour() {
    run(async {
        let scheduler = with_policy("mlps:fcfs,3600s,ps").max_handoffs(1).build().unwrap();
        let _held = hold(&scheduler).await;
        scheduler.spawn(async {}).await.unwrap();
        assert_eq!(handoffs(&scheduler), (1, 0));
    });
}

#[test]
fn checkpoints_inside_a_nested_executor_do_not_put_a_handoff_off() {
    run(async {
        let builder = with_policy("ps").max_handoffs(8).stall_after(10 * PATIENCE);
        let (scheduler, steps) = (builder.build().unwrap(), Counter::default());
        let own = steps.clone();
        let nested = scheduler.spawn(async move {
            own.add();
            block_on(async {
                while own.get() < 2 {
                    checkpoint().await;
                }
            });
        });
        until(|| steps.get() == 1).await;
        scheduler.spawn(async move { steps.add() });
        nested.await.unwrap();
    });
}

#[test]
fn jobs_that_have_checkpoints_are_not_handed_off() {
    run(async {
        // Longer than the host stalls a thread, and shorter than the jobs.
        let scheduler = with_handoff().handoff_after(250 * MS).build().unwrap();
        try_join_all([(); 2].map(|()| scheduler.spawn(work_until_age(300 * MS)))).await.unwrap();
        assert_eq!(handoffs(&scheduler), (0, 0));
    });
}

#[test]
fn each_thread_has_run_its_hooks_before_it_runs_a_job() {
    thread_local!(static HOOKS: RefCell<[bool; 2]> = const { RefCell::new([false; 2]) });
    let note = |index: usize| HOOKS.with_borrow_mut(|hooks| hooks[index] = true);
    let hooks = || HOOKS.with_borrow(|hooks| *hooks);
    run(async {
        let builder = with_handoff().on_thread_start(move || note(0));
        let scheduler = builder.on_worker_start(move |_| note(1)).build().unwrap();
        let _now_on_spares = hold(&scheduler).await;
        for _ in 0..20 {
            assert_eq!(scheduler.spawn(async move { hooks() }).await.unwrap(), [true; 2]);
        }
        assert!(scheduler.spawn_blocking(hooks).await.unwrap()[0]);
    });
}

#[test]
fn a_job_that_was_handed_off_keeps_its_age_abort_panic_and_sub_jobs() {
    run(async {
        let scheduler = with_handoff().class("other", 1.0).build().unwrap();
        let (first, aborted) = hold_and_then(&scheduler, forever()).await;
        let (second, panicked) = hold_and_then(&scheduler, async { panic!("late") }).await;
        let (third, aged) = hold_and_then(&scheduler, async {
            work_until_age(20 * MS).await;
            let sub_job = Scheduler::current().unwrap().spawn(async { age().unwrap() });
            sub_job.await.unwrap()
        })
        .await;
        scheduler.spawn(async {}).await.unwrap();
        assert!(handoffs(&scheduler).0 >= 3);
        aborted.abort();
        drop((first, second, third));
        assert!(aborted.await.unwrap_err().is_cancelled());
        assert!(panicked.await.unwrap_err().is_panic());
        assert!(aged.await.unwrap() >= 19 * MS);
        assert_eq!(fates(&scheduler), [5, 3, 1, 1, 0]);
    });
}

#[test]
fn shutdown_waits_for_a_poll_that_was_handed_off() {
    for how in [Shutdown::Drain, Shutdown::Cancel] {
        run(async {
            let scheduler = with_handoff().build().unwrap();
            let (held, job) = hold_and_then(&scheduler, checkpoint()).await;
            scheduler.spawn(async {}).await.unwrap();
            let mut stopping = scheduler.shutdown(how).into_future();
            assert!(futures::poll!(&mut stopping).is_pending());
            drop(held);
            stopping.await;
            assert!(job.is_finished());
            assert_eq!(job.await.is_ok(), how == Shutdown::Drain);
        });
    }
}

#[test]
#[cfg(unix)]
fn the_size_of_a_job_that_was_handed_off_is_the_cpu_that_it_used() {
    run(async {
        let scheduler = with_handoff().class("short", 1.0).build().unwrap();
        let (held, job) = hold_and_then(&scheduler, async {
            std::thread::sleep(200 * MS);
            compute(30 * MS);
        })
        .await;
        scheduler.job().class("short").spawn(async {}).await.unwrap();
        drop(held);
        job.await.unwrap();
        let size = scheduler.snapshot().class("default").unwrap().timings().running().mean();
        assert!((29 * MS..100 * MS).contains(&size), "{size:?}");
    });
}

#[test]
fn at_the_bound_jobs_wait_and_the_refusal_is_counted() {
    run(async {
        let (tell, mut stalls) = mpsc::unbounded_channel();
        let builder = with_handoff().max_handoffs(2).stall_after(MS);
        let scheduler =
            builder.on_stall(move |stall| _ = tell.send(stall.clone())).build().unwrap();
        let mut held = vec![hold(&scheduler).await];
        assert!(stalls.recv().await.unwrap().to_string().contains("`Builder::demote_overruns`"));
        held.extend([hold(&scheduler).await, hold(&scheduler).await]);
        let short = scheduler.spawn(async {});
        until(|| handoffs(&scheduler) == (2, 1)).await;
        assert!(!short.is_finished());
        held.remove(0);
        short.await.unwrap();
    });
}

#[test]
fn spare_threads_are_ready_beforehand_and_go_away_when_idle() {
    run(async {
        let (scheduler, started, ended) = counting_threads(with_handoff());
        until(|| started.get() == 3).await;
        let mut held = Vec::new();
        for _ in 0..20 {
            held.push(hold(&scheduler).await);
        }
        assert!((20..=29).contains(&started.get()), "{}", started.get());
        drop(held);
        while started.get() - ended.get() > 3 {
            tokio::time::sleep(10 * MS).await;
        }
        scheduler.shutdown(Shutdown::Drain).await;
        until(|| started.get() == ended.get()).await;
    });
}

#[test]
fn a_program_that_fixed_its_threads_keeps_exactly_those() {
    let cores = std::thread::available_parallelism().unwrap().get();
    for (builder, workers) in [
        (Scheduler::builder().workers(1), 1),
        (Scheduler::builder().on_worker_start(|_| {}), cores),
    ] {
        run(async {
            let (tell, mut stalls) = mpsc::unbounded_channel();
            let builder = builder.on_stall(move |stall| _ = tell.send(stall.to_string()));
            let (scheduler, started, _) = counting_threads(builder);
            let _held = futures::future::join_all((0..workers).map(|_| hold(&scheduler))).await;
            let short = scheduler.spawn(async {});
            assert!(stalls.recv().await.unwrap().contains("`Builder::max_handoffs`"));
            assert!(!short.is_finished());
            assert_eq!((started.get(), handoffs(&scheduler)), (workers, (0, 0)));
        });
    }
}

#[test]
fn handoff_is_on_by_default_and_never_happens_under_fcfs() {
    run(async {
        let (tell, mut stalls) = mpsc::unbounded_channel();
        let builder = Scheduler::builder().on_stall(move |stall| _ = tell.send(stall.to_string()));
        let scheduler = builder.build().unwrap();
        let workers = scheduler.snapshot().workers();
        scheduler.set_policy("fcfs".parse().unwrap());
        let _held = futures::future::join_all((0..workers).map(|_| hold(&scheduler))).await;
        let short = scheduler.spawn(async {});
        assert!(stalls.recv().await.unwrap().contains("`fcfs` hands nothing off"));
        assert_eq!(handoffs(&scheduler), (0, 0));
        scheduler.set_policy(Default::default());
        short.await.unwrap();
    });
}

#[test]
fn every_thread_that_runs_jobs_has_the_stack_that_was_asked_for() {
    fn recurse(bytes: usize) -> usize {
        let frame = [1_u8; 1 << 14];
        black_box(&frame);
        let below = if bytes > frame.len() { recurse(bytes - frame.len()) } else { 0 };
        below + black_box(&frame).len()
    }
    for (builder, bytes) in
        [(with_handoff(), 4 << 20), (with_handoff().stack_size(64 << 20), 16 << 20)]
    {
        run(async {
            let scheduler = builder.build().unwrap();
            assert_eq!(scheduler.spawn(async move { recurse(bytes) }).await.unwrap(), bytes);
            let _now_on_a_spare = hold(&scheduler).await;
            assert_eq!(scheduler.spawn(async move { recurse(bytes) }).await.unwrap(), bytes);
            assert_eq!(scheduler.spawn_blocking(move || recurse(bytes)).await.unwrap(), bytes);
        });
    }
}

/// In a process of its own, whose address space has no room for another stack.
#[test]
#[cfg(target_os = "linux")]
fn if_the_system_refuses_a_thread_jobs_wait_until_it_gives_one() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

    const IS_CHILD: &str = "TIMESHARE_TEST_CHILD";
    if std::env::var_os(IS_CHILD).is_none() {
        let mut child = std::process::Command::new(std::env::current_exe().unwrap());
        let name = std::thread::current().name().unwrap().to_owned();
        let output = child.args(["--exact", &name]).env(IS_CHILD, "1").output().unwrap();
        return assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"), "{output:?}");
    }
    run(async {
        let (scheduler, started, _) = counting_threads(with_handoff().stack_size(1 << 30));
        until(|| started.get() == 3).await;
        let before = getrlimit(Resource::As);
        let used = memory_stats::memory_stats().unwrap().virtual_mem as u64;
        setrlimit(Resource::As, Rlimit { current: Some(used + (768 << 20)), ..before }).unwrap();
        let _held = [hold(&scheduler).await, hold(&scheduler).await, hold(&scheduler).await];
        let short = scheduler.spawn(async {});
        until(|| handoffs(&scheduler).1 > 0).await;
        assert!(!short.is_finished());
        setrlimit(Resource::As, before).unwrap();
        short.await.unwrap();
    });
}
