//! A trace with its own arrivals is judged by replaying it.

use timeshare::harness::{Method, Simulator, Tuner};
use timeshare::workload::{Job, Scenario, Trace};

use crate::support::*;

/// Bursts of 100 jobs, far from Poisson arrivals.
fn bursty(load: f64) -> Scenario {
    let bursts = workload("lognormal:1ms,1.5", 0.5).batch("fixed:100".parse().unwrap());
    let jobs: Vec<Job> = bursts.build().unwrap().jobs().take(2000).collect();
    let trace = Trace::from_jobs(jobs, vec!["all".to_owned()]).unwrap();
    Scenario::builder().trace(trace).load(load).build().unwrap()
}

fn replayed_mean(scenario: &Scenario) -> f64 {
    mean(Simulator::new(scenario).sojourns(scenario.jobs()).unwrap().into_iter())
}

#[test]
fn the_choice_is_within_half_a_percent_of_a_fine_scan_of_replays() {
    let scenario = bursty(0.5);
    let tuning = Tuner::new().tune(&scenario).unwrap();
    assert!(matches!(tuning.method, Method::Simulation { jobs: 2000, .. }));
    assert_close(tuning.best.objective, replayed_mean(&tuning.scenario), 1e-9);
    let means = fine_scan().map(|policy| replayed_mean(&under(&scenario, &policy)));
    assert!(tuning.best.objective < 1.005 * means.fold(f64::INFINITY, f64::min));
}

#[test]
fn the_models_choice_is_scored_by_the_replay() {
    let scenario = bursty(0.5);
    let choice = Tuner::new().tune(&scenario).unwrap().poisson_choice.unwrap();
    let poisson = scenario.to_builder().poisson(true).build().unwrap();
    assert_eq!(choice.policy, Tuner::new().tune(&poisson).unwrap().best.policy);
    assert_close(choice.objective, replayed_mean(&scenario.with_policy(choice.policy)), 1e-9);
}

#[test]
fn an_overloaded_trace_is_tuned_without_the_model() {
    let tuning = Tuner::new().tune(&bursty(1.5)).unwrap();
    assert!(tuning.helps && tuning.poisson_choice.is_none());
}
