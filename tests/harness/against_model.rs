//! A long exact simulation gives each size bin what the model gives its jobs.

use std::collections::BTreeMap;

use timeshare::harness::{Experiment, SizeBin};
use timeshare::model::{Model, ModelError};
use timeshare::workload::ScenarioBuilder;

use crate::support::{POLICIES, in_batches, one_class, two_classes};

const JOBS: u64 = 300_000;

/// Checks every policy that has a model for this workload, and returns them.
fn check(workload: impl Fn(&str) -> ScenarioBuilder) -> Vec<&'static str> {
    let has_model = |policy: &&str| {
        let scenario = workload(policy).load(0.5).build().unwrap();
        let model = match Model::new(&scenario) {
            Err(ModelError::NoExactModel { .. }) => return false,
            model => model.unwrap(),
        };
        let mut modelled = BTreeMap::<_, f64>::new();
        let measured = Experiment::new(&scenario).jobs(JOBS).simulate_with(|job, _| {
            let sum = modelled.entry((job.class, SizeBin::of(job.size))).or_default();
            *sum += model.sojourn(job.class, job.size);
        });
        for (class, measured) in measured.unwrap().classes.iter().enumerate() {
            for (bin, summary) in measured.bins.iter().filter(|(_, bin)| bin.jobs >= JOBS / 20) {
                let expected = modelled[&(class, *bin)] / summary.jobs as f64;
                let error = summary.sojourn.mean() - expected;
                // Twice the 95% margin is four standard errors.
                let margin = 2.0 * summary.sojourn.margin().unwrap();
                assert!(margin < 0.15 * expected, "{policy}, {bin}: too vague to test");
                assert!(error.abs() < margin, "{policy}, {bin}: off {expected} by {error}");
            }
        }
        true
    };
    POLICIES.into_iter().filter(has_model).collect()
}

fn all_but(without_model: &[&str]) -> Vec<&'static str> {
    POLICIES
        .into_iter()
        .filter(|policy| !without_model.iter().any(|w| policy.contains(w)))
        .collect()
}

#[test]
fn single_arrivals() {
    assert_eq!(check(one_class), all_but(&["min-share", "psbs"]));
}

#[test]
fn classes() {
    assert_eq!(check(two_classes), all_but(&["min-share", "psbs"]));
}

#[test]
fn batches_of_classes() {
    let checked = check(|policy| in_batches(two_classes(policy)));
    assert!(["ps", "dps", "default"].iter().all(|policy| checked.contains(policy)), "{checked:?}");
}

#[test]
fn sizes_that_equal_thresholds() {
    let sizes = "discrete:0.5@500us,0.3@1ms,0.15@2ms,0.05@4ms";
    let checked = check(|policy| one_class(policy).sizes(sizes.parse().unwrap()));
    assert_eq!(checked, all_but(&["min-share", "psbs"]));
}

#[test]
fn several_workers() {
    assert!(check(|policy| one_class(policy).workers(3)).contains(&"ps"));
}
