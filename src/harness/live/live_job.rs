//! What happened to each job of a live run.

use crate::workload::Job;

/// One spawned job. Times are in seconds from the start of the run.
#[derive(Debug, Clone, Copy)]
pub(in crate::harness) struct LiveJob {
    pub planned: Job,
    pub spawned: f64,
    /// It is replayed as one call that cannot be stopped.
    pub is_call: bool,
    /// Absent if the job is not judged: the run was stopped first, or the theory does not describe it.
    pub service: Option<Service>,
}

#[derive(Debug, Clone, Copy)]
pub(in crate::harness) struct Service {
    pub started: f64,
    pub finished: f64,
    pub ran: f64,
    /// The part of `ran` in which the host did not run it.
    pub stalled: f64,
}

impl LiveJob {
    /// The job as it really arrived and ran.
    pub fn actual(&self) -> Job {
        let size = self.service.map_or(self.planned.size, |service| service.ran);
        Job { arrival: self.spawned, size, ..self.planned }
    }

    /// From its intended arrival to its spawn.
    pub fn lateness(&self) -> f64 {
        self.spawned - self.planned.arrival
    }

    /// From its spawn to its finish, if it finished.
    pub fn sojourn(&self) -> Option<f64> {
        Some(self.service?.finished - self.spawned)
    }
}
