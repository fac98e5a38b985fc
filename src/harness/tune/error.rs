//! Why there is no tuning.

use std::io;

use crate::harness::HarnessError;
use crate::model::ModelError;
use crate::workload::WorkloadError;

/// Why a [`Tuner`](super::Tuner) has no answer, or cannot start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TuneError {
    /// A setting is out of range, or the jobs cannot be simulated.
    #[error(transparent)]
    Harness(#[from] HarnessError),
    /// The scenario has no steady state, or its model cannot be solved.
    #[error(transparent)]
    Model(#[from] ModelError),
    /// The workload cannot be given the settings that were tried.
    #[error(transparent)]
    Workload(#[from] WorkloadError),
    /// The family `dps` was asked of a workload with one class.
    #[error("dps weighs classes, and there is only one; add classes, or tune another family")]
    OneClass,
    /// The thread for self-tuning could not be started.
    #[error("cannot start the self-tuning thread: {0}")]
    Thread(#[source] io::Error),
}

impl TuneError {
    pub(super) fn out_of_range(name: &'static str, value: String, allowed: &'static str) -> Self {
        HarnessError::OutOfRange { name, value, allowed }.into()
    }
}
