//! Limits on run length and on the quantum, which are checked before a run starts.

use super::error::HarnessError;
use crate::policy::Nanos;
use crate::policy::duration::{MAX_SECONDS, from_seconds};
use crate::workload::Scenario;

const FEWER_JOBS: &str = "use fewer jobs or a shorter duration";

struct Limit {
    what: &'static str,
    most: f64,
    unit: &'static str,
    remedy: &'static str,
}

const SIMULATED_JOBS: Limit =
    Limit { what: "the simulation", most: 1e10, unit: "jobs", remedy: FEWER_JOBS };

/// At a load of 1 or more, nearly all of them may be in memory at once.
const OVERLOADED_JOBS: Limit =
    Limit { what: "the overloaded simulation", most: 1e8, unit: "jobs", remedy: FEWER_JOBS };

const SIMULATED_SLICES: Limit = Limit {
    what: "the simulation",
    most: 1e11,
    unit: "time slices",
    remedy: "use fewer jobs, a longer quantum, or no quantum for the exact queue",
};

/// A live run keeps a record of each.
const LIVE_JOBS: Limit =
    Limit { what: "the live run", most: 2e7, unit: "jobs", remedy: FEWER_JOBS };

const LIVE_SECONDS: Limit = Limit {
    what: "the live run",
    most: 86_400.0,
    unit: "seconds",
    remedy: "use fewer jobs, a shorter duration or smaller sizes \
             (`mean_size` and `load` rescale a trace)",
};

/// A comparison makes two such replays, each of a few minutes.
const REPLAYED_SLICES: Limit = Limit {
    what: "the replay of the log",
    most: 2e9,
    unit: "time slices",
    remedy: "use a shorter log, and check that its times are in seconds",
};

impl Limit {
    fn check(&self, needed: f64) -> Result<(), HarnessError> {
        let &Self { what, most: limit, unit, remedy } = self;
        if needed <= limit {
            return Ok(());
        }
        Err(HarnessError::TooLong { what, needed, limit, unit, remedy })
    }
}

pub(in crate::harness) fn check_simulation(
    scenario: &Scenario,
    jobs: f64,
    most_present: f64,
    quantum: Option<f64>,
) -> Result<(), HarnessError> {
    let fits_in_memory = scenario.load() < 1.0 || most_present <= OVERLOADED_JOBS.most;
    if fits_in_memory { SIMULATED_JOBS } else { OVERLOADED_JOBS }.check(jobs)?;
    quantum.map_or(Ok(()), |quantum| {
        // Under a limit, the work that there is no time for is not done.
        let excess = if most_present.is_finite() { scenario.load().max(1.0) } else { 1.0 };
        SIMULATED_SLICES.check(jobs * scenario.pooled_sizes().mean() / excess / quantum)
    })
}

pub(in crate::harness) fn check_replay(slices: f64) -> Result<(), HarnessError> {
    REPLAYED_SLICES.check(slices)
}

pub(in crate::harness) fn check_live(jobs: f64, seconds: f64) -> Result<(), HarnessError> {
    LIVE_JOBS.check(jobs)?;
    LIVE_SECONDS.check(seconds)
}

pub(in crate::harness) fn check_quantum(quantum: f64) -> Result<Nanos, HarnessError> {
    if (1e-9..=MAX_SECONDS).contains(&quantum) {
        return Ok(from_seconds(quantum));
    }
    let value = format!("{quantum:?}s");
    Err(HarnessError::OutOfRange { name: "quantum", value, allowed: "1ns or more, such as 100us" })
}
