//! What holds for any jobs under any policy, in the exact queue and in the run queues.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use timeshare::harness::Simulator;
use timeshare::workload::Job;

use crate::support::{POLICIES, two_classes};

const ROUNDING: f64 = 1e-9;

/// Up to 40 jobs on a grid that makes ties, empty jobs and sizes at thresholds common.
fn awkward_jobs(seed: u64) -> Vec<Job> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let (count, longest_gap) = (rng.random_range(1..40), rng.random_range(1..30));
    let mut steps = |most: u32| f64::from(rng.random_range(0..=most));
    let mut arrival = 0.0;
    let job = |_| {
        arrival += steps(1) * steps(longest_gap) / 2000.0;
        let mut job = Job::new(arrival, steps(12) / 2000.0, steps(1) as usize);
        job.estimate = if seed.is_multiple_of(2) { job.size } else { steps(12) / 2000.0 };
        job
    };
    (0..count).map(job).collect()
}

fn for_all_cases(workers: usize, check: impl Fn(&Simulator, &[Job], &str)) {
    for policy in POLICIES {
        let exact = Simulator::new(&two_classes(policy).workers(workers).build().unwrap());
        let sliced = exact.clone().with_quantum(130e-6).unwrap();
        for seed in 0..100 {
            for (kind, simulator) in [("exact", &exact), ("sliced", &sliced)] {
                let case = format!("{kind} {policy} on {workers}, seed {seed}");
                check(simulator, &awkward_jobs(seed), &case);
            }
        }
    }
}

#[test]
fn every_job_finishes_once_in_order_of_time_and_no_sooner_than_it_could() {
    for workers in [1, 2, 5] {
        for_all_cases(workers, |simulator, jobs, case| {
            let (mut finishes, mut now) = (vec![0; jobs.len()], 0.0);
            let run = simulator.run(jobs.iter().copied(), |finished| {
                finishes[finished.index as usize] += 1;
                assert_eq!(finished.job, jobs[finished.index as usize], "{case}");
                assert!(finished.sojourn > finished.job.size - ROUNDING, "{case}");
                assert!(finished.job.arrival + finished.sojourn > now - ROUNDING, "{case}");
                now = finished.job.arrival + finished.sojourn;
            });
            assert_eq!((run, finishes), (Ok(()), vec![1; jobs.len()]), "{case}");
        });
    }
}

/// Between any two events, as many workers are busy as there are jobs to run.
#[test]
fn the_time_that_workers_could_be_busy_is_the_work_that_arrived() {
    for workers in [1, 2, 5] {
        for_all_cases(workers, |simulator, jobs, case| {
            let sojourns = simulator.sojourns(jobs.iter().copied()).unwrap();
            let mut events: Vec<(f64, i32)> = (jobs.iter().zip(sojourns))
                .flat_map(|(job, sojourn)| [(job.arrival, 1), (job.arrival + sojourn, -1)])
                .collect();
            events.sort_by(|a, b| a.0.total_cmp(&b.0));
            let (mut present, mut busy) = (0, 0.0);
            for pair in events.windows(2) {
                present += pair[0].1;
                busy += f64::from(present.min(workers as i32)) * (pair[1].0 - pair[0].0);
            }
            let work: f64 = jobs.iter().map(|job| job.size).sum();
            assert!((busy - work).abs() < ROUNDING, "{case}: busy {busy}, work {work}");
        });
    }
}

#[test]
fn no_policy_beats_srpt_on_one_worker() {
    let srpt = Simulator::new(&two_classes("srpt").build().unwrap());
    for_all_cases(1, |simulator, jobs, case| {
        let known = jobs.iter().map(|job| Job::new(job.arrival, job.size, job.class));
        let least: f64 = srpt.sojourns(known).unwrap().iter().sum();
        let total: f64 = simulator.sojourns(jobs.iter().copied()).unwrap().iter().sum();
        assert!(total > least - ROUNDING, "{case}");
    });
}

#[test]
fn with_true_sizes_psbs_finishes_no_job_later_than_dps() {
    let sojourns = |policy| {
        let scenario = two_classes(policy).load(0.9).build().unwrap();
        Simulator::new(&scenario).sojourns(scenario.jobs().take(5000)).unwrap()
    };
    assert!(sojourns("psbs").iter().zip(sojourns("dps")).all(|(psbs, dps)| *psbs < dps + ROUNDING));
}
