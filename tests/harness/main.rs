//! The simulators, held to results worked out on paper, to the models and to each other.
#![cfg(feature = "analysis")]

mod against_model;
mod against_run_queues;
mod conservation;
mod experiments;
mod long_calls;
mod quota;
mod support;
mod worked_examples;
