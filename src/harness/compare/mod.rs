//! Checks a live run against an exact replay of its jobs, and both against the model.
//!
//! `replay` and `steady` work out what the jobs should have got, `tolerance` judges each bin by
//! that, `rivals` looks for a setting that fits better, and `verdict` sums up. `calls` replays a
//! log that has long calls.

mod bin;
mod calls;
mod comparison;
mod finding;
mod outside;
mod overhead;
mod prediction;
mod replay;
mod rivals;
mod steady;
#[cfg(test)]
mod tests;
mod tolerance;
mod verdict;

pub use self::bin::ComparedBin;
pub use self::calls::ComparedCalls;
pub use self::comparison::Comparison;
pub use self::finding::{Check, Finding, Verdict};
pub use prediction::{PredictedClass, Prediction};
