//! Who runs next, and for how long. Nothing here reads a clock: time is an argument.

mod account;
mod books;
mod description;
mod dispatcher;
pub(crate) mod duration;
mod error;
mod ledger;
mod queue;
mod ranks;
#[cfg(any(test, feature = "analysis"))]
mod replay;
#[cfg(test)]
mod tests;
mod text;

pub(crate) use account::{Account, Id};
pub(crate) use books::LevelLoad;
#[cfg(feature = "analysis")]
pub(crate) use description::WEIGHTS;
pub use description::{Discipline, Policy};
pub(crate) use description::{MAX_CLASSES, MAX_LEVELS, Rule, check_weight, level_at};
pub(crate) use dispatcher::{AT_ONCE, Dispatcher, NEVER};
pub use error::PolicyError;
pub(crate) use ranks::Ranks;
#[cfg(any(test, feature = "analysis"))]
pub(crate) use replay::{Replay, ReplayJob};

/// A length of time, or a moment on some clock, in nanoseconds.
pub(crate) type Nanos = u64;

/// Long enough that switching costs under 1%, short enough that a waiting equal hardly notices.
pub(crate) const DEFAULT_QUANTUM: Nanos = 100_000;
