//! What the scheduler costs, beside tokio and async-executor with as many workers.

#[path = "support/executors.rs"]
mod executors;
#[path = "support/sample.rs"]
mod sample;

use std::hint::black_box;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use executors::{AsyncExecutor, Executor, Timeshare, Tokio};
use sample::{Sample, interleave, is_wanted, verdict};
use tokio::sync::mpsc::channel;

const ROUNDS: usize = 9;
const WINDOW: Duration = Duration::from_millis(100);

macro_rules! on_each {
    ($measure:ident($($argument:expr),*)) => {
        [
            &|| $measure(Timeshare::start, $($argument),*),
            &|| $measure(Tokio::start, $($argument),*),
            &|| $measure(AsyncExecutor::start, $($argument),*),
        ]
    };
}

fn main() {
    println!("\nNanoseconds each, as median (least–greatest) of {ROUNDS} interleaved rounds.");
    println!(
        "{:32}{:22}{:22}{:22}{:22}target",
        "", "timeshare", "tokio", "async-executor", "over tokio"
    );
    row("switch among 100, 1 worker", Some(1.1), &on_each!(switch(1, 100)));
    row("switch among 100, 2 workers", Some(1.3), &on_each!(switch(2, 100)));
    row("switch among 100,000", Some(2.0), &on_each!(switch(1, 100_000)));
    row("spawn, run and finish", None, &on_each!(spawn(1)));
    row("wake, 1 worker", Some(2.0), &on_each!(wake(1, 1)));
    row("wake, 2 workers", None, &on_each!(wake(2, 1)));
    many_pairs();
    let ours = || lone_loop(&Timeshare::start(1), timeshare::checkpoint);
    let tokios = || lone_loop(&Tokio::start(1), tokio::task::coop::consume_budget);
    row("checkpoint, nobody waiting", None, &[&ours, &tokios]);
    cpu_work();
    overload();
}

fn measure(contenders: &[&dyn Fn() -> f64]) -> Vec<Sample> {
    interleave(ROUNDS, contenders.len(), |index, _| contenders[index]())
        .into_iter()
        .map(Sample)
        .collect()
}

fn row(name: &str, most: Option<f64>, contenders: &[&dyn Fn() -> f64]) {
    if is_wanted(name) {
        print_row(name, most, &measure(contenders));
    }
}

fn print_row(name: &str, most: Option<f64>, samples: &[Sample]) {
    let ratio = samples[0].over(&samples[1]);
    let third = samples.get(2).map_or_else(String::new, Sample::to_string);
    let target = most.map(|most| format!("{most}: {}", verdict(ratio.median() <= most)));
    let (ours, tokios) = (&samples[0], &samples[1]);
    println!("{name:32}{ours:22}{tokios:22}{third:22}{ratio:22}{}", target.unwrap_or_default());
}

/// What a second worker adds, from the same rounds.
fn many_pairs() {
    if is_wanted("wake, 50 pairs") {
        let on_one: [&dyn Fn() -> f64; 3] = on_each!(wake(1, 50));
        let samples = measure(&[on_one, on_each!(wake(2, 50))].concat());
        let (one, two) = samples.split_at(3);
        print_row("wake, 50 pairs, 1 worker", Some(2.0), one);
        print_row("wake, 50 pairs, 2 workers", Some(2.0), two);
        let [ours, tokios, third] = [0, 1, 2].map(|index| one[index].over(&two[index]));
        let met = verdict(ours.median() >= 1.4);
        println!(
            "{:32}{ours:22}{tokios:22}{third:44}1.4: {met}",
            "  two workers' speed over one's"
        );
    }
}

/// Counts the steps that endless jobs take in one stretch of time, once all have started.
#[derive(Default)]
struct Window {
    /// 0 before, 1 during and 2 after.
    phase: AtomicUsize,
    started: AtomicUsize,
    ended: AtomicUsize,
    steps: AtomicU64,
}

impl Window {
    fn new() -> &'static Self {
        Box::leak(Box::default())
    }

    async fn repeat<F: Future<Output = ()>>(&self, mut step: impl FnMut() -> F) {
        self.started.fetch_add(1, Relaxed);
        let mut steps = 0;
        while let phase @ 0..2 = self.phase.load(Relaxed) {
            steps += phase as u64;
            step().await;
        }
        self.steps.fetch_add(steps, Relaxed);
        self.ended.fetch_add(1, Relaxed);
    }

    fn nanos_per_step(&self, jobs: usize) -> f64 {
        let await_all = |count: &AtomicUsize| {
            while count.load(Relaxed) < jobs {
                thread::sleep(WINDOW / 10);
            }
        };
        await_all(&self.started);
        self.phase.store(1, Relaxed);
        let start = Instant::now();
        thread::sleep(WINDOW);
        self.phase.store(2, Relaxed);
        let elapsed = start.elapsed();
        await_all(&self.ended);
        elapsed.as_nanos() as f64 / self.steps.load(Relaxed) as f64
    }
}

fn switch<E: Executor + 'static>(start: impl Fn(usize) -> E, workers: usize, jobs: usize) -> f64 {
    let (executor, window) = (start(workers), Window::new());
    for _ in 0..jobs {
        executor.spawn(window.repeat(E::yield_now));
    }
    window.nanos_per_step(jobs)
}

