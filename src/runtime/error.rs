//! Why a setting or a job was refused.

use std::io;
use std::panic::Location;

use crate::schedule::Refusal;

/// A scheduler cannot be built, or changed, as asked.
///
/// ```
/// let error = timeshare::Scheduler::builder().workers(0).build().unwrap_err();
/// assert_eq!(error.to_string(), "workers: 0 is out of range; use 1 to 4096");
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ConfigError {
    /// A setting has a value that it cannot have.
    #[error("{setting}: {problem}")]
    #[non_exhaustive]
    Invalid {
        /// The name of the method that took the value.
        setting: &'static str,
        /// What is wrong, and what to use instead.
        problem: String,
    },
    /// The operating system would not start a thread.
    #[error("cannot start the scheduler's threads; ask for fewer workers, or raise the limit")]
    Thread(#[source] io::Error),
}

/// A job was not accepted. Its future has been dropped without being polled.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SpawnError {
    /// The scheduler is at its [limit](crate::Builder::max_ready).
    #[error("the scheduler is at its limit of {limit} ready jobs; try again later")]
    #[non_exhaustive]
    Full {
        /// The most jobs that may be ready.
        limit: usize,
    },
    /// A queue has been standing and growing, and [admission by
    /// delay](crate::Builder::admit_by_delay) is holding it short.
    #[error("the scheduler is overloaded; try again later")]
    Overloaded,
    /// Shutdown has begun.
    #[error("the scheduler is shut down, and takes no more jobs")]
    ShutDown,
    /// The job names a class that the scheduler was not built with.
    #[error("class {class:?}, used at {site}, is not declared; add it with `Builder::class`")]
    #[non_exhaustive]
    UnknownClass {
        /// The name given, cut short if it is very long.
        class: String,
        /// Where the job was spawned.
        site: &'static Location<'static>,
    },
}

impl From<Refusal> for SpawnError {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Full { limit } => Self::Full { limit },
            Refusal::Overloaded => Self::Overloaded,
            Refusal::Closed => Self::ShutDown,
        }
    }
}
