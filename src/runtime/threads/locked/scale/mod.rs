//! How many workers one lock can feed. Its costs are timed on real threads, and then put into the
//! replay of the real schedule. Run with `cargo test --release --lib scale -- --ignored --nocapture`.

mod simulated;
mod timed;

use crate::policy::Nanos;
use crate::schedule::replay::Lock;

const ROUNDS: usize = 9;
const SIZE: Nanos = 20_000;
/// Where the scheduler's own work is a large part of a job, so that a wrong cost shows.
const TINY_SIZE: Nanos = 2_000;
/// The backlog that throughput is measured with.
const JOBS_PER_WORKER: usize = 32;

fn median(mut measure: impl FnMut() -> f64) -> f64 {
    let mut rounds: [f64; ROUNDS] = std::array::from_fn(|_| measure());
    *rounds.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1
}

#[test]
#[ignore = "a benchmark, which needs the crate's insides"]
fn scale() {
    let [alone, shared] = [1, 2].map(timed::lock);
    let under_lock = alone.per_spawn + alone.per_visit + alone.per_report;
    let per_turn = (median(|| 1e9 / timed::throughput(1, 0)) as Nanos).saturating_sub(under_lock);
    let [alone, shared] = [alone, shared].map(|lock| Lock { per_turn, ..lock });
    println!("Timed, in ns. A job costs {per_turn} outside the lock.");
    for (workers, lock) in [(1, alone), (2, shared)] {
        let Lock { per_spawn, per_visit, per_report, .. } = lock;
        println!(
            "{workers} real: the lock is held for {per_spawn} by a spawn, and by a worker's visit \
             for {per_visit} and {per_report} more for each job."
        );
        for size in [TINY_SIZE, SIZE] {
            let real = median(|| timed::throughput(workers, size));
            let (model, _) = simulated::throughput(workers, size, lock);
            println!("  jobs of {size}: {real:.0} a second; simulated, {model:.0}");
        }
    }

    println!("SIMULATED, with jobs of {SIZE} ns:");
    println!(
        "workers  more per job, ns  locks per job  jobs a second  of linear  short p99, µs  with a free lock"
    );
    for workers in [2, 8, 32, 64, 96] {
        let more = median(|| timed::deciding(workers) - timed::deciding(2)).max(0.0) as Nanos;
        let lock = Lock { per_spawn: shared.per_spawn + more, ..shared };
        let (rate, locks) = simulated::throughput(workers, SIZE, lock);
        let of_linear = rate * SIZE as f64 / 1e9 / workers as f64;
        let [p99, free] = [lock, Lock::default()].map(|lock| simulated::short_p99(workers, lock));
        println!(
            "{workers:7}{more:18}{locks:15.2}{rate:15.0}{of_linear:11.2}{:15.0}{:18.0}",
            p99 as f64 / 1e3,
            free as f64 / 1e3
        );
        assert!(of_linear <= 1.0 && locks > 1.0, "the lock's costs were left out");
    }
}
