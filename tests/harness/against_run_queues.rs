//! The scheduler's own run queues tend to the exact queue, job by job, as the quantum shrinks.

use timeshare::harness::{Experiment, Simulator};
use timeshare::workload::{Scenario, ScenarioBuilder};

use crate::support::{POLICIES, in_batches, one_class, two_classes};

const JOBS: usize = 600;
const QUANTUM: f64 = 100e-6;

fn check(policies: &[&str], workload: impl Fn(&str) -> ScenarioBuilder) {
    let mut failures = Vec::new();
    for policy in policies {
        let scenario = workload(policy).build().unwrap();
        let sojourns =
            |simulator: Simulator| simulator.sojourns(scenario.jobs().take(JOBS)).unwrap();
        let exact = sojourns(Simulator::new(&scenario));
        let [coarse, fine] = [100e-6, 2e-6].map(|quantum| {
            let sliced = sojourns(Simulator::new(&scenario).with_quantum(quantum).unwrap());
            let distance: f64 = sliced.iter().zip(&exact).map(|(a, b)| (a - b).abs()).sum();
            distance / exact.iter().sum::<f64>()
        });
        // Policies that never share are exact at any quantum, but for whole nanoseconds.
        if fine > 0.005 || fine > (coarse / 10.0).max(1e-5) {
            failures.push(format!("{policy}: off by {coarse:.5} at 100us, and {fine:.5} at 2us"));
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn single_arrivals() {
    check(&POLICIES, one_class);
}

#[test]
fn batches_of_classes() {
    check(&POLICIES, |policy| in_batches(two_classes(policy)));
}

#[test]
fn inexact_estimates() {
    check(&POLICIES, |policy| two_classes(policy).size_error(1.0));
}

#[test]
fn several_workers() {
    check(&POLICIES, |policy| two_classes(policy).workers(2).load(0.85));
}

#[test]
fn batches_on_several_workers() {
    check(&POLICIES, |policy| in_batches(two_classes(policy)).workers(4).size_error(0.7));
}

#[test]
fn a_tiny_light_job_is_within_two_quanta_of_the_exact_queue() {
    let scenario = two_classes("dps").build().unwrap();
    let tiny_light = |simulator: Simulator| {
        let jobs = || scenario.jobs().take(50_000);
        let sojourns = jobs().zip(simulator.sojourns(jobs()).unwrap());
        let chosen = sojourns.filter(|(job, _)| job.class == 1 && job.size < QUANTUM / 5.0);
        let sojourns: Vec<f64> = chosen.map(|(_, sojourn)| sojourn).collect();
        sojourns.iter().sum::<f64>() / sojourns.len() as f64
    };
    let sliced = tiny_light(Simulator::new(&scenario).with_quantum(QUANTUM).unwrap());
    assert!(sliced < tiny_light(Simulator::new(&scenario)) + 2.0 * QUANTUM, "{sliced}");
}

#[test]
fn every_size_of_a_light_class_is_within_the_tolerance_of_compare() {
    let mut misses = Vec::new();
    for (policy, weight, light_sizes) in [
        ("dps", 2.0, "exp:300us"),
        ("dps", 5.0, "exp:300us"),
        ("dps", 12.0, "exp:300us"),
        ("dps", 20.0, "exp:300us"),
        ("dps", 20.0, "discrete:0.25@10us,0.25@101us,0.25@410us,0.25@1610us"),
        ("default", 20.0, "exp:300us"),
        ("mldps:20,150us,1", 1.0, "exp:300us"),
    ] {
        let scenario = Scenario::builder()
            .policy(policy.parse().unwrap())
            .load(0.75)
            .class("heavy", 9.0, weight, "exp:500us".parse().unwrap())
            .class("light", 1.0, 1.0, light_sizes.parse().unwrap());
        let found = beyond_tolerance(scenario);
        misses.extend(found.iter().map(|miss| format!("{policy}, {weight}: {miss}")));
    }
    assert!(misses.is_empty(), "{misses:#?}");
}

#[test]
fn on_many_workers_every_size_is_within_the_tolerance_of_compare() {
    let mut misses = Vec::new();
    for workers in [2, 8, 64] {
        // The second has jobs so short that workers take them in batches.
        for sizes in ["pareto:1.2,100us,20ms", "pareto:1.2,5us,5ms"] {
            for policy in ["default", "fcfs", "ps", "fb", "tlps:1ms", "dps"] {
                let scenario = Scenario::builder()
                    .policy(policy.parse().unwrap())
                    .class("heavy", 1.0, 3.0, sizes.parse().unwrap())
                    .class("light", 1.0, 1.0, sizes.parse().unwrap());
                // Many workers have no queue below this load.
                let load = if workers == 64 { 0.95 } else { 0.85 };
                let found = beyond_tolerance(scenario.workers(workers).load(load));
                misses.extend(found.iter().map(|miss| format!("{policy} on {workers}: {miss}")));
            }
        }
    }
    assert!(misses.is_empty(), "{misses:#?}");
}

/// The well-filled bins whose mean is further from the exact queue's than 5% and two quanta.
fn beyond_tolerance(scenario: ScenarioBuilder) -> Vec<String> {
    let experiment = Experiment::new(&scenario.build().unwrap()).jobs(40_000);
    let [exact, sliced] = [experiment.clone(), experiment.quantum(QUANTUM)]
        .map(|experiment| experiment.simulate().unwrap().classes);
    let mut misses = Vec::new();
    for (exact, sliced) in exact.iter().zip(&sliced) {
        let bins = exact.bins.iter().zip(&sliced.bins).filter(|(bin, _)| bin.1.jobs >= 50);
        for ((bin, ideal), (_, real)) in bins {
            let (ideal, real) = (ideal.sojourn.mean(), real.sojourn.mean());
            if (real - ideal).abs() > 0.05 * ideal + 2.0 * QUANTUM {
                misses.push(format!("{} {bin}: {real}, {ideal}", exact.name));
            }
        }
    }
    misses
}
