//! A load generator built on the public API: heavy-tailed jobs at load 0.7 for five seconds, and
//! the sojourns that each size got.
//!
//! ```text
//! cargo run --release --example load_generator -- tlps:2ms
//! ```

use std::error::Error;

use futures::executor::block_on;
use timeshare::harness::{OpenLoop, Tally, burn};
use timeshare::workload::{Scenario, format_duration};
use timeshare::{Policy, Scheduler};

const SECONDS: f64 = 5.0;

fn main() -> Result<(), Box<dyn Error>> {
    let policy: Policy = std::env::args().nth(1).as_deref().unwrap_or("default").parse()?;
    let scenario =
        Scenario::builder().sizes("pareto:1.2,100us,200ms".parse()?).load(0.7).build()?;
    let scheduler = Scheduler::builder().policy(policy).workers(1).build()?;

    // Open loop: a job is spawned when it is due, however many earlier ones are still waiting.
    let arrivals = OpenLoop::new(scenario.jobs().take_while(|job| job.arrival < SECONDS));
    let spawned: Vec<_> =
        arrivals.map(|(job, due)| (job, due, scheduler.spawn(burn(job.size)))).collect();

    let mut tally = Tally::new(&scenario);
    for (index, (job, due, handle)) in (0..).zip(spawned) {
        let sojourn = block_on(handle)?.finished - due;
        tally.record(index, &job, sojourn.as_secs_f64());
    }

    println!("{:<12} {:>6} {:>8} {:>8}", "size", "jobs", "mean", "p99");
    for (bin, summary) in &tally.measurement().classes[0].bins {
        let [mean, p99] = [summary.sojourn.mean(), summary.p99].map(format_duration);
        println!("{:<12} {:>6} {mean:>8} {p99:>8}", bin.to_string(), summary.jobs);
    }
    Ok(())
}
