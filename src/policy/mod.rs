//! Policies: their descriptions, and the run queues that order jobs by them.

mod account;
mod description;
pub(crate) mod duration;
mod error;
mod list;
pub(crate) mod queue;
mod ranks;
#[cfg(test)]
mod tests;
mod text;

pub(crate) use account::{Account, Id};
#[cfg(feature = "analysis")]
pub(crate) use description::WEIGHTS;
pub use description::{Discipline, Policy};
pub(crate) use description::{MAX_CLASSES, MAX_LEVELS, PSBS, Rule, check_weight, level_at};
pub use error::PolicyError;
pub(crate) use list::{Links, List, Nodes};
pub(crate) use ranks::Ranks;

/// A length of time, or a moment on some clock, in nanoseconds.
pub(crate) type Nanos = u64;

/// Later than every moment.
pub(crate) const NEVER: Nanos = Nanos::MAX;

/// Long enough that switching costs under 1%, short enough that a waiting equal hardly notices.
pub(crate) const DEFAULT_QUANTUM: Nanos = 100_000;
