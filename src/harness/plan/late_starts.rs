//! Logs whose times are when requests were first polled, and not when they arrived.
//!
//! While a long call holds the thread that would accept requests, nothing is logged. Those that came
//! meanwhile then start in a rush. A replay of such times shows none of their waits.

use super::PlanError;
use super::doubt::{Replay, hides_waits};
use crate::workload::{Job, Scenario, SizeMeasure};

const CHECKED_JOBS: usize = 200_000;
/// A silence is this many mean gaps long. By chance, one gap in 22,000 is.
const SILENCE: f64 = 10.0;
/// So many silences, which would have held this part of the jobs, are enough to move a p99.
const LEAST_SILENCES: (usize, f64) = (3, 0.01);
/// In a rush, jobs come this many times as fast as usual, for this part of the silence's length.
const RUSH: (f64, f64) = (2.0, 0.25);

const NOTE: &str = "The log falls silent during long jobs and then catches up, so its times are when \
    requests were first polled, and not when they came. They were taken to come at random, as with \
    `poisson`.";

/// The scenario with random arrivals and a note that says so, if its log has each request only
/// from its first poll. Any other scenario is left as it is.
///
/// ```
/// use timeshare::harness::restore_arrivals;
/// use timeshare::workload::{Job, Scenario, Trace};
///
/// let trace = Trace::from_jobs([Job::new(0.0, 1.0, 0), Job::new(8.0, 3.0, 0)], ["all"])?;
/// assert!(!restore_arrivals(Scenario::builder().trace(trace).build()?)?.is_poisson());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If its jobs cannot be simulated.
pub fn restore_arrivals(scenario: Scenario) -> Result<Scenario, PlanError> {
    let is_own_log = scenario.reading().is_some_and(|reading| !reading.formats.is_empty())
        && scenario.size_measure() == Some(SizeMeasure::Cpu);
    let demand = scenario.logged().map(|(_, demand)| demand);
    let Some(demand) = demand.filter(|demand| is_own_log && demand.is_normal()) else {
        return Ok(scenario);
    };
    let as_logged = scenario.with_load(demand / scenario.capacity());
    if !rushes_after_silences(&as_logged.jobs().take(CHECKED_JOBS).collect::<Vec<_>>()) {
        return Ok(scenario);
    }
    // Such times would also mislead a search over other numbers of workers. They are kept only if
    // the log shows waits for something else, which the verdict must weigh.
    let has_other_waits = Replay::of(&scenario)?.is_some_and(Replay::has_other_waits);
    let is_restored = !scenario.is_unit_in_doubt && (!has_other_waits || hides_waits(&scenario)?);
    let random = is_restored.then(|| scenario.to_builder().poisson(true).build().ok());
    Ok(random.flatten().map_or(scenario, |random| random.with_note(NOTE)))
}

fn rushes_after_silences(jobs: &[Job]) -> bool {
    let rate = jobs.len() as f64 / (jobs[jobs.len() - 1].arrival - jobs[0].arrival);
    let (mut silences, mut silent, mut rushed, mut busy_until) = (0, 0.0, 0, 0.0_f64);
    for (next, pair) in (1..).zip(jobs.windows(2)) {
        let gap = pair[1].arrival - pair[0].arrival;
        busy_until = busy_until.max(pair[0].arrival + pair[0].size);
        if gap * rate >= SILENCE && busy_until >= pair[0].arrival + gap / 2.0 {
            (silences, silent) = (silences + 1, silent + gap);
            rushed +=
                jobs[next..].partition_point(|job| job.arrival <= pair[1].arrival + RUSH.1 * gap);
        }
    }
    silences >= LEAST_SILENCES.0
        && silent * rate >= LEAST_SILENCES.1 * jobs.len() as f64
        && rushed as f64 >= RUSH.0 * RUSH.1 * silent * rate
}
