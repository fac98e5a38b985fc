//! Each job's end, passed from the workers to a hook or a log on a thread of its own.

mod csv;
mod feed;
mod hook;
mod job_end;
mod log;

#[cfg(feature = "analysis")]
pub(crate) use csv::{JOB_LOG_COLUMNS, JobRows, from_cell};
pub(super) use feed::{Feed, Overflow};
pub(crate) use hook::{JobEndHook, start_hook};
pub use job_end::JobEnd;
pub(crate) use job_end::Source;
pub use log::JobLogger;
pub(crate) use log::LoggedSettings;
