//! How far a live run was from its plan.

use std::ops::Range;

use super::burn::STALL;
use super::live_job::LiveJob;

/// What the machine did to a live run. Times are in seconds.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Noise {
    /// The mean time from a job's intended arrival to its spawn.
    pub mean_lateness: f64,
    /// The longest such time.
    pub max_lateness: f64,
    /// The time that jobs really ran, over their intended sizes, less one.
    pub extra_work: f64,
    /// The median time from spawn to first run, of jobs that found the scheduler empty.
    pub wake_up: f64,
    /// How often the host held up a running job, or a waking worker, for over 200 µs.
    pub stalls: usize,
    /// The time for which it did so.
    pub stalled: f64,
    /// The hiccups in order and without overlaps, each with the time stalled before it.
    timeline: Vec<(Range<f64>, f64)>,
}

impl Noise {
    pub(super) fn new(records: &[LiveJob], mut stalls: Vec<Range<f64>>) -> Self {
        let (mut wake_ups, mut empty_from) = (Vec::new(), 0.0_f64);
        let (mut planned_work, mut work) = (0.0, 0.0);
        for record in records {
            let Some(service) = record.service else { break };
            if record.spawned >= empty_from {
                let wake_up = service.started - record.spawned;
                wake_ups.push(wake_up);
                if wake_up > STALL.as_secs_f64() {
                    stalls.push(record.spawned..service.started);
                }
            }
            empty_from = empty_from.max(service.finished);
        }
        for record in records.iter().filter(|record| record.service.is_some()) {
            planned_work += record.planned.size;
            work += record.actual().size;
        }

        let lateness = || records.iter().map(LiveJob::lateness);
        // An empty `sum` is -0, which prints with its sign.
        let total_lateness = lateness().fold(0.0, |total, late| total + late);
        let timeline = timeline(stalls);
        Self {
            mean_lateness: total_lateness / records.len().max(1) as f64,
            max_lateness: lateness().fold(0.0, f64::max),
            extra_work: if planned_work > 0.0 { work / planned_work - 1.0 } else { 0.0 },
            wake_up: median(wake_ups),
            stalls: timeline.len(),
            stalled: stalled_before(&timeline, f64::INFINITY),
            timeline,
        }
    }

    /// A log has no plan, and does not show hiccups.
    pub(super) fn of_log(wake_ups: Vec<f64>) -> Self {
        Self { wake_up: median(wake_ups), ..Self::new(&[], Vec::new()) }
    }

    /// The part of `span` in which some worker was stalled.
    pub(in crate::harness) fn stalled_during(&self, span: Range<f64>) -> f64 {
        stalled_before(&self.timeline, span.end) - stalled_before(&self.timeline, span.start)
    }

    /// What a clock that stops during hiccups reads at `moment`.
    pub(in crate::harness) fn without_stalls(&self, moment: f64) -> f64 {
        moment - stalled_before(&self.timeline, moment)
    }
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times.get(times.len() / 2).copied().unwrap_or(0.0)
}

fn timeline(mut stalls: Vec<Range<f64>>) -> Vec<(Range<f64>, f64)> {
    stalls.sort_by(|a, b| a.start.total_cmp(&b.start));
    let mut timeline: Vec<(Range<f64>, f64)> = Vec::new();
    for stall in stalls {
        match timeline.last_mut() {
            Some((last, _)) if stall.start <= last.end => last.end = last.end.max(stall.end),
            _ => {
                let before = stalled_before(&timeline, stall.start);
                timeline.push((stall, before));
            }
        }
    }
    timeline
}

fn stalled_before(timeline: &[(Range<f64>, f64)], moment: f64) -> f64 {
    let begun = &timeline[..timeline.partition_point(|(stall, _)| stall.start < moment)];
    begun.last().map_or(0.0, |(stall, before)| before + stall.end.min(moment) - stall.start)
}

#[cfg(test)]
mod tests {
    use super::super::live_job::Service;
    use super::*;
    use crate::workload::Job;

    #[test]
    fn overlapping_stalls_count_once() {
        let noise = Noise::new(&[], vec![5.0..6.0, 1.0..3.0, 2.0..4.0]);
        assert_eq!((noise.stalls, noise.stalled), (2, 4.0));
        assert_eq!(noise.stalled_during(3.5..5.25), 0.75);
        assert_eq!([0.5, 2.0, 4.5, 7.0].map(|at| noise.without_stalls(at)), [0.5, 1.0, 1.5, 3.0]);
    }

    #[test]
    fn with_no_jobs_the_lateness_is_a_plain_zero() {
        assert_eq!(Noise::new(&[], vec![]).mean_lateness.to_string(), "0");
    }

    #[test]
    fn only_a_job_that_finds_nobody_measures_the_wake_up() {
        let record = |arrival, spawned, started, ran| LiveJob {
            is_call: false,
            planned: Job::new(arrival, 2.0, 0),
            spawned,
            service: Some(Service { started, finished: started + ran, ran, stalled: 0.0 }),
        };
        let noise = Noise::new(&[record(0.0, 0.0, 0.5, 2.0), record(0.0, 1.0, 2.5, 3.0)], vec![]);
        assert_eq!((noise.wake_up, noise.stalled), (0.5, 0.5));
        assert_eq!((noise.mean_lateness, noise.max_lateness, noise.extra_work), (0.5, 1.0, 0.25));
    }
}
