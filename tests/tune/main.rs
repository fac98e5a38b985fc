//! The tuner, self-tuning on a real scheduler, and the resampling queue.
#![cfg(feature = "analysis")]

mod objectives;
mod refusals;
mod resampling;
mod search;
mod self_tuning;
mod support;
mod traces;
