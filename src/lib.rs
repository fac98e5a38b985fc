//! An async scheduler that keeps short jobs fast beside long ones.
#![forbid(unsafe_code)]

mod policy;

#[cfg(feature = "analysis")]
pub mod harness;
#[cfg(feature = "analysis")]
pub mod model;
#[cfg(feature = "analysis")]
pub mod workload;

pub use policy::{Discipline, Policy, PolicyError};
