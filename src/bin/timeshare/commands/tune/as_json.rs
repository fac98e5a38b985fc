//! A tuning as JSON.

use serde_json::{Value, json};
use timeshare::harness::{Method, Objective, Prediction, Score, Tuning};

use super::{BestCurves, TuneResult};
use crate::commands::model;
use crate::failure::Failure;
use crate::json;

pub fn result(outcome: &TuneResult, curves: &BestCurves) -> Result<Value, Failure> {
    let tuning = &outcome.tuning;
    let objective = match outcome.objective {
        Objective::ShortQuantile { quantile, share } => {
            json!({ "name": "quantile", "quantile": quantile, "short": share })
        }
        Objective::MeanSlowdown => json!({ "name": "slowdown" }),
        _ => json!({ "name": "mean" }),
    };
    let method = match tuning.method {
        Method::Model => "model",
        _ if tuning.scenario.is_poisson() => "simulation",
        _ => "replay",
    };
    let score = |score: &Score| {
        json!({
            "policy": score.policy.to_string(),
            "objective": score.objective,
            "mean_sojourn": score.mean_sojourn,
            "long_sojourn": score.long_sojourn,
        })
    };
    let point = |(age, value): &(f64, f64)| json!({ "threshold": age, "objective": value });
    let fields = json!({
        "recommended": outcome.recommended().policy.to_string(),
        "family": outcome.family.to_string(),
        "objective": objective,
        "long_cap": outcome.long_cap,
        "method": method,
        "helps": tuning.helps,
        "cut_short": outcome.cut_short,
        "scores": {
            "best": score(&tuning.best),
            "fcfs": score(&tuning.fcfs),
            "ps": score(&tuning.ps),
            "gittins": score(&tuning.gittins),
            "srpt": score(&tuning.srpt),
            "given": tuning.given.as_ref().map(score),
            "default": tuning.default.as_ref().map(score),
            "poisson_choice": tuning.poisson_choice.as_ref().map(score),
        },
        "by_threshold": tuning.by_threshold.iter().map(point).collect::<Value>(),
    });
    Ok(json::merged(by_size(tuning, curves)?, fields))
}

/// The best policy's curves, as `model` or `simulate` gives them.
fn by_size(
    Tuning { scenario, method, .. }: &Tuning,
    curves: &BestCurves,
) -> Result<Value, Failure> {
    Ok(match (*method == Method::Model).then(|| curves.model()).flatten() {
        Some(solved) => model::as_json((scenario, &Prediction::from_model(scenario, solved, &[]))),
        None => json::measurement(scenario, curves.simulated()?),
    })
}
