//! The metrics' names and help texts.

use crate::stats::Counts;

pub(super) struct Metric {
    pub name: &'static str,
    pub help: &'static str,
}

pub(super) const SOJOURN: Metric = Metric {
    name: "timeshare_sojourn_seconds",
    help: "Time from spawn to finish, by the upper limit of the job's size bin in seconds.",
};
pub(super) const SLOWDOWN: Metric = Metric {
    name: "timeshare_slowdown_ratio",
    help: "Time running or queued over time running, by the upper limit of the job's size bin.",
};
pub(super) const JOB_SIZE: Metric =
    Metric { name: "timeshare_job_size_seconds", help: "Time that finished jobs ran for." };

type Count = fn(Counts) -> u64;

/// The counters that each class has.
pub(super) const CLASS_COUNTERS: [(Metric, Count); 10] = [
    (CANCELLED, |counts| counts.cancelled),
    (TIMED_OUT, |counts| counts.timed_out),
    (SHED, |counts| counts.shed),
    (PANICKED, |counts| counts.panicked),
    (REJECTED, |counts| counts.rejected),
    (STALLS, |counts| counts.stalls),
    (HANDOFFS, |counts| counts.handoffs),
    (HANDOFFS_REFUSED, |counts| counts.handoffs_refused),
    (EVENTS_DROPPED, |counts| counts.events_dropped),
    (FINISHED, |counts| counts.finished),
];
const FINISHED: Metric =
    Metric { name: "timeshare_jobs_finished_total", help: "Jobs that ran to the end." };
const CANCELLED: Metric = Metric {
    name: "timeshare_jobs_cancelled_total",
    help: "Jobs that were aborted, timed out, shed or ended by shutdown.",
};
const TIMED_OUT: Metric = Metric {
    name: "timeshare_jobs_timed_out_total",
    help: "The cancelled jobs that ran out of time.",
};
const SHED: Metric = Metric {
    name: "timeshare_jobs_shed_total",
    help: "The cancelled jobs that were shed to make room.",
};
const PANICKED: Metric =
    Metric { name: "timeshare_jobs_panicked_total", help: "Jobs that ended in a panic." };
const REJECTED: Metric =
    Metric { name: "timeshare_jobs_rejected_total", help: "Jobs that were not accepted." };
const STALLS: Metric =
    Metric { name: "timeshare_stalls_total", help: "Polls that ran far past their quantum." };
const HANDOFFS: Metric = Metric {
    name: "timeshare_handoffs_total",
    help: "Polls that ran beside the workers: they did not give way, or were foreseen to be long.",
};
const HANDOFFS_REFUSED: Metric = Metric {
    name: "timeshare_handoffs_refused_total",
    help: "Polls that kept their worker because no further thread was allowed or could be started.",
};
const EVENTS_DROPPED: Metric = Metric {
    name: "timeshare_job_events_dropped_total",
    help: "Ends of jobs that a hook or a job log was too slow to take.",
};

pub(super) const PREEMPTIONS: Metric = Metric {
    name: "timeshare_preemptions_total",
    help: "Times that a job gave its worker to another at a checkpoint.",
};

pub(super) const ALIVE: Metric =
    Metric { name: "timeshare_alive_jobs", help: "Jobs that are queued, running or parked." };
pub(super) const READY: Metric = Metric {
    name: "timeshare_ready_jobs",
    help: "Jobs that are queued or running, by level; level 0 is the youngest.",
};
/// A gauge, because the facade's counters hold whole numbers and a whole second is too coarse.
pub(super) const BUSY: Metric = Metric {
    name: "timeshare_busy_seconds",
    help: "Worker time spent on each level so far. It only rises, so take its rate.",
};
pub(super) const CLASS_WEIGHT: Metric =
    Metric { name: "timeshare_class_weight", help: "The weight of each job of the class." };
pub(super) const WORKERS: Metric =
    Metric { name: "timeshare_workers", help: "How many jobs can run at once." };
pub(super) const LONG_CALLS_RUNNING: Metric = Metric {
    name: "timeshare_long_calls_running",
    help: "Polls that go on beside the workers, because they were foreseen or handed off.",
};
pub(super) const LONG_CALLS_WAITING: Metric = Metric {
    name: "timeshare_long_calls_waiting",
    help: "Jobs that wait unstarted, because they are expected to make long calls.",
};
pub(super) const QUOTA: Metric = Metric {
    name: "timeshare_quota_cores",
    help: "The container's CPU quota, or 0 if it has none.",
};
/// A gauge, as [`BUSY`] is.
pub(super) const THROTTLED: Metric = Metric {
    name: "timeshare_throttled_seconds",
    help: "Time for which the kernel has stopped the container at its quota. It only rises.",
};
/// A gauge, as [`BUSY`] is.
pub(super) const PACED: Metric = Metric {
    name: "timeshare_paced_seconds",
    help: "Time for which old jobs were held back to stay within the quota. It only rises.",
};
pub(super) const UPTIME: Metric = Metric {
    name: "timeshare_uptime_seconds",
    help: "The time that the scheduler's counters and histograms cover.",
};
/// A gauge, as [`BUSY`] is.
pub(super) const PROCESS_CPU: Metric = Metric {
    name: "timeshare_process_cpu_seconds",
    help: "CPU time of the whole process so far, in jobs or not. It only rises, so take its rate.",
};
