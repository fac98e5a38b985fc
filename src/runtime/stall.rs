//! The report of a job that does not give way.

use std::fmt;
use std::panic::Location;
use std::time::Duration;

/// A poll that has run far past its quantum without reaching a checkpoint, and is still running.
///
/// While it runs, every job that needs its worker waits. Each is counted in
/// [`Counts::stalls`](crate::stats::Counts::stalls), and goes to
/// [`Builder::on_stall`](crate::Builder::on_stall) or else to `tracing` as a warning.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stall {
    /// The job's class.
    pub class: String,
    /// Where the job was spawned.
    pub site: &'static Location<'static>,
    /// How long the poll has run so far.
    pub running_for: Duration,
}

impl fmt::Display for Stall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { class, site, running_for } = self;
        write!(
            f,
            "a job of class {class:?}, spawned at {site}, has held its worker for {running_for:.0?}; \
             add a checkpoint to its long loop"
        )
    }
}
