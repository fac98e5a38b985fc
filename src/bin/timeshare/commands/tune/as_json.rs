//! A tuning as JSON.

use serde::Serialize;
use timeshare::harness::{Method, Objective, Prediction, Score, Tuning};

use super::{BestCurves, TuneResult};
use crate::commands::model::{self, ModelJson};
use crate::doubt::DoubtJson;
use crate::failure::Failure;
use crate::json::{self, MeasurementJson};

#[derive(Serialize)]
pub struct TuneJson {
    #[serde(flatten)]
    by_size: BySize,
    recommended: String,
    family: String,
    objective: ObjectiveJson,
    long_cap: Option<f64>,
    method: &'static str,
    helps: bool,
    doubt: Option<DoubtJson>,
    cut_short: bool,
    scores: Scores,
    by_threshold: Vec<AtThreshold>,
}

/// The best policy's curves, as `model` or `simulate` gives them.
#[derive(Serialize)]
#[serde(untagged)]
enum BySize {
    Modelled(ModelJson),
    Simulated(MeasurementJson),
}

#[derive(Serialize)]
#[serde(tag = "name", rename_all = "lowercase")]
enum ObjectiveJson {
    Mean,
    Slowdown,
    Quantile { quantile: f64, short: f64 },
}

#[derive(Serialize)]
struct Scores {
    best: ScoreJson,
    fcfs: ScoreJson,
    ps: ScoreJson,
    gittins: ScoreJson,
    srpt: ScoreJson,
    given: Option<ScoreJson>,
    default: Option<ScoreJson>,
    poisson_choice: Option<ScoreJson>,
}

#[derive(Serialize)]
struct ScoreJson {
    policy: String,
    objective: f64,
    mean_sojourn: f64,
    long_sojourn: f64,
}

#[derive(Serialize)]
struct AtThreshold {
    threshold: f64,
    objective: f64,
}

pub fn result(outcome: &TuneResult, curves: &BestCurves) -> Result<TuneJson, Failure> {
    let tuning @ Tuning { scenario, method, .. } = &outcome.tuning;
    let score = |&Score { ref policy, objective, mean_sojourn, long_sojourn, .. }: &Score| {
        ScoreJson { policy: policy.to_string(), objective, mean_sojourn, long_sojourn }
    };
    let point = |&(threshold, objective): &(f64, f64)| AtThreshold { threshold, objective };
    Ok(TuneJson {
        by_size: match (*method == Method::Model).then(|| curves.model()).flatten() {
            Some(solved) => BySize::Modelled(model::as_json((
                scenario,
                &Prediction::from_model(scenario, solved, &[]),
            ))),
            None => BySize::Simulated(json::measurement(scenario, curves.simulated()?)),
        },
        recommended: outcome.recommended().policy.to_string(),
        family: outcome.family.to_string(),
        objective: match outcome.objective {
            Objective::ShortQuantile { quantile, share } => {
                ObjectiveJson::Quantile { quantile, short: share }
            }
            Objective::MeanSlowdown => ObjectiveJson::Slowdown,
            _ => ObjectiveJson::Mean,
        },
        long_cap: outcome.long_cap,
        method: match method {
            Method::Model => "model",
            _ if scenario.is_poisson() => "simulation",
            _ => "replay",
        },
        helps: tuning.helps && outcome.doubt.is_none(),
        doubt: outcome.doubt.map(DoubtJson::from),
        cut_short: outcome.cut_short,
        scores: Scores {
            best: score(&tuning.best),
            fcfs: score(&tuning.fcfs),
            ps: score(&tuning.ps),
            gittins: score(&tuning.gittins),
            srpt: score(&tuning.srpt),
            given: tuning.given.as_ref().map(score),
            default: tuning.default.as_ref().map(score),
            poisson_choice: tuning.poisson_choice.as_ref().map(score),
        },
        by_threshold: tuning.by_threshold.iter().map(point).collect(),
    })
}
