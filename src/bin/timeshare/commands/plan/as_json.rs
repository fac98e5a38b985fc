//! A plan as JSON.

use serde::Serialize;
use timeshare::harness::{Advice, Interval};

use super::{Answer, Row, as_text};
use crate::doubt::DoubtJson;
use crate::input::InputJson;

#[derive(Serialize)]
pub struct PlanJson {
    helps: bool,
    advice: &'static str,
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
        advice: match plan.advice {
            Advice::Helps => "helps",
            Advice::LoadIsLow => "load-is-low",
            Advice::SizesAreAlike => "sizes-are-alike",
            Advice::NoGain => "no-gain",
            Advice::Overloaded => "overloaded",
            _ => "unsure",
        },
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
        seed: scenario.seed(),
        jobs: plan.jobs,
        input: InputJson::of(scenario),
    }
}

fn outlook(Row { role, outlook }: Row) -> PolicyJson {
    let point = |&(load, short_sojourn): &(f64, f64)| AtLoad { load, short_sojourn };
    let (short_sojourn, short_sojourn_interval) = figure(Some(outlook.short_sojourn));
    let (long_sojourn, long_sojourn_interval) = figure(outlook.long_sojourn);
    let (mean_sojourn, mean_sojourn_interval) = figure(Some(outlook.mean_sojourn));
    let (max_load, max_load_interval) = figure(outlook.max_load);
    let (min_workers, min_workers_interval) = figure(outlook.min_workers);
    PolicyJson {
        policy: outlook.policy.to_string(),
        role,
        by_load: outlook.by_load.iter().map(point).collect(),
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
