//! Results as JSON, with times in seconds. What is absent or not finite is null.

use serde_json::{Value, json};
use timeshare::harness::{LiveRun, Measurement, SizeBin, Summary};
use timeshare::workload::Scenario;

use crate::failure::Failure;
use crate::{input, text};

pub fn print(result: &Value) -> Result<(), Failure> {
    text::print(&format!("{result:#}\n"))
}

/// The fields of two objects. The second's win.
pub fn merged(mut first: Value, second: Value) -> Value {
    if let (Value::Object(first), Value::Object(second)) = (&mut first, second) {
        first.extend(second);
    }
    first
}

/// The first result's fields, and all the results as `policies`.
pub fn side_by_side(results: Vec<Value>) -> Value {
    merged(results[0].clone(), json!({ "policies": results }))
}

/// A result: the scenario, and each class's own fields in `classes`.
pub fn result(scenario: &Scenario, classes: impl Iterator<Item = Value>) -> Value {
    let classes = scenario.classes().iter().zip(classes).map(|(class, fields)| {
        let (name, share, weight) = (class.name(), class.share(), class.weight());
        merged(json!({ "name": name, "share": share, "weight": weight }), fields)
    });
    json!({
        "policy": scenario.policy().to_string(),
        "load": scenario.load(),
        "workers": scenario.workers(),
        "seed": scenario.seed(),
        "input": input::as_json(scenario),
        "classes": classes.collect::<Value>(),
    })
}

fn spread(summary: Option<&Summary>) -> Value {
    json!({
        "jobs": summary.map_or(0, |summary| summary.jobs),
        "margin": summary.and_then(|summary| summary.sojourn.margin()),
        "p50": summary.map(|summary| summary.p50),
        "p99": summary.map(|summary| summary.p99),
        "slowdown": summary.and_then(|summary| summary.slowdown),
    })
}

fn overall(summary: Option<&Summary>) -> Value {
    merged(spread(summary), json!({ "mean_sojourn": text::mean_sojourn(summary) }))
}

fn point((bin, summary): &(SizeBin, Summary)) -> Value {
    let (size, sojourn) = (summary.size, summary.sojourn.mean());
    let point =
        json!({ "size": size, "sojourn": sojourn, "above": bin.above(), "up_to": bin.up_to() });
    merged(point, spread(Some(summary)))
}

pub fn measurement(scenario: &Scenario, measurement: &Measurement) -> Value {
    let classes = measurement.classes.iter().map(|class| {
        let curve: Value = class.bins.iter().map(point).collect();
        merged(overall(class.overall.as_ref()), json!({ "curve": curve }))
    });
    merged(result(scenario, classes), overall(measurement.overall.as_ref()))
}

pub fn live_run(scenario: &Scenario, run: &LiveRun) -> Value {
    let conditions = json!({
        "quantum": run.quantum,
        "interrupted": run.interrupted,
        "unfinished": run.unfinished,
        "noise": {
            "mean_lateness": run.noise.mean_lateness,
            "max_lateness": run.noise.max_lateness,
            "extra_work": run.noise.extra_work,
            "wake_up": run.noise.wake_up,
            "stalls": run.noise.stalls,
            "stalled": run.noise.stalled,
        },
    });
    merged(measurement(scenario, &run.measurement), conditions)
}
