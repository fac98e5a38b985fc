//! What the simulator asks of a queue in virtual time.

use crate::harness::measure::HarnessError;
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
    /// What it tells of a job that is over.
    type End;

    /// The last moment, in seconds, that its clock can hold.
    const END_OF_TIME: f64 = f64::MAX;

    /// Runs up to the job's arrival, and admits it.
    fn arrive(&mut self, index: u64, job: Job, ended: &mut impl FnMut(Self::End));

    fn drain(&mut self, ended: &mut impl FnMut(Self::End));
}

/// Checks `jobs`, and runs them to their ends.
pub(super) fn feed<E: Engine>(
    mut engine: E,
    classes: usize,
    jobs: impl IntoIterator<Item = Job>,
    mut ended: impl FnMut(E::End),
) -> Result<(), HarnessError> {
    // On one worker the queue would be empty at `all_done`; on more, no later.
    let (mut previous, mut all_done) = (0.0, 0.0_f64);
    let is_length = |time: f64| (0.0..=f64::MAX).contains(&time);
    for (index, job) in (0..).zip(jobs) {
        let Job { arrival, size, class, estimate, .. } = job;
        all_done = all_done.max(arrival) + size;
        let problem = if !(arrival.is_finite() && arrival >= previous) {
            format!("arrival {arrival:?} is not a time from {previous:?} on; sort the jobs")
        } else if !(is_length(size) && is_length(estimate)) {
            format!("size {size:?} and estimate {estimate:?} must be zero or more")
        } else if class >= classes {
            format!("there is no class {class}; use one below {classes}")
        } else if all_done > E::END_OF_TIME {
            format!("the work would last past {:e}s; use fewer or smaller jobs", E::END_OF_TIME)
        } else {
            previous = arrival;
            engine.arrive(index, job, &mut ended);
            continue;
        };
        return Err(HarnessError::BadJob { index, problem });
    }
    engine.drain(&mut ended);
    Ok(())
}
