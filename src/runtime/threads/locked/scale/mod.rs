//! How many workers one lock can feed. Its costs are timed on real threads, and then put into the
//! replay of the real schedule. Run with `cargo test --release --lib scale -- --ignored --nocapture`.

mod simulated;
mod timed;

use crate::policy::Nanos;
use crate::schedule::replay::Lock;

const ROUNDS: usize = 9;
const LOAD: f64 = 0.7;
const SIZE: Nanos = 20_000;
/// Where the scheduler's own work is a large part of a job, so that a wrong cost shows.
const TINY_SIZE: Nanos = 2_000;
/// What a job costs outside the lock is taken from jobs of this size, and checked on the others.
const FITTED_SIZE: Nanos = 10_000;
/// The backlog that throughput is measured with.
const JOBS_PER_WORKER: usize = 32;

fn median(mut measure: impl FnMut() -> f64) -> f64 {
    let mut rounds: [f64; ROUNDS] = std::array::from_fn(|_| measure());
    *rounds.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1
}

/// Times the lock on real workers, and checks the simulation against them.
fn calibrate(workers: usize) -> Lock {
    let lock = timed::lock(workers);
    let per_job = |rate: f64| workers as f64 * 1e9 / rate;
    let real = median(|| per_job(timed::throughput(workers, FITTED_SIZE)));
    let per_turn = (real - per_job(simulated::throughput(workers, FITTED_SIZE, lock).0)) as Nanos;
    let lock @ Lock { per_spawn, per_visit, per_report, .. } = Lock { per_turn, ..lock };
    println!(
        "{workers} real, in ns: a spawn holds the lock for {per_spawn}, and a visit for \
         {per_visit} and {per_report} more for each job. A job costs its worker {per_turn} besides."
    );
    for size in [TINY_SIZE, SIZE, 10 * SIZE] {
        let real = median(|| timed::throughput(workers, size));
        let (model, _) = simulated::throughput(workers, size, lock);
        println!("  jobs of {size}: {real:.0} a second; simulated, {model:.0}");
    }
    lock
}

#[test]
#[ignore = "a benchmark, which needs the crate's insides"]
fn scale() {
    let [_, shared] = [1, 2].map(calibrate);
    println!("SIMULATED. Latency is at load {LOAD}, with one job in 1,000 of 10 ms.");
    println!(
        "job, µs  workers  locks a job  jobs a second  of linear  short p99, µs  if the lock were free"
    );
    let locks = [2, 8, 32, 64, 96].map(|workers| {
        let more = median(|| timed::deciding(workers) - timed::deciding(2)).max(0.0) as Nanos;
        (workers, Lock { per_spawn: shared.per_spawn + more, ..shared })
    });
    for size in [SIZE, 10 * SIZE] {
        for (workers, lock) in locks {
            let (rate, locks) = simulated::throughput(workers, size, lock);
            let of_linear = rate * size as f64 / 1e9 / workers as f64;
            let p99 = |lock| (simulated::short_p99(workers, size, lock) / 1000).to_string();
            let own = if of_linear > LOAD { p99(lock) } else { "overloaded".to_owned() };
            let (size, free) = (size / 1000, p99(Lock::default()));
            println!(
                "{size:7}{workers:9}{locks:13.2}{rate:15.0}{of_linear:11.2}{own:>15}{free:>23}"
            );
            assert!(of_linear <= 1.0 && locks > 1.0, "the lock's costs were left out");
        }
    }
}
