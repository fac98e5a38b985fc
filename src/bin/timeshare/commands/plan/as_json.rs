//! A plan as JSON.

use serde_json::{Value, json};
use timeshare::harness::{Advice, Interval};

use super::{Answer, Row, as_text};
use crate::{input, json};

pub fn result(answer @ Answer { command, scenario, plan }: &Answer) -> Value {
    let policies: Value = match command.scenario.policies.is_empty() {
        true => answer.rows().map(outlook).collect(),
        false => plan.policies.iter().map(Row::of).map(outlook).collect(),
    };
    let advice = match plan.advice {
        Advice::Helps => "helps",
        Advice::LoadIsLow => "load-is-low",
        Advice::SizesAreAlike => "sizes-are-alike",
        Advice::NoGain => "no-gain",
        Advice::Overloaded => "overloaded",
        _ => "unsure",
    };
    json!({
        "helps": plan.advice == Advice::Helps,
        "advice": advice,
        "summary": as_text::advice(answer),
        "policies": policies,
        "today": outlook(Row::of(&plan.today)),
        "target": command.target,
        "quantile": command.short_jobs.quantile(),
        "short": command.short_jobs.share(),
        "short_size": plan.short_size,
        "least_sojourn": plan.least_sojourn,
        "load": scenario.load(),
        "workers": scenario.workers(),
        "seed": scenario.seed(),
        "jobs": plan.jobs,
        "input": input::as_json(scenario),
    })
}

fn outlook(Row { role, outlook }: Row) -> Value {
    let point = |(load, time): &(f64, f64)| json!({ "load": load, "short_sojourn": time });
    let by_load: Value = outlook.by_load.iter().map(point).collect();
    let figures = [
        figure("short_sojourn", Some(outlook.short_sojourn)),
        figure("long_sojourn", outlook.long_sojourn),
        figure("mean_sojourn", Some(outlook.mean_sojourn)),
        figure("max_load", outlook.max_load),
        figure("min_workers", outlook.min_workers),
    ];
    let fields = json!({ "policy": outlook.policy.to_string(), "role": role, "by_load": by_load });
    figures.into_iter().fold(fields, json::merged)
}

/// The figure as `name`, and its ends as `name_interval`.
fn figure<T: Into<Value> + Copy>(name: &str, interval: Option<Interval<T>>) -> Value {
    let ends = interval.map(|Interval { low, high, .. }| vec![Some(low), high]);
    let value = Value::from(interval.map(|interval| interval.value));
    json!({ name: value, format!("{name}_interval"): Value::from(ends) })
}
