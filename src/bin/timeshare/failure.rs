//! Why a command gave up.

use std::io;
use std::path::PathBuf;

use timeshare::harness::{HarnessError, PlanError, TuneError};
use timeshare::model::ModelError;
use timeshare::prometheus::ExporterError;
use timeshare::workload::WorkloadError;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Workload(#[from] WorkloadError),
    /// A file was refused, and this command reads at least its top.
    #[error("{cause}\nThis is likely to work, but check its columns and units:\n  {command}")]
    Unread { cause: WorkloadError, command: String },
    #[error(transparent)]
    Model(#[from] ModelError),
    #[error(transparent)]
    Harness(#[from] HarnessError),
    #[error(transparent)]
    Tune(#[from] TuneError),
    #[error(transparent)]
    Plan(#[from] PlanError),
    #[error(transparent)]
    Exporter(#[from] ExporterError),
    #[error("{0}")]
    Usage(String),
    #[error("cannot write {path:?}: {cause}; choose another path")]
    Unwritable { path: PathBuf, cause: io::Error },
    #[error("cannot write to standard output: {0}")]
    Stdout(io::Error),
    #[error("cannot handle Ctrl-C: {0}")]
    Signal(io::Error),
}

impl Failure {
    pub fn with_command(cause: WorkloadError, command: Option<String>) -> Self {
        match command {
            Some(command) => Self::Unread { cause, command },
            None => cause.into(),
        }
    }
}
