//! A plan as JSON.

use serde::Serialize;
use timeshare::harness::{Advice, Forecast, Interval};

use super::{Answer, Row, as_text};
use crate::doubt::DoubtJson;
use crate::input::InputJson;
use crate::json::MachineJson;

#[derive(Serialize)]
pub struct PlanJson {
    helps: bool,
    advice: &'static str,
    advice_with_checkpoints: &'static str,
    doubt: Option<DoubtJson>,
    summary: String,
    policies: Vec<PolicyJson>,
    today: PolicyJson,
    target: Option<f64>,
    quantile: f64,
    short: f64,
    short_size: f64,
    least_sojourn: f64,
    load: f64,
    workers: usize,
    #[serde(flatten)]
    machine: MachineJson,
    seed: u64,
    jobs: usize,
    input: InputJson,
}

/// The low end, and the high one if there is one.
type Ends<T = f64> = Option<(T, Option<T>)>;

#[derive(Serialize)]
struct PolicyJson {
    policy: String,
    role: &'static str,
    #[serde(flatten)]
    with_checkpoints: ForecastJson,
    without_checkpoints: ForecastJson,
}

#[derive(Serialize)]
struct ForecastJson {
    by_load: Vec<AtLoad>,
    short_sojourn: Option<f64>,
    short_sojourn_interval: Ends,
    long_sojourn: Option<f64>,
    long_sojourn_interval: Ends,
    mean_sojourn: Option<f64>,
    mean_sojourn_interval: Ends,
    max_load: Option<f64>,
    max_load_interval: Ends,
    min_workers: Option<usize>,
    min_workers_interval: Ends<usize>,
}

#[derive(Serialize)]
struct AtLoad {
    load: f64,
    short_sojourn: f64,
}

pub fn result(answer @ Answer { command, scenario, plan }: &Answer) -> PlanJson {
    PlanJson {
        helps: plan.advice == Advice::Helps,
        advice: advice(plan.advice),
        advice_with_checkpoints: advice(plan.advice_with_checkpoints),
        doubt: plan.doubt.map(DoubtJson::from),
        summary: as_text::advice(answer),
        policies: match command.scenario.policies.is_empty() {
            true => answer.rows().map(outlook).collect(),
            false => plan.policies.iter().map(Row::of).map(outlook).collect(),
        },
        today: outlook(Row::of(&plan.today)),
        target: command.target,
        quantile: command.short_jobs.quantile(),
        short: command.short_jobs.share(),
        short_size: plan.short_size,
        least_sojourn: plan.least_sojourn,
        load: scenario.load(),
        workers: scenario.workers(),
        machine: MachineJson::of(scenario),
        seed: scenario.seed(),
        jobs: plan.jobs,
        input: InputJson::of(scenario),
    }
}

fn advice(advice: Advice) -> &'static str {
    match advice {
        Advice::Helps => "helps",
        Advice::LoadIsLow => "load-is-low",
        Advice::SizesAreAlike => "sizes-are-alike",
        Advice::NoGain => "no-gain",
        Advice::Overloaded => "overloaded",
        _ => "unsure",
    }
}

fn outlook(Row { role, outlook }: Row) -> PolicyJson {
    PolicyJson {
        policy: outlook.policy.to_string(),
        role,
        with_checkpoints: forecast(&outlook.with_checkpoints()),
        without_checkpoints: forecast(&outlook.without_checkpoints),
    }
}

fn forecast(forecast: &Forecast) -> ForecastJson {
    let point = |&(load, short_sojourn): &(f64, f64)| AtLoad { load, short_sojourn };
    let (short_sojourn, short_sojourn_interval) = figure(Some(forecast.short_sojourn));
    let (long_sojourn, long_sojourn_interval) = figure(forecast.long_sojourn);
    let (mean_sojourn, mean_sojourn_interval) = figure(Some(forecast.mean_sojourn));
    let (max_load, max_load_interval) = figure(forecast.max_load);
    let (min_workers, min_workers_interval) = figure(forecast.min_workers);
    ForecastJson {
        by_load: forecast.by_load.iter().map(point).collect(),
        short_sojourn,
        short_sojourn_interval,
        long_sojourn,
        long_sojourn_interval,
        mean_sojourn,
        mean_sojourn_interval,
        max_load,
        max_load_interval,
        min_workers,
        min_workers_interval,
    }
}

fn figure<T>(interval: Option<Interval<T>>) -> (Option<T>, Ends<T>) {
    interval.map(|Interval { value, low, high, .. }| (value, (low, high))).unzip()
}
