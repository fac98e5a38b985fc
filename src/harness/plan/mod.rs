//! Whether a service would gain from time slicing, and how much more it could then take.
//!
//! A `sample` of the jobs is simulated at one load on some workers, under one policy. `capacity`
//! varies the load and the workers, and the `planner` does so for each policy and gives its advice,
//! unless there is a `doubt` about the recorded sizes. `late_starts` mends one cause of that.

mod capacity;
mod doubt;
mod error;
mod interval;
mod late_starts;
mod outcome;
mod planner;
mod sample;

pub use doubt::Doubt;
pub use error::PlanError;
pub use interval::Interval;
pub use late_starts::restore_arrivals;
pub use outcome::{Advice, Forecast, Outlook, Plan};
pub use planner::Planner;
