//! What jobs experienced, by class and size.
//!
//! [`Scheduler::snapshot`](crate::Scheduler::snapshot) gives a [`Snapshot`] without stopping the
//! workers. Everything in it counts from when the scheduler was built.
//!
//! For single jobs, [`Builder::on_job_end`](crate::Builder::on_job_end) hears of each as a
//! [`JobEnd`], and [`Scheduler::log_jobs`](crate::Scheduler::log_jobs) writes them to a file.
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
mod ending;
mod events;
mod process;
#[cfg_attr(not(feature = "tower"), expect(dead_code, reason = "only the layer moves work"))]
mod progress;
#[cfg(feature = "prometheus")]
pub(crate) mod prometheus;
mod recorder;
mod snapshot;
mod timings;

pub use distribution::Distribution;
pub(crate) use ending::Ending;
pub use ending::Outcome;
#[cfg(feature = "analysis")]
pub(crate) use events::{JOB_LOG_COLUMNS, JobRows, from_cell};
pub use events::{JobEnd, JobLogger};
pub(crate) use events::{JobEndHook, LoggedSettings, Source, start_hook};
pub(crate) use process::{CpuWatch, cpu_time as process_cpu_time};
#[cfg(feature = "tower")]
pub(crate) use progress::Progress;
pub(crate) use recorder::Recorder;
pub use snapshot::{ClassStats, Counts, LevelStats, QuotaStats, Snapshot};
pub use timings::{BinStats, Timings};
