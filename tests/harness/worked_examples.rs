//! A few jobs each, with sojourns worked out from the policies' definitions.

use timeshare::harness::{HarnessError, Simulator};
use timeshare::workload::Job;

use crate::support::{POLICIES, two_classes};

/// A job of weight 1.
fn job(arrival: f64, size: f64) -> Job {
    Job::new(arrival, size, 1)
}

/// A job of weight 4.
fn heavy(arrival: f64, size: f64) -> Job {
    Job::new(arrival, size, 0)
}

fn estimated(mut job: Job, estimate: f64) -> Job {
    job.estimate = estimate;
    job
}

fn simulator(policy: &str, workers: usize) -> Simulator {
    Simulator::new(&two_classes(policy).workers(workers).build().unwrap())
}

#[track_caller]
fn check<const N: usize>(policy: &str, workers: usize, jobs: [Job; N], expected: [f64; N]) {
    let sojourns = simulator(policy, workers).sojourns(jobs).unwrap();
    let close = sojourns.iter().zip(expected).all(|(got, want)| (got - want).abs() < 1e-12);
    assert!(close && sojourns.len() == N, "{policy}: {sojourns:?}, expected {expected:?}");
}

#[test]
fn four_jobs_under_each_policy() {
    let jobs = [job(0.0, 4.0), job(1.0, 1.0), job(1.0, 0.5), job(6.5, 2.0)];
    check("fcfs", 1, jobs, [4.0, 4.0, 4.5, 2.0]);
    check("ps", 1, jobs, [5.5, 2.5, 1.5, 2.0]);
    check("fb", 1, jobs, [5.5, 1.5, 1.0, 2.0]);
    check("tlps:1s", 1, jobs, [5.5, 1.5, 1.0, 2.0]);
    check("mldps:2,1s,1", 1, jobs, [5.5, 2.0, 1.25, 2.0]);
    check("srpt", 1, jobs, [5.5, 1.5, 0.5, 2.0]);
    check("psbs", 1, jobs, [5.5, 1.5, 0.5, 2.0]);
}

#[test]
fn the_youngest_job_runs_until_it_catches_up() {
    check("fb", 1, [job(0.0, 3.0), job(1.0, 2.0)], [5.0, 3.0]);
    check("fb", 2, [job(0.0, 3.0), job(0.0, 3.0), job(1.0, 3.0)], [4.5, 4.5, 3.5]);
}

#[test]
fn an_fcfs_level_goes_by_first_arrival_not_by_demotion() {
    let jobs = [job(0.0, 3.0), job(0.0, 3.0), job(0.5, 3.0)];
    check("mlps:fb,1s,fcfs", 1, jobs, [5.0, 7.0, 8.5]);
}

#[test]
fn no_job_gets_more_than_one_worker() {
    check("dps", 2, [heavy(0.0, 2.0), job(0.0, 2.0), job(0.0, 2.0)], [2.0, 3.0, 3.0]);
    check("tlps:1s", 2, [job(0.0, 3.0), job(0.0, 3.0), job(1.0, 1.0)], [3.5, 3.5, 1.0]);
}

#[test]
fn a_lower_level_keeps_its_minimum_share() {
    check("tlps:1s,min-share=25%", 1, [job(0.0, 1.25), job(1.0, 1.0)], [2.0, 1.25]);
}

#[test]
fn a_job_that_outlives_its_estimate_blocks_srpt_but_not_psbs() {
    let jobs = [estimated(job(0.0, 10.0), 1.0), job(2.0, 1.0)];
    check("srpt", 1, jobs, [10.0, 9.0]);
    check("psbs", 1, jobs, [11.0, 3.0]);
}

#[test]
fn the_lowest_rank_runs() {
    check(
        "gittins:2s,1s,3s,2s,1s",
        1,
        [job(0.0, 4.0), job(1.5, 1.0), job(3.5, 1.0)],
        [5.0, 1.0, 2.5],
    );
}

#[test]
fn an_empty_job_waits_only_for_its_turn() {
    let jobs = [job(0.0, 2.0), job(1.0, 0.0)];
    check("fcfs", 1, jobs, [2.0, 1.0]);
    for policy in ["ps", "fb", "tlps:1s", "dps", "srpt", "psbs"] {
        check(policy, 1, jobs, [2.0, 0.0]);
    }
}

#[test]
fn rounding_does_not_let_a_tied_arrival_preempt_a_finished_job() {
    check("fb", 1, [job(0.1, 0.2), job(0.3, 0.1)], [0.2, 0.1]);
}

#[test]
fn weights_far_apart_lose_no_precision() {
    check("mldps:1000000,1s,0.000001", 1, [job(0.0, 1000.0), heavy(500.0, 1e-3)], [1000.001, 1e-3]);
}

#[test]
fn no_jobs_give_no_sojourns() {
    POLICIES.into_iter().for_each(|policy| check(policy, 1, [], []));
}

#[test]
fn a_bad_job_is_refused_by_its_place() {
    let bad = [
        job(0.5, 1.0),
        job(f64::NAN, 1.0),
        job(f64::INFINITY, 1.0),
        job(2.0, -1.0),
        job(2.0, f64::INFINITY),
        estimated(job(2.0, 1.0), f64::NAN),
        Job::new(2.0, 1.0, 2),
    ];
    for bad in bad {
        let error = simulator("ps", 1).sojourns([job(1.0, 1.0), bad]).unwrap_err();
        assert!(matches!(error, HarnessError::BadJob { index: 1, .. }), "{bad:?}: {error}");
    }
}
