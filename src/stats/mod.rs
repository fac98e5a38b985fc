//! What jobs experienced, by class and size.
//!
//! [`Scheduler::snapshot`](crate::Scheduler::snapshot) gives a [`Snapshot`] without stopping the
//! workers. Everything in it counts from when the scheduler was built.
//!
//! ```
//! # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let scheduler = timeshare::Scheduler::builder().workers(1).build()?;
//! scheduler.spawn(async {}).await?;
//!
//! let snapshot = scheduler.snapshot();
//! assert_eq!(snapshot.counts().finished, 1);
//! let bin = &snapshot.class("default").unwrap().bins()[0];
//! assert!(bin.timings().sojourn().quantile(0.99) >= bin.timings().running().mean());
//! # Ok(()) }
//! ```

mod distribution;
#[cfg(feature = "prometheus")]
pub(crate) mod prometheus;
mod recorder;
mod snapshot;
mod timings;

pub use distribution::Distribution;
pub(crate) use recorder::{Ending, Outcome, Recorder};
pub use snapshot::{ClassStats, Counts, LevelStats, Snapshot};
pub use timings::{BinStats, Timings};
