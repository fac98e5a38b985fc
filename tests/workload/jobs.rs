//! Generated jobs.

use timeshare::Policy;
use timeshare::workload::{Batch, Job, Scenario, ScenarioBuilder};

use crate::support::*;

fn first(count: usize, builder: ScenarioBuilder) -> Vec<Job> {
    builder.build().unwrap().jobs().take(count).collect()
}

#[test]
fn a_seed_gives_the_same_jobs_on_every_platform() {
    let job = first(1000, Scenario::builder())[999];
    assert_eq!((job.arrival, job.size), (0.6859781475971047, 0.00034754780568846535));
    assert_ne!(first(1000, Scenario::builder().seed(2))[999], job);
}

#[test]
fn size_error_changes_only_the_estimates() {
    let exact = first(20_000, Scenario::builder());
    let inexact = first(20_000, Scenario::builder().size_error(0.5));
    assert!(inexact.iter().map(|j| Job::new(j.arrival, j.size, j.class)).eq(exact));
    let variance = inexact.iter().map(|j| (j.estimate / j.size).ln().powi(2)).sum::<f64>() / 2e4;
    assert_close(variance, 0.25, 0.04, "variance");
}

#[test]
fn batches_and_classes_keep_the_load_and_the_shares() {
    const JOBS: usize = 400_000;
    for text in ["fixed:1", "fixed:3", "uniform:1,4", "geometric:2.5", "geometric:1"] {
        let batch: Batch = text.parse().unwrap();
        assert_eq!(batch.to_string(), text);
        let builder = Scenario::builder().batch(batch.clone()).load(0.6).workers(2);
        let builder = builder.class("a", 3.0, 1.0, sizes("det:1ms"));
        let jobs = first(JOBS, builder.class("b", 1.0, 1.0, sizes("det:5ms")));
        let mean = |total: f64| total / JOBS as f64;

        let work: f64 = jobs.iter().map(|job| job.size).sum();
        assert_close(work / jobs[JOBS - 1].arrival, 1.2, 0.015, text);
        assert_close(mean(jobs.iter().map(|job| job.class as f64).sum()), 0.25, 0.015, text);
        let batches = jobs.chunk_by(|a, b| a.arrival == b.arrival).map(|same| same.len() as f64);
        assert_close(mean(batches.map(|n| n * (n - 1.0)).sum()), batch.mates(), 0.03, text);
    }
}

#[test]
fn settings_must_be_positive_and_finite() {
    let builder = Scenario::builder;
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_refused(builder().load(bad).build(), &["load"]);
        assert_refused(builder().size_error(bad).build(), &["size error"]);
        assert_refused(builder().mean_size(bad).build(), &["mean size"]);
        assert_refused(builder().class("a", bad, 1.0, sizes("exp:1s")).build(), &["share"]);
        assert_refused(builder().class("a", 1.0, bad, sizes("exp:1s")).build(), &["weight"]);
    }
    assert_refused(builder().workers(0).build(), &["workers"]);
    assert_eq!(builder().load(1.5).build().unwrap().load(), 1.5);
}

#[test]
fn bare_gittins_is_ranked_from_the_sizes() {
    let builder = Scenario::builder().sizes(sizes("discrete:0.5@1ms,0.5@9ms"));
    let scenario = builder.policy(Policy::gittins()).build().unwrap();
    // A new job finishes within 1 ms half of the time; one that did not needs 8 ms more.
    let text = scenario.effective_policy().to_string();
    assert!(text.starts_with("gittins:2ms,1ms,8ms,"), "{text}");
    assert_eq!(scenario.with_policy(Policy::fb()).effective_policy(), Policy::fb());
}
