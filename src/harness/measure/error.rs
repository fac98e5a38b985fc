//! Why an experiment could not be done.

/// Why a simulation, a live run or a comparison could not be done.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum HarnessError {
    /// A setting is zero, negative, not finite or otherwise out of range.
    #[error("{name} {value} is out of range; use {allowed}")]
    #[non_exhaustive]
    OutOfRange {
        /// The setting.
        name: &'static str,
        /// What it was set to.
        value: String,
        /// What it may be.
        allowed: &'static str,
    },
    /// The experiment is past a limit on run length.
    #[error("{what} would take about {} {unit}, and the limit is {limit}; {remedy}", round(*needed))]
    #[non_exhaustive]
    TooLong {
        /// The kind of experiment.
        what: &'static str,
        /// How much it needs, in `unit`.
        needed: f64,
        /// The most that it may have, in `unit`.
        limit: f64,
        /// What is counted.
        unit: &'static str,
        /// What to do instead.
        remedy: &'static str,
    },
    /// A job handed to a [`Simulator`](crate::harness::Simulator) cannot be simulated.
    #[error("job {index} (counting from 0): {problem}")]
    #[non_exhaustive]
    BadJob {
        /// The job's place in the input.
        index: u64,
        /// What is wrong with it.
        problem: String,
    },
    /// The scheduler for a live run could not be started.
    #[error("{0}")]
    Scheduler(String),
}

fn round(amount: f64) -> String {
    if amount < 1e15 { format!("{amount:.0}") } else { format!("{amount:.1e}") }
}
