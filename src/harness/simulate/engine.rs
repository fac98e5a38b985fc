//! What the simulator asks of a queue in virtual time.

use crate::workload::Job;

/// A job that has finished.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Finished {
    /// Its place in the order of arrival, from 0.
    pub index: u64,
    /// The job as it was given.
    pub job: Job,
    /// Seconds from its arrival to its finish.
    pub sojourn: f64,
}

/// A queue in virtual time.
pub(super) trait Engine {
    /// The last moment, in seconds, that its clock can hold.
    const END_OF_TIME: f64 = f64::MAX;

    /// Runs up to the job's arrival, and admits it.
    fn arrive(&mut self, index: u64, job: Job, finished: &mut impl FnMut(Finished));

    fn drain(&mut self, finished: &mut impl FnMut(Finished));
}
