//! Why a model has no answer.

/// Why a model has no answer for a scenario.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// Work arrives at least as fast as it can be done.
    #[error("{}, or `simulate` to watch the queue grow", too_much(*load))]
    #[non_exhaustive]
    NoSteadyState {
        /// The load on each worker.
        load: f64,
    },
    /// Theory has no exact result for this policy on this workload.
    #[error("no exact model is known for {reason}; use `simulate`")]
    #[non_exhaustive]
    NoExactModel {
        /// What it is about the scenario that theory does not cover.
        reason: String,
    },
    /// There is an exact model, but its numbers could not be trusted.
    #[error("the model cannot be solved accurately: {reason}")]
    #[non_exhaustive]
    Inaccurate {
        /// What went wrong, and what to change.
        reason: String,
    },
    /// A closed form, bound or approximation was asked of a scenario outside its assumptions.
    #[error("{result} needs {needs}")]
    #[non_exhaustive]
    NotApplicable {
        /// What was asked for.
        result: &'static str,
        /// The assumption that the scenario breaks.
        needs: &'static str,
    },
}

impl ModelError {
    pub(super) fn no_exact_model(reason: impl Into<String>) -> Self {
        Self::NoExactModel { reason: reason.into() }
    }

    pub(super) fn singular() -> Self {
        Self::inaccurate("its equations are singular; use `simulate`")
    }

    pub(super) fn inaccurate(reason: impl Into<String>) -> Self {
        Self::Inaccurate { reason: reason.into() }
    }
}

fn too_much(load: f64) -> String {
    match load {
        f64::INFINITY => {
            "the jobs all arrive at once; use `poisson` with a load below 1".to_owned()
        }
        _ => format!("load {load} has no steady state; use a load below 1"),
    }
}
