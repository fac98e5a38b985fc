//! The analytic models against reference values, closed forms and each other.
#![cfg(feature = "analysis")]

mod approximations;
mod closed_forms;
mod extremes;
mod orderings;
mod ranks;
mod reference;
mod refusals;
mod simulated;
mod support;
