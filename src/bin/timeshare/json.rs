//! Results as JSON, with times in seconds. What is absent or not finite is null.

use serde::Serialize;
use timeshare::harness::{LiveRun, Measurement, SizeBin, Summary};
use timeshare::workload::Scenario;

use crate::failure::Failure;
use crate::input::InputJson;
use crate::text;

/// Keys are printed in alphabetical order.
pub fn print(result: &impl Serialize) -> Result<(), Failure> {
    let result = serde_json::to_value(result).expect("every key is a string");
    text::print(&format!("{result:#}\n"))
}

/// The fields of two objects. The second's win, and `None` has none.
#[derive(Clone, Serialize)]
pub struct Both<A, B> {
    #[serde(flatten)]
    first: A,
    #[serde(flatten)]
    second: B,
}

pub fn both<A, B>(first: A, second: B) -> Both<A, B> {
    Both { first, second }
}

/// The first result's fields, and all the results as `policies`.
#[derive(Serialize)]
pub struct SideBySide<T> {
    #[serde(flatten)]
    first: T,
    policies: Vec<T>,
}

pub fn side_by_side<T: Clone>(policies: Vec<T>) -> SideBySide<T> {
    SideBySide { first: policies[0].clone(), policies }
}

/// The scenario, and each class's own fields in `classes`.
#[derive(Clone, Serialize)]
pub struct ScenarioJson<C> {
    policy: String,
    load: f64,
    workers: usize,
    #[serde(flatten)]
    machine: MachineJson,
    seed: u64,
    input: InputJson,
    classes: Vec<ClassJson<C>>,
}

#[derive(Clone, Serialize)]
pub struct MachineJson {
    cores: Option<usize>,
    cpu_quota: Option<f64>,
    pace: bool,
}

impl MachineJson {
    pub fn of(scenario: &Scenario) -> Self {
        Self { cores: scenario.cores(), cpu_quota: scenario.cpu_quota(), pace: scenario.is_paced() }
    }
}

#[derive(Clone, Serialize)]
struct ClassJson<C> {
    name: String,
    share: f64,
    weight: f64,
    #[serde(flatten)]
    fields: C,
}

pub fn result<C>(scenario: &Scenario, classes: impl Iterator<Item = C>) -> ScenarioJson<C> {
    let classes = scenario.classes().iter().zip(classes).map(|(class, fields)| ClassJson {
        name: class.name().to_owned(),
        share: class.share(),
        weight: class.weight(),
        fields,
    });
    ScenarioJson {
        policy: scenario.policy().to_string(),
        load: scenario.load(),
        workers: scenario.workers(),
        machine: MachineJson::of(scenario),
        seed: scenario.seed(),
        input: InputJson::of(scenario),
        classes: classes.collect(),
    }
}

#[derive(Clone, Serialize)]
struct Spread {
    jobs: u64,
    margin: Option<f64>,
    p50: Option<f64>,
    p99: Option<f64>,
    slowdown: Option<f64>,
}

impl Spread {
    fn of(summary: Option<&Summary>) -> Self {
        Self {
            jobs: summary.map_or(0, |summary| summary.jobs),
            margin: summary.and_then(|summary| summary.sojourn.margin()),
            p50: summary.map(|summary| summary.p50),
            p99: summary.map(|summary| summary.p99),
            slowdown: summary.and_then(|summary| summary.slowdown),
        }
    }
}

/// A mean, and the `curve` of points `P` or the classes that it is taken over.
#[derive(Clone, Serialize)]
pub struct Overall<T> {
    mean_sojourn: Option<f64>,
    #[serde(flatten)]
    spread: Spread,
    #[serde(flatten)]
    parts: T,
}

fn overall<T>(summary: Option<&Summary>, parts: T) -> Overall<T> {
    Overall { mean_sojourn: text::mean_sojourn(summary), spread: Spread::of(summary), parts }
}

#[derive(Clone, Serialize)]
pub struct Curve<P> {
    pub curve: Vec<P>,
}

#[derive(Clone, Serialize)]
pub struct Point {
    pub size: f64,
    pub sojourn: f64,
}

#[derive(Clone, Serialize)]
pub struct Edges {
    above: f64,
    up_to: f64,
}

impl From<&SizeBin> for Edges {
    fn from(bin: &SizeBin) -> Self {
        Self { above: bin.above(), up_to: bin.up_to() }
    }
}

#[derive(Clone, Serialize)]
pub struct Bin<B> {
    #[serde(flatten)]
    point: Both<Point, Edges>,
    #[serde(flatten)]
    spread: Spread,
    #[serde(flatten)]
    beside: Option<B>,
}

/// `B` is what a command adds to each bin.
pub type MeasurementJson<B = ()> = Overall<ScenarioJson<Overall<Curve<Bin<B>>>>>;

pub fn measurement(scenario: &Scenario, measurement: &Measurement) -> MeasurementJson {
    measurement_with(scenario, measurement, |_, _| None)
}

/// `beside` is given the places of a class and of one of its bins.
pub fn measurement_with<B>(
    scenario: &Scenario,
    measurement: &Measurement,
    beside: impl Fn(usize, usize) -> Option<B>,
) -> MeasurementJson<B> {
    let classes = measurement.classes.iter().enumerate().map(|(place, class)| {
        let bins = class.bins.iter().enumerate().map(|(row, (bin, summary))| Bin {
            point: both(Point { size: summary.size, sojourn: summary.sojourn.mean() }, bin.into()),
            spread: Spread::of(Some(summary)),
            beside: beside(place, row),
        });
        overall(class.overall.as_ref(), Curve { curve: bins.collect() })
    });
    overall(measurement.overall.as_ref(), result(scenario, classes))
}

/// How a live run went.
#[derive(Serialize)]
pub struct Conditions {
    quantum: f64,
    interrupted: bool,
    unfinished: usize,
    noise: Noise,
}

#[derive(Serialize)]
struct Noise {
    mean_lateness: f64,
    max_lateness: f64,
    extra_work: f64,
    wake_up: f64,
    stalls: usize,
    stalled: f64,
}

pub fn conditions(run: &LiveRun) -> Conditions {
    let timeshare::harness::Noise {
        mean_lateness,
        max_lateness,
        extra_work,
        wake_up,
        stalls,
        stalled,
        ..
    } = run.noise;
    let noise = Noise { mean_lateness, max_lateness, extra_work, wake_up, stalls, stalled };
    Conditions {
        quantum: run.quantum,
        interrupted: run.interrupted,
        unfinished: run.unfinished,
        noise,
    }
}
