//! Choosing a policy's thresholds and weights, once or while a scheduler runs.
//!
//! A `judge` scores one policy, by the model or by simulation. `search` proposes the policies, and
//! `tuner` weighs the best against the plain ones. `live` does that again as sizes change.

mod candidate;
mod condense;
mod cost;
mod effort;
mod error;
mod goal;
mod judge;
mod landmarks;
mod live;
mod outcome;
mod search;
mod tuner;

pub(super) use effort::job_cost;
pub use error::TuneError;
pub use goal::{Family, Objective};
pub(super) use landmarks::Landmarks;
pub use live::SelfTuning;
pub use outcome::{Method, Score, Tuning};
pub use tuner::Tuner;
