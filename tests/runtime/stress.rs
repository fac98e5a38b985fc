//! Random spawns, wakes, aborts, panics, long calls, time limits, tenants and changes of policy.
//!
//! The long forms: `cargo test --release --test runtime stress -- --ignored --nocapture`.

use std::collections::VecDeque;
use std::panic::resume_unwind;
use std::pin::Pin;
use std::time::{Duration, Instant};

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use timeshare::{
    JoinHandle, Scheduler, Shutdown, blocking, blocking_checkpoint, checkpoint, reset_age,
    yield_now,
};
use tokio::sync::oneshot;

use crate::support::*;

const POLICIES: [&str; 10] = [
    "default",
    "fcfs",
    "ps",
    "fb",
    "tlps:5us,min-share=10%",
    "mlps:fb,2us,ps,9us,fcfs",
    "dps",
    "srpt",
    "psbs",
    "gittins:3us,2us,1us,9us,5us",
];
/// The jobs that the driver keeps a handle or a sender for.
const IN_FLIGHT: usize = 300;
const GRACE: Duration = Duration::from_micros(50);

/// A long call.
fn compute() {
    let start = Instant::now();
    while start.elapsed() < 2 * GRACE {}
}

/// Futures made, and futures dropped.
#[derive(Clone, Default)]
struct Books {
    made: Counter,
    dropped: Counter,
}

impl Books {
    fn job(
        &self,
        seed: u64,
        signal: Option<oneshot::Receiver<()>>,
    ) -> Pin<Box<dyn Future<Output = ()> + Send>> {
        self.made.add();
        Box::pin(self.dropped.on_drop(self.clone().act(seed, signal)))
    }

    async fn act(self, seed: u64, mut signal: Option<oneshot::Receiver<()>>) {
        let mut random = rand::rngs::SmallRng::seed_from_u64(seed);
        for _ in 0..random.random_range(0..5) {
            match random.random_range(0..200) {
                0 => _ = blocking(|| (0..50).try_for_each(|_| blocking_checkpoint())).await,
                // With no checkpoint, and for longer than handoff allows.
                1 if random.random_bool(0.3) => std::thread::sleep(3 * GRACE),
                1 if random.random_bool(0.3) => compute(),
                1 => reset_age(),
                2..5 => resume_unwind(Box::new(())),
                5..45 => {
                    let scheduler = Scheduler::current().unwrap();
                    let job = scheduler.job();
                    let job = if random.random() { job.attached() } else { job };
                    let sub_job = job.spawn(self.job(random.random(), None));
                    match random.random_range(0..3) {
                        0 => sub_job.abort(),
                        1 => _ = sub_job.await,
                        _ => {}
                    }
                }
                45..90 => {
                    if let Some(signal) = signal.take() {
                        _ = signal.await;
                    }
                }
                90..140 => yield_now().await,
                _ => checkpoint().await,
            }
        }
    }
}

