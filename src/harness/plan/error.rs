//! Why there is no plan.

use crate::harness::{HarnessError, TuneError};

/// Why a [`Planner`](super::Planner) has no answer.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PlanError {
    /// A setting is out of range, or the jobs cannot be simulated.
    #[error(transparent)]
    Harness(#[from] HarnessError),
    /// No policy can be tuned for the jobs.
    #[error(transparent)]
    Tune(#[from] TuneError),
    /// The trace has no load to vary.
    #[error(
        "all of the trace's jobs arrive at once, so it has no load to plan for; check the time \
         column, or give both `poisson` and `load`"
    )]
    NoLoad,
    /// Its [`Progress`](crate::harness::Progress) was stopped.
    #[error("the plan was interrupted")]
    Stopped,
}