/// From a thread that is not a worker, until the last job has run.
fn spawn<E: Executor>(start: fn(usize) -> E, workers: usize) -> f64 {
    const JOBS: usize = 200_000;
    let executor = start(workers);
    let (done, is_done) = mpsc::channel();
    let shared: &'static _ = Box::leak(Box::new((AtomicUsize::new(JOBS), done)));
    let start = Instant::now();
    for _ in 0..JOBS {
        executor.spawn(async move {
            if shared.0.fetch_sub(1, Relaxed) == 1 {
                shared.1.send(()).unwrap();
            }
        });
    }
    is_done.recv().unwrap();
    start.elapsed().as_nanos() as f64 / JOBS as f64
}

/// Pairs of jobs that pass a message back and forth over tokio's channels.
fn wake<E: Executor>(start: fn(usize) -> E, workers: usize, pairs: usize) -> f64 {
    const WAKES: usize = 500_000;
    let executor = start(workers);
    let (done, all_done) = mpsc::channel::<()>();
    let start = Instant::now();
    for _ in 0..pairs {
        let ((ping, mut pinged), (pong, mut ponged)) = (channel(1), channel(1));
        let done = done.clone();
        executor.spawn(async move {
            while pinged.recv().await.is_some() && pong.send(()).await.is_ok() {}
        });
        executor.spawn(async move {
            for _ in 0..WAKES / 2 / pairs {
                ping.send(()).await.unwrap();
                ponged.recv().await.unwrap();
            }
            drop(done);
        });
    }
    drop(done);
    all_done.recv().unwrap_err();
    start.elapsed().as_nanos() as f64 / WAKES as f64
}

/// Four calls in a row, so that the loop around them costs little.
fn lone_loop<F>(executor: &impl Executor, call: impl Fn() -> F + Send + 'static) -> f64
where
    F: Future<Output = ()> + Send,
{
    const CALLS: u32 = 10_000_000;
    let (done, is_done) = mpsc::channel();
    executor.spawn(async move {
        let start = Instant::now();
        for _ in 0..CALLS / 4 {
            call().await;
            call().await;
            call().await;
            call().await;
        }
        done.send(start.elapsed()).unwrap();
    });
    is_done.recv().unwrap().as_nanos() as f64 / f64::from(CALLS)
}

/// About 10 µs of arithmetic.
#[inline(never)]
fn chunk_of_work() {
    let mix = |x: u64, _| (x ^ (x >> 29)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    black_box((0..8_000).fold(black_box(1), mix));
}

fn cpu_work() {
    const JOBS: usize = 8;
    if !is_wanted("cpu work") {
        return;
    }
    let scheduled = || {
        let (executor, window) = (Timeshare::start(2), Window::new());
        for _ in 0..JOBS {
            executor.spawn(window.repeat(|| (chunk_of_work(), timeshare::checkpoint()).1));
        }
        window.nanos_per_step(JOBS)
    };
    let plain = || {
        let window = Window::new();
        for _ in 0..2 {
            thread::spawn(|| futures::executor::block_on(window.repeat(async || chunk_of_work())));
        }
        window.nanos_per_step(2)
    };
    let samples = measure(&[&scheduled, &plain]);
    let done = samples[1].over(&samples[0]);
    println!(
        "\nCPU work by {JOBS} jobs on 2 workers, with a checkpoint every {:.0} µs, over that of 2 plain threads:\n  {done}",
        2.0 * samples[1].median() / 1e3,
    );
}

/// One thread offers ten times the jobs of 200 µs that one worker can do, for two seconds.
fn overload() {
    const SIZE: Duration = Duration::from_micros(200);
    const LENGTH: Duration = Duration::from_secs(2);
    if !is_wanted("overload") {
        return;
    }
    println!(
        "\nThe part of a worker's time that goes to jobs at ten times its capacity (target 0.9):"
    );
    for (by_delay, sheds, tenants) in
        [(false, false, 0), (false, true, 0), (true, false, 0), (true, true, 0), (true, true, 1000)]
    {
        let builder = timeshare::Scheduler::builder().workers(1).shed_old_jobs(sheds);
        let builder = if by_delay { builder.admit_by_delay(true) } else { builder.max_ready(1000) };
        let (scheduler, worked) = (builder.build().unwrap(), &Window::new().steps);
        let start = Instant::now();
        for number in (0..).take_while(|_| start.elapsed() < LENGTH) {
            while start.elapsed() < number * SIZE / 10 {}
            let job = scheduler.job().timeout(LENGTH / 4);
            let job = if tenants > 0 { job.tenant(number % tenants) } else { job };
            _ = job.try_spawn(async move {
                for _ in 0..10 {
                    let began = Instant::now();
                    while began.elapsed() < SIZE / 10 {}
                    worked.fetch_add(began.elapsed().as_nanos() as u64, Relaxed);
                    timeshare::checkpoint().await;
                }
            });
        }
        let part = worked.load(Relaxed) as f64 / start.elapsed().as_nanos() as f64;
        let limit = if by_delay { "admit_by_delay" } else { "max_ready(1000)" };
        println!(
            "  {limit:16} shedding {sheds:5} {tenants:5} tenants  {part:.3}  {}",
            verdict(part > 0.9)
        );
    }
}
