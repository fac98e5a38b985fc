//! The `timeshare` command, run as a user would run it.
#![cfg(feature = "cli")]

mod bad_input;
mod browser;
mod doubts;
mod help;
mod live;
mod logs;
mod measured;
mod model;
mod outputs;
mod overload;
mod plan;
mod report;
mod simulate;
mod support;
mod theory;
mod tune;
