//! Size distributions, arrivals, scenario files and traces. Times are `f64` seconds.
//! Needs the feature `analysis`.
//!
//! ```
//! use timeshare::workload::Scenario;
//!
//! let scenario = Scenario::builder().sizes("exp:1ms".parse()?).load(0.5).build()?;
//! assert_eq!(scenario.rate(), 500.0);
//! assert!(scenario.jobs().take(100).is_sorted_by_key(|job| job.arrival));
//! # Ok::<(), timeshare::workload::WorkloadError>(())
//! ```

mod batch;
mod class;
mod duration;
mod error;
mod input;
mod job;
mod jobs;
mod scenario;
mod scrape;
mod sizes;
mod tenants;
mod trace;

pub use batch::Batch;
pub use class::Class;
pub use duration::{format_duration, parse_duration};
pub use error::WorkloadError;
pub use job::Job;
pub(crate) use job::TenantIndex;
pub use jobs::Jobs;
pub use scenario::{Scenario, ScenarioBuilder};
pub use scrape::Scrape;
pub use sizes::Sizes;
pub(crate) use tenants::Tenants;
pub(crate) use trace::MeasuredJob;
pub use trace::{
    DateOrder, DecimalMark, JobLog, MeasuredLog, Reading, SizeMeasure, SkippedRows, Trace,
    TraceFormat, UnitSource, UsedColumn,
};
