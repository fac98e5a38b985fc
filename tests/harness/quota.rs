//! A CPU quota in virtual time. Times are in milliseconds.

use timeshare::Policy;
use timeshare::harness::{Experiment, Simulator};
use timeshare::model::Model;
use timeshare::workload::{Job, Scenario, ScenarioBuilder};

fn under(quota: f64) -> ScenarioBuilder {
    Scenario::builder().policy(Policy::fcfs()).cpu_quota(quota)
}

/// Each job is an arrival and a size.
fn sojourns(builder: ScenarioBuilder, jobs: &[(u32, u32)]) -> Vec<u32> {
    let jobs =
        jobs.iter().map(|&(at, size)| Job::new(f64::from(at) / 1e3, f64::from(size) / 1e3, 0));
    let sojourns = Simulator::new(&builder.build().unwrap()).sojourns(jobs).unwrap();
    sojourns.iter().map(|sojourn| (sojourn * 1e3).round() as u32).collect()
}

#[test]
fn half_a_core_runs_for_the_first_half_of_each_period() {
    assert_eq!(sojourns(under(0.5), &[(0, 120)]), [220]);
    assert_eq!(sojourns(under(0.5), &[(70, 60)]), [60]);
}

#[test]
fn a_job_that_arrives_while_the_process_is_stopped_waits_for_the_next_period() {
    assert_eq!(sojourns(under(0.5), &[(0, 50), (60, 1)]), [50, 41]);
}

#[test]
fn an_idle_process_saves_up_nothing() {
    assert_eq!(sojourns(under(0.5), &[(0, 1), (1000, 60)]), [1, 110]);
}

#[test]
fn threads_use_up_one_quota_together() {
    let jobs = [(0, 90), (0, 90)];
    assert_eq!(sojourns(under(1.0).workers(2), &jobs), [140, 140]);
    assert_eq!(sojourns(under(1.0).workers(2).cores(1), &jobs), [180, 180]);
    assert_eq!(sojourns(under(2.0), &jobs), [90, 90]);
}

#[test]
fn the_load_is_a_part_of_the_quota() {
    let scenario = under(0.25).sizes("det:5ms".parse().unwrap()).load(2.0).build().unwrap();
    assert_eq!((scenario.workers(), scenario.rate()), (1, 100.0));
    let measured = Experiment::new(&scenario).max_ready(50).jobs(10_000).simulate().unwrap();
    let all = measured.breakdown.unwrap().overall;
    assert!((all.useful_cpu - 1.0).abs() < 0.01 && all.refused.abs_diff(5000) < 200, "{all:?}");
}

#[test]
fn what_cannot_heed_a_quota_refuses_it() {
    let scenario = under(0.5).build().unwrap();
    assert!(Model::new(&scenario).unwrap_err().to_string().contains("CPU quota"));
    assert!(Experiment::new(&scenario).run().unwrap_err().to_string().contains("CPU quota"));
    for quota in [0.0, -1.0, f64::NAN, 1e9] {
        assert!(under(quota).build().unwrap_err().to_string().contains("CPU quota"));
    }
}
