//! A trace as a scenario's workload.

use timeshare::workload::{Job, Scenario, ScenarioBuilder, Trace};

use crate::support::*;

fn trace() -> Trace {
    read("time,size,class\n0,1,api\n2,3,café\n8,2,api\n16,2,api", &auto()).unwrap()
}

fn jobs(builder: ScenarioBuilder) -> Vec<(f64, f64)> {
    builder.build().unwrap().jobs().map(|job| (job.arrival, job.size)).collect()
}

#[test]
fn a_trace_is_used_as_it_is() {
    let scenario = Scenario::builder().trace(trace()).workers(2).build().unwrap();
    assert_eq!((scenario.load(), scenario.rate(), scenario.is_poisson()), (0.25, 0.25, false));
    assert_eq!(scenario.jobs().collect::<Vec<_>>(), trace().jobs());
    let class = &scenario.classes()[1];
    assert_eq!((class.name(), class.share(), class.sizes().mean()), ("café", 0.25, 3.0));
}

#[test]
fn sizes_and_gaps_are_rescaled() {
    let builder = Scenario::builder().trace(trace()).mean_size(0.5);
    assert_eq!(jobs(builder.clone()), [(0.0, 0.25), (2.0, 0.75), (8.0, 0.5), (16.0, 0.5)]);
    let rebuilt = builder.build().unwrap().to_builder().load(0.5);
    assert_eq!(jobs(rebuilt), [(0.0, 0.25), (0.5, 0.75), (2.0, 0.5), (4.0, 0.5)]);
}

#[test]
fn sizes_in_bytes_load_but_must_be_rescaled() {
    let builder = Scenario::builder().trace(read("time,size\n0,3e12\n1,1e12", &auto()).unwrap());
    assert_refused(builder.clone().build(), &["`mean_size`"]);
    assert_close(jobs(builder.mean_size(2.0))[0].1, 3.0, 1e-15, "size");
}

#[test]
fn poisson_arrivals_keep_the_jobs_but_not_their_order() {
    let rising =
        Trace::from_jobs((1..=10_000).map(|n| Job::new(0.0, n.into(), 0)), ["all"]).unwrap();
    let builder = Scenario::builder().trace(rising);
    assert_refused(builder.clone().load(0.5).build(), &["arrive at once", "`poisson`"]);
    let (arrivals, mut sizes): (Vec<f64>, Vec<f64>) =
        jobs(builder.poisson(true).load(0.5)).into_iter().unzip();
    assert_close(sizes.iter().sum::<f64>() / arrivals[9999], 0.5, 0.04, "load");
    assert!(!sizes.is_sorted());
    sizes.sort_by(f64::total_cmp);
    assert!(sizes.into_iter().eq((1..=10_000).map(f64::from)));
}

#[test]
fn a_file_lends_its_weights_and_the_trace_replaces_its_workload() {
    let scenario = ScenarioBuilder::from_toml(SERVICE).unwrap().trace(trace()).build().unwrap();
    let weights: Vec<_> = scenario.classes().iter().map(|c| (c.name(), c.weight())).collect();
    assert_eq!(weights, [("api", 4.0), ("café", 1.0)]);
    assert_eq!((scenario.load(), scenario.batch().mean()), (0.25, 1.0));

    let without_sizes = ScenarioBuilder::from_toml("load = 0.9").unwrap();
    assert_eq!(without_sizes.trace(trace()).build().unwrap().load(), 0.9);
}

#[test]
fn a_weight_for_a_misspelt_class_is_refused() {
    let builder = ScenarioBuilder::from_toml("[[class]]\nname = 'API'\nweight = 2").unwrap();
    assert_refused(builder.trace(trace()).build(), &["\"API\"", "did you mean \"api\""]);
}

#[test]
fn settings_that_do_not_fit_are_refused() {
    let batch = "fixed:2".parse().unwrap();
    assert_refused(Scenario::builder().trace(trace()).batch(batch).build(), &["`poisson`"]);
    assert_refused(Scenario::builder().mean_size(1.0).build(), &["rescales a trace"]);
    assert_refused(Trace::from_jobs([Job::new(0.0, 1.0, 1)], ["a"]), &["job 1: class 1"]);
    assert_refused(Trace::from_jobs([Job::new(f64::NAN, 1.0, 0)], ["a"]), &["job 1: arrival"]);
}
