//! One contender's run of one round's jobs, and figures from several such runs.

use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use timeshare::harness::{Finished, OpenLoop, Simulator};
use timeshare::workload::{Job, Scenario};

use crate::contenders::{Contender, Finish, Request};
use crate::sample::{Sample, quantile};

/// Time for an executor's threads to start.
const SETTLING: Duration = Duration::from_millis(50);

/// Times are in seconds from the start.
#[derive(Default)]
pub struct Run {
    /// From the moment at which each job was due.
    sojourns: Vec<f64>,
    /// When each job was really spawned.
    spawned: Vec<f64>,
    /// When the host took the core from a running job, and for how long, in order.
    gaps: Vec<(f64, f64)>,
}

impl Run {
    pub fn live(contender: &Contender, jobs: &[Job], short: f64) -> Self {
        let (submit, (finished, finishes)) = (contender.start(), mpsc::channel());
        let mut run = Self {
            sojourns: vec![0.0; jobs.len()],
            spawned: vec![0.0; jobs.len()],
            gaps: Vec::new(),
        };
        thread::sleep(SETTLING);
        let arrivals = OpenLoop::new(jobs.iter().copied());
        let start = arrivals.start();
        let seconds = |at: Instant| (at - start).as_secs_f64();
        for (index, (job, _)) in arrivals.enumerate() {
            let (size, is_short) = (Duration::from_secs_f64(job.size), job.size <= short);
            run.spawned[index] = seconds(Instant::now());
            submit(Request { index, size, is_short, finished: finished.clone() });
        }
        for Finish { index, at, gaps } in finishes.iter().take(jobs.len()) {
            run.sojourns[index] = seconds(at) - jobs[index].arrival;
            run.gaps.extend(
                gaps.iter().map(|gap| (seconds(gap.start), (gap.end - gap.start).as_secs_f64())),
            );
        }
        run.gaps.sort_by(|a, b| a.0.total_cmp(&b.0));
        run
    }

    pub fn exact(scenario: &Scenario, jobs: &[Job]) -> Self {
        let sojourns = Simulator::new(scenario).sojourns(jobs.iter().copied()).unwrap();
        Self { sojourns, ..Self::default() }
    }

    /// What a perfect scheduler would have given on this machine: the exact queue, with this run's
    /// spawns, and standing still in its gaps.
    pub fn replayed(&self, scenario: &Scenario, jobs: &[Job]) -> Self {
        // For each gap: its start on a clock that stops in gaps, and all the time lost by its end.
        let mut stops = vec![(f64::MIN, 0.0)];
        for &(start, length) in &self.gaps {
            let lost = stops[stops.len() - 1].1;
            stops.push((start - lost, lost + length));
        }
        let mut latest = 0.0_f64;
        let arrivals = jobs.iter().zip(&self.spawned).map(|(job, &spawned)| {
            let (stopped_at, lost) = stops[self.gaps.partition_point(|gap| gap.0 < spawned)];
            latest = latest.max(stopped_at).max(spawned - lost);
            Job::new(latest, job.size, 0)
        });
        let mut sojourns = vec![0.0; jobs.len()];
        let record = |Finished { index, job, sojourn, .. }| {
            let finish = job.arrival + sojourn;
            let (_, lost) = stops[stops.partition_point(|stop| stop.0 <= finish) - 1];
            sojourns[index as usize] = finish + lost - jobs[index as usize].arrival;
        };
        Simulator::new(scenario).run(arrivals, record).unwrap();
        Self { sojourns, ..Self::default() }
    }

    /// The part of the run for which the host had the core.
    pub fn stolen(&self) -> f64 {
        self.gaps.iter().map(|gap| gap.1).sum::<f64>() / self.spawned.last().unwrap()
    }
}

/// In milliseconds, for each round, over the jobs of the chosen sizes.
pub fn statistic(
    rounds: &[Vec<Job>],
    runs: &[Run],
    is_chosen: impl Fn(f64) -> bool,
    summarise: fn(&mut [f64]) -> f64,
) -> Sample {
    let of_round = |(jobs, run): (&Vec<Job>, &Run)| {
        let chosen = jobs.iter().zip(&run.sojourns).filter(|(job, _)| is_chosen(job.size));
        summarise(&mut chosen.map(|(_, sojourn)| sojourn * 1e3).collect::<Vec<_>>())
    };
    Sample(rounds.iter().zip(runs).map(of_round).collect())
}

pub fn p50(values: &mut [f64]) -> f64 {
    quantile(values, 0.5)
}

pub fn p99(values: &mut [f64]) -> f64 {
    quantile(values, 0.99)
}

pub fn mean(values: &mut [f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
