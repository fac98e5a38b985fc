//! A job log, as a run that can be judged.

use super::live_job::{LiveJob, Service};
use super::live_run::LiveRun;
use super::logged::Logged;
use super::noise::Noise;
use crate::harness::measure::{HarnessError, limits};
use crate::workload::{Job, MeasuredJob, MeasuredLog, Scenario};

/// A job that was parked for under a quantum and this part of its sojourn is judged as if it had
/// arrived that much later.
const BRIEFLY_PARKED: f64 = 0.05;
/// The same for a long call, which often follows a long upload.
const BRIEFLY_PARKED_CALL: f64 = 0.5;
/// Jobs that were handed off are taken for long calls if there are this many, with over this part of
/// the work. Fewer cannot be judged, and may be jobs with checkpoints that the host stalled.
const LONG_CALLS: (usize, f64) = (10, 0.05);
/// The most of a log that is left unjudged at each end.
const LONGEST_END: f64 = 0.1;

impl LiveRun {
    /// Every job is replayed, but only those that the theory describes are judged.
    pub(in crate::harness) fn from_log(
        log: &MeasuredLog,
        scenario: &Scenario,
        quantum: f64,
    ) -> Result<Self, HarnessError> {
        let (classes, middle) = (class_places(log, scenario)?, middle(log));
        let mut jobs = log.jobs().to_vec();
        jobs.sort_by(|a, b| (a.arrival + a.parked).total_cmp(&(b.arrival + b.parked)));
        let work: f64 = jobs.iter().map(|job| job.size).sum();
        limits::check_replay(work / quantum)?;

        let handed_off = || jobs.iter().filter(|job| job.was_handed_off && job.is_finished);
        let has_calls = handed_off().count() >= LONG_CALLS.0
            && handed_off().map(|job| job.size).sum::<f64>() > LONG_CALLS.1 * work;

        let mut logged = Logged { jobs: jobs.len() as u64, ..Logged::default() };
        let mut records = Vec::with_capacity(jobs.len());
        for job in &jobs {
            let is_call = has_calls && job.was_handed_off;
            let brief = if is_call { BRIEFLY_PARKED_CALL } else { BRIEFLY_PARKED };
            let was_parked_long = job.parked > quantum + brief * job.sojourn;
            let outside = [
                (!job.is_finished, &mut logged.not_finished),
                (job.was_handed_off && !is_call, &mut logged.handed_off),
                (was_parked_long, &mut logged.parked),
            ];
            let mut record = record(job, classes[job.class], is_call);
            if let Some((_, count)) = outside.into_iter().find(|(applies, _)| *applies) {
                *count += 1;
                logged.work_outside += job.size / work;
                record.service = None;
            } else if !middle.contains(&job.arrival) {
                logged.at_the_ends += 1;
                record.service = None;
            } else {
                logged.briefly_parked += u64::from(job.parked > 0.0);
                logged.long_calls += u64::from(is_call);
            }
            records.push(record);
        }
        let run = Self::new(scenario, quantum, records, Vec::new(), false);
        Ok(Self {
            noise: Noise::of_log(wake_ups(&jobs)),
            unfinished: 0,
            logged: Some(logged),
            ..run
        })
    }
}

/// A log does not say when a job was parked. A request usually waits for its body first.
fn record(job: &MeasuredJob, class: usize, is_call: bool) -> LiveJob {
    let (spawned, finished) = (job.arrival + job.parked, job.arrival + job.sojourn);
    let service = Service { started: spawned, finished, ran: job.size, stalled: 0.0 };
    LiveJob {
        planned: Job::new(spawned, job.size, class),
        spawned,
        is_call,
        service: Some(service),
    }
}

fn class_places(log: &MeasuredLog, scenario: &Scenario) -> Result<Vec<usize>, HarnessError> {
    let place = |name: &String| {
        scenario.classes().iter().position(|class| class.name() == name).ok_or_else(|| {
            let allowed = "a scenario that has the log's classes, as MeasuredLog::scenario gives";
            HarnessError::OutOfRange { name: "class", value: format!("{name:?}"), allowed }
        })
    };
    log.class_names().iter().map(place).collect()
}

/// The arrivals that are judged. Jobs near the ends of an excerpt shared the workers with jobs that
/// ended outside it.
fn middle(log: &MeasuredLog) -> std::ops::RangeInclusive<f64> {
    if !log.is_excerpt() {
        return 0.0..=f64::INFINITY;
    }
    let ends = || log.jobs().iter().map(|job| job.arrival + job.sojourn);
    let (first, last) = (ends().fold(f64::INFINITY, f64::min), ends().fold(0.0, f64::max));
    let longest = log.jobs().iter().map(|job| job.sojourn - job.parked).fold(0.0, f64::max);
    let margin = longest.min(LONGEST_END * (last - first));
    first + margin..=last - margin
}

/// A job that had the scheduler to itself was queued only while a worker woke.
fn wake_ups(jobs: &[MeasuredJob]) -> Vec<f64> {
    let (mut wake_ups, mut empty_from) = (Vec::new(), 0.0_f64);
    for (place, job) in jobs.iter().enumerate() {
        let end = job.arrival + job.sojourn;
        let ended_alone = jobs.get(place + 1).is_none_or(|next| next.arrival + next.parked >= end);
        if job.arrival >= empty_from && ended_alone && job.is_finished {
            wake_ups.push((job.sojourn - job.size - job.parked).max(0.0));
        }
        empty_from = empty_from.max(end);
    }
    wake_ups
}
