//! One contender's run of one round's jobs, and figures from several such runs.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use timeshare::harness::{OpenLoop, Simulator};
use timeshare::workload::{Job, Scenario};

use crate::contenders::{Contender, Finish, Request};
use crate::sample::{Sample, quantile};

/// Time for an executor's threads to start.
const SETTLING: Duration = Duration::from_millis(50);

pub struct Run {
    /// From the moment at which each job was due.
    sojourns: Vec<f64>,
    /// When each job was really spawned, and how long it really held its thread.
    pub actual: Vec<Job>,
}

impl Run {
    pub fn live(contender: &Contender, jobs: &[Job], short: f64) -> Self {
        let (submit, (finished, finishes)) = (contender.start(), mpsc::channel());
        let mut actual = jobs.to_vec();
        thread::sleep(SETTLING);
        let arrivals = OpenLoop::new(jobs.iter().copied());
        let start = arrivals.start();
        for (index, (job, _)) in arrivals.enumerate() {
            let (size, is_short) = (Duration::from_secs_f64(job.size), job.size <= short);
            actual[index].arrival = start.elapsed().as_secs_f64();
            submit(Request { index, size, is_short, finished: finished.clone() });
        }
        let mut sojourns = vec![0.0; jobs.len()];
        for Finish { index, at, held } in finishes.iter().take(jobs.len()) {
            sojourns[index] = (at - start).as_secs_f64() - jobs[index].arrival;
            actual[index].size = held.as_secs_f64();
        }
        Self { sojourns, actual }
    }

    /// The exact queue on `actual`, with sojourns counted from when the jobs were `due`.
    pub fn exact(scenario: &Scenario, due: &[Job], actual: &[Job]) -> Self {
        let mut sojourns = Simulator::new(scenario).sojourns(actual.iter().copied()).unwrap();
        for ((sojourn, due), actual) in sojourns.iter_mut().zip(due).zip(actual) {
            *sojourn += actual.arrival - due.arrival;
        }
        Self { sojourns, actual: actual.to_vec() }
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
