//! Who runs next, and for how long. Nothing here reads a clock: time is an argument.

mod description;
pub(crate) mod duration;
mod error;
mod ranks;
mod text;

pub use description::{Discipline, Policy};
pub(crate) use description::{MAX_CLASSES, MAX_LEVELS, Rule, WEIGHTS, check_weight, level_at};
pub use error::PolicyError;
pub(crate) use ranks::Ranks;

/// A length of time, or a moment on some clock, in nanoseconds.
pub(crate) type Nanos = u64;