/// Spawns about `jobs` jobs, and calls `sample` ten times on the way.
async fn stress(seed: u64, jobs: usize, mut sample: impl FnMut()) {
    let mut random = StdRng::seed_from_u64(seed);
    let builder = Scheduler::builder().workers(1 + seed as usize % 3).class("other", 3.0);
    // A longer quantum lets workers take batches.
    let quantum = Duration::from_micros([2, 100][seed as usize / 3 % 2]);
    let builder = builder.quantum(quantum).max_blocking_threads(4).admit_by_delay(seed % 5 == 1);
    let max_handoffs = [0, 256, 2, 256][seed as usize % 4];
    let builder = builder.max_handoffs(max_handoffs).handoff_after(GRACE);
    let scheduler = builder.max_ready(IN_FLIGHT / 3).shed_old_jobs(seed % 2 == 1).build().unwrap();
    let books = Books::default();
    let mut in_flight: VecDeque<(JoinHandle<()>, Option<oneshot::Sender<()>>)> = VecDeque::new();
    let mut next_sample = 0;
    while books.made.get() < jobs {
        let (wake, woken) = oneshot::channel();
        let future = books.job(random.random(), Some(woken));
        let job = scheduler.job().class(["default", "other"].choose(&mut random).unwrap());
        let job = job.estimate(Duration::from_nanos(random.random_range(0..5000)));
        let is_long = random.random_bool(0.02);
        let job = if is_long { job.kind("long").estimate(2 * GRACE) } else { job };
        let future = async move {
            is_long.then(compute);
            future.await
        };
        let job = match random.random_range(0..20) {
            0..3 => job.timeout(Duration::from_micros(random.random_range(0..2000))),
            3..8 if seed % 7 < 3 => job.tenant(random.random_range(0..5)),
            8 if seed % 7 < 3 => job.tenant(books.made.get()),
            9 => job.essential(),
            10..13 => job.age(Duration::from_micros(random.random_range(0..30_000))),
            _ => job,
        };
        let handle = match random.random_range(0..4) {
            0 => job.try_spawn(future).ok(),
            1 => job.spawn_when_admitted(future).await.ok(),
            _ => Some(job.spawn(future)),
        };
        in_flight.extend(handle.map(|handle| (handle, Some(wake))));

        let chosen = random.random_range(0..IN_FLIGHT);
        match (random.random_range(0..1000), in_flight.get_mut(chosen)) {
            (0, _) => scheduler.set_policy(POLICIES.choose(&mut random).unwrap().parse().unwrap()),
            (1, _) => {
                scheduler.set_class_weight("other", random.random_range(0.01..100.0)).unwrap()
            }
            (2, _) => {
                // Every future is made before it is spawned, and dropped before it is counted.
                let [spawned, .., alive] = fates(&scheduler);
                assert!(spawned <= books.made.get() as u64);
                assert!(spawned - alive <= books.dropped.get() as u64);
            }
            (3..100, Some((handle, _))) => handle.abort(),
            (100..150, _) => drop(in_flight.swap_remove_back(chosen)),
            (_, Some((_, wake))) => drop(wake.take()),
            _ => {}
        }
        if in_flight.len() >= IN_FLIGHT
            && let Some((handle, wake)) = in_flight.pop_front()
        {
            drop(wake);
            _ = handle.await;
        }
        if books.made.get() > next_sample {
            next_sample += jobs / 10;
            sample();
        }
    }

    let (handles, wakes): (Vec<_>, Vec<_>) = in_flight.into_iter().unzip();
    let stopping = scheduler.shutdown([Shutdown::Drain, Shutdown::Cancel][seed as usize / 2 % 2]);
    drop(wakes);
    stopping.await;
    futures::future::join_all(handles).await;
    let snapshot = scheduler.snapshot();
    let counts = snapshot.counts();
    assert_eq!(books.dropped.get(), books.made.get(), "seed {seed}");
    assert_eq!(counts.alive, 0, "seed {seed}");
    assert_eq!((snapshot.long_calls_running(), snapshot.long_calls_waiting()), (0, 0));
    assert_eq!(counts.spawned + counts.rejected, books.made.get() as u64, "seed {seed}");
    assert_eq!(snapshot.timings().count(), counts.finished);
    assert!(counts.finished > 0 && counts.cancelled > 0 && counts.panicked > 0, "{counts:?}");
    assert!(counts.timed_out > 0 && (counts.handoffs > 0) == (max_handoffs > 0), "{counts:?}");
    assert!(snapshot.levels().iter().all(|level| level.ready == 0), "seed {seed}");
}

#[test]
fn no_job_is_lost_or_ended_twice() {
    for seed in 0..12 {
        run(stress(seed, 20_000, || {}));
    }
}

/// Resident memory, where the operating system has `/proc`.
fn print_memory() {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    println!(
        "{}",
        status.lines().find(|line| line.starts_with("VmRSS")).unwrap_or("memory unknown")
    );
}

#[test]
#[ignore = "ten million jobs"]
fn no_job_of_ten_million_is_lost() {
    futures::executor::block_on(stress(23, 10_000_000, print_memory));
}

#[test]
#[ignore = "twenty seconds at twice the capacity"]
fn overload_loses_nothing_under_admission_control() {
    const SIZE: Duration = Duration::from_micros(200);
    for shed in [false, true] {
        let scheduler = with_policy("default").max_ready(500).shed_old_jobs(shed).build().unwrap();
        let (drops, start, offered) = (Counter::default(), Instant::now(), 100_000);
        for index in 0..offered {
            while start.elapsed() < index * SIZE / 2 {}
            _ = scheduler.try_spawn(drops.on_drop(work_until_age(SIZE)));
            if index % (offered / 5) == 0 {
                print_memory();
            }
        }
        scheduler.shutdown(Shutdown::Drain).wait();
        let counts = scheduler.snapshot().counts();
        println!("shedding {shed}: {counts:?}");
        assert_eq!(counts.finished + counts.cancelled + counts.rejected, u64::from(offered));
        assert_eq!((drops.get(), counts.alive), (offered as usize, 0));
        assert!(counts.cancelled + counts.rejected > u64::from(offered / 3));
        assert!(counts.finished > counts.cancelled, "most of the work was thrown away");
    }
}
