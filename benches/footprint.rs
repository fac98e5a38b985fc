//! Memory for a million small jobs, and wake-ups of an idle executor.
//!
//! Each measurement has a process of its own, so that none reuses memory that another has freed.

#[path = "support/executors.rs"]
mod executors;
#[expect(dead_code, reason = "these counts can be zero, so they have no ratios")]
#[path = "support/sample.rs"]
mod sample;

use std::alloc::System;
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;
use std::{env, fs, future, thread};

use executors::{AsyncExecutor, Executor, Timeshare, Tokio};
use sample::{Sample, interleave, is_wanted, verdict};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;
static STARTED: AtomicUsize = AtomicUsize::new(0);

const ROUNDS: usize = 3;
const JOBS: usize = 1_000_000;
const EXECUTORS: [&str; 3] = ["timeshare", "tokio", "async-executor"];
/// Names the executor and the case that a child process is to measure.
const CHILD: &str = "FOOTPRINT_CHILD";
const MEMORY: &[&str] = &["resident bytes a job", "requested bytes a job", "allocations a job"];
const CASES: [(&str, &[&str]); 4] = [
    ("memory, queued", MEMORY),
    ("memory, parked", MEMORY),
    ("memory, parked with 32 B", MEMORY),
    ("idle", &["wake-ups in a second"]),
];

fn main() {
    if let Ok(request) = env::var(CHILD) {
        let values = match request.split_once(':').unwrap() {
            ("timeshare", case) => measure::<Timeshare>(case),
            ("tokio", case) => measure::<Tokio>(case),
            (_, case) => measure::<AsyncExecutor>(case),
        };
        return values.iter().for_each(|value| println!("{value}"));
    }
    println!("\n{JOBS} jobs at once, as median (least–greatest) of {ROUNDS} rounds.");
    println!(
        "{:50}{:22}{:22}{:22}no more than tokio",
        "", EXECUTORS[0], EXECUTORS[1], EXECUTORS[2]
    );
    for (case, measures) in CASES.into_iter().filter(|(case, _)| is_wanted(case)) {
        let results =
            interleave(ROUNDS, EXECUTORS.len(), |index, _| in_child(EXECUTORS[index], case));
        for (column, measure) in measures.iter().enumerate() {
            let [ours, tokios, third] = [0, 1, 2]
                .map(|index| Sample(results[index].iter().map(|round| round[column]).collect()));
            // To the two decimals shown: growing a queue a few times is not an allocation a job.
            let met = verdict(ours.median() < tokios.median() + 0.005);
            println!("{:50}{ours:22}{tokios:22}{third:22}{met}", format!("{case}: {measure}"));
        }
    }
}

fn in_child(executor: &str, case: &str) -> Vec<f64> {
    let child =
        Command::new(env::current_exe().unwrap()).env(CHILD, format!("{executor}:{case}")).output();
    String::from_utf8(child.unwrap().stdout)
        .unwrap()
        .lines()
        .map(|line| line.parse().unwrap())
        .collect()
}

fn measure<E: Executor + 'static>(case: &str) -> Vec<f64> {
    let executor = E::start(1);
    let values = match case {
        "memory, queued" => {
            executor.spawn(async { thread::park() });
            memory(&executor, 0, || async { E::yield_now().await })
        }
        "memory, parked" => memory(&executor, JOBS, park_with::<0>),
        "memory, parked with 32 B" => memory(&executor, JOBS, park_with::<32>),
        _ => idle_wake_ups(&executor),
    };
    // The process ends with its jobs unfinished.
    std::mem::forget(executor);
    values
}

async fn park_with<const BYTES: usize>() {
    let state = std::hint::black_box([0_u8; BYTES]);
    STARTED.fetch_add(1, Relaxed);
    future::pending::<()>().await;
    std::hint::black_box(state);
}

fn memory<F>(executor: &impl Executor, to_start: usize, job: impl Fn() -> F) -> Vec<f64>
where
    F: Future<Output = ()> + Send + 'static,
{
    let resident =
        || memory_stats::memory_stats().map_or(f64::NAN, |stats| stats.physical_mem as f64);
    let (before, region) = (resident(), Region::new(ALLOCATOR));
    for spawned in 1..=JOBS {
        executor.spawn(job());
        // Jobs that are to be measured parked must not pile up in a queue first.
        while STARTED.load(Relaxed) < spawned.min(to_start) / 1000 * 1000 {
            thread::yield_now();
        }
    }
    let change = region.change();
    let requested = change.bytes_allocated as f64 - change.bytes_deallocated as f64;
    [resident() - before, requested, change.allocations as f64]
        .map(|total| total / JOBS as f64)
        .to_vec()
}

/// NaN where there is no `/proc`.
fn idle_wake_ups(executor: &impl Executor) -> Vec<f64> {
    let switches_of_other_threads = || -> Option<f64> {
        let mut switches = 0.0;
        for thread in fs::read_dir("/proc/self/task").ok()?.flatten() {
            if thread.file_name() != *std::process::id().to_string() {
                let status = fs::read_to_string(thread.path().join("status")).ok()?;
                let counts = status.lines().filter_map(|line| line.split_once("ctxt_switches:"));
                switches +=
                    counts.filter_map(|(_, count)| count.trim().parse::<f64>().ok()).sum::<f64>();
            }
        }
        Some(switches)
    };
    executor.spawn(park_with::<0>());
    thread::sleep(Duration::from_millis(300));
    let before = switches_of_other_threads();
    thread::sleep(Duration::from_secs(1));
    vec![switches_of_other_threads().zip(before).map_or(f64::NAN, |(after, before)| after - before)]
}
