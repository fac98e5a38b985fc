//! Which of a log's jobs were judged.

/// The jobs of a job log that were left unjudged, and why. Each is counted under the first reason
/// that applies. All of them are still in the replays, with the time that they ran.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Logged {
    /// All the jobs in the log.
    pub jobs: u64,
    /// Cancelled, or ended by a panic.
    pub not_finished: u64,
    /// Ran for a time beside the workers, and are not among the `long_calls`.
    pub handed_off: u64,
    /// Parked for longer than a quantum and 5% of their sojourn.
    pub parked: u64,
    /// The part of all running time that those three kinds had, from 0 to 1.
    pub work_outside: f64,
    /// Arrived so near the start or the end that jobs which are not in the log ran beside them.
    pub at_the_ends: u64,
    /// Parked for a shorter time. These were judged, without that time.
    pub briefly_parked: u64,
    /// Ran for a time beside the workers, and were judged as calls that cannot be stopped. If there
    /// are any, every job was judged by the simulation of such calls.
    pub long_calls: u64,
}
