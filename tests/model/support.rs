//! Scenarios and comparisons that the tests share.

use std::fmt::Debug;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use timeshare::model::Model;
use timeshare::workload::{Scenario, ScenarioBuilder, Sizes};

pub const MS: f64 = 1e-3;
pub const REFERENCE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/reference");
/// The accuracy that the solver promises for a curve.
pub const ACCURACY: f64 = 1e-3;
pub const HYPEREXP: &str = "hyperexp:0.9@0.5ms,0.1@5.5ms";
pub const PARETO: &str = "pareto:1.2,100us,200ms";

pub fn reference(name: &str) -> Scenario {
    ScenarioBuilder::from_file(format!("{REFERENCE}/{name}.toml")).unwrap().build().unwrap()
}

pub fn scenario(policy: &str, sizes: &str, load: f64) -> Scenario {
    batched(policy, sizes, load, "fixed:1")
}

pub fn batched(policy: &str, sizes: &str, load: f64, batch: &str) -> Scenario {
    let builder = Scenario::builder().policy(policy.parse().unwrap()).load(load);
    builder.sizes(sizes.parse().unwrap()).batch(batch.parse().unwrap()).build().unwrap()
}

/// Each class is a share, a weight and its sizes.
pub fn with_classes(policy: &str, classes: &[(f64, f64, impl AsRef<str>)], load: f64) -> Scenario {
    let mut builder = Scenario::builder().policy(policy.parse().unwrap()).load(load);
    for (index, (share, weight, sizes)) in classes.iter().enumerate() {
        let sizes: Sizes = sizes.as_ref().parse().unwrap();
        builder = builder.class(format!("class{index}"), *share, *weight, sizes);
    }
    builder.build().unwrap()
}

pub fn under(policy: &str, scenario: &Scenario) -> Scenario {
    scenario.with_policy(policy.parse().unwrap())
}

#[track_caller]
pub fn solve(scenario: &Scenario) -> Model {
    Model::new(scenario).unwrap_or_else(|error| panic!("{error}: {scenario:?}"))
}

/// Sizes from 0.1 ns to 100,000 s that avoid round numbers.
pub fn all_sizes() -> impl Iterator<Item = f64> {
    (0..=200).map(|step| 1.013e-10 * 10_f64.powf(0.075 * f64::from(step)))
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64, what: impl Debug) {
    assert!(
        (actual - expected).abs() <= tolerance * expected.abs(),
        "{actual} is not within {tolerance} of {expected}: {what:?}"
    );
}

/// Allows for the solver's error, since some bounds are reached.
#[track_caller]
pub fn assert_at_most(lesser: f64, greater: f64, what: impl Debug) {
    assert!(lesser <= greater * (1.0 + ACCURACY), "{lesser} is above {greater}: {what:?}");
}

/// Random parts of scenarios, as text.
pub struct Draw(StdRng);

impl Draw {
    pub fn cases(count: u64) -> impl Iterator<Item = Self> {
        (0..count).map(|seed| Self(StdRng::seed_from_u64(seed)))
    }

    /// Uniform on a logarithmic scale.
    pub fn between(&mut self, least: f64, most: f64) -> f64 {
        least * (most / least).powf(self.0.random())
    }

    fn pick<T, const N: usize>(&mut self, options: [T; N]) -> T {
        options.into_iter().nth(self.0.random_range(0..N)).unwrap()
    }

    pub fn load(&mut self) -> f64 {
        1.0 - self.between(0.01, 0.9)
    }

    pub fn batch(&mut self) -> &'static str {
        self.pick(["fixed:2", "fixed:10", "uniform:1,4", "geometric:2.5"])
    }

    pub fn exponential(&mut self) -> String {
        format!("exp:{}ms", self.between(0.01, 100.0))
    }

    pub fn hyperexponential(&mut self) -> String {
        let [a, b, c] = [(); 3].map(|()| self.between(0.01, 100.0));
        format!("hyperexp:0.75@{a}ms,0.1875@{b}ms,0.0625@{c}ms")
    }

    pub fn sizes(&mut self) -> String {
        let (small, large) = (self.between(0.05, 1.0), self.between(1.5, 200.0));
        let options = [
            format!("det:{small}ms"),
            format!("shifted-exp:{small}ms,{large}ms"),
            format!("uniform:{small}ms,{large}ms"),
            format!("discrete:0.875@{small}ms,0.125@{large}ms"),
            format!("pareto:{},{small}ms,{large}ms", self.between(0.8, 2.5)),
            format!("lognormal:{small}ms,{}", self.between(0.2, 2.0)),
            format!("weibull:{small}ms,{}", self.between(0.4, 3.0)),
            self.hyperexponential(),
        ];
        self.pick(options)
    }

    /// Three classes.
    pub fn classes(&mut self, sizes: fn(&mut Self) -> String) -> [(f64, f64, String); 3] {
        [(); 3].map(|()| (self.between(0.1, 1.0), self.between(0.1, 30.0), sizes(self)))
    }

    /// A policy that does not know sizes.
    pub fn blind_policy(&mut self) -> String {
        let (low, high) = (self.between(0.05, 1.0), self.between(1.5, 20.0));
        let [a, b, c] = [(); 3].map(|()| self.pick(["fcfs", "ps", "fb"]));
        let [u, v, w] = [(); 3].map(|()| self.between(0.1, 100.0));
        let [r, s, t] = [(); 3].map(|()| self.pick([1, 2, 3]));
        self.pick([
            "dps".to_owned(),
            "default".to_owned(),
            format!("mlps:{a},{low:.3}ms,{b},{high:.3}ms,{c}"),
            format!("mldps:{u},{low:.3}ms,{v},{high:.3}ms,{w}"),
            format!("gittins:{r}ms,{low:.3}ms,{s}ms,{high:.3}ms,{t}ms"),
        ])
    }
}
