use timeshare::model::Model;
use timeshare::workload::{Scenario, ScenarioBuilder};

pub const TWO_SIZES: &str = "discrete:0.99@100us,0.01@20ms";

pub fn workload(sizes: &str, load: f64) -> ScenarioBuilder {
    Scenario::builder().sizes(sizes.parse().unwrap()).load(load)
}

pub fn scenario(sizes: &str, load: f64) -> Scenario {
    workload(sizes, load).build().unwrap()
}

pub fn under(scenario: &Scenario, policy: &str) -> Scenario {
    scenario.with_policy(policy.parse().unwrap())
}

pub fn model_mean(scenario: &Scenario) -> f64 {
    Model::new(scenario).unwrap().overall_mean_sojourn()
}

/// `tlps` with 60 thresholds to a decade, from 10 µs to 1 s.
pub fn fine_scan() -> impl Iterator<Item = String> {
    (0..=300).map(|step| format!("tlps:{:.0}ns", 1e4 * 10_f64.powf(f64::from(step) / 60.0)))
}

pub fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let values: Vec<f64> = values.collect();
    values.iter().sum::<f64>() / values.len() as f64
}

#[track_caller]
pub fn assert_close(value: f64, expected: f64, share: f64) {
    assert!((value / expected - 1.0).abs() <= share, "{value} is not {expected}");
}
