//! A job log, read with what each job experienced.

mod log;
mod read;
mod settings;

pub use self::log::MeasuredLog;
pub(crate) use self::read::MeasuredJob;
