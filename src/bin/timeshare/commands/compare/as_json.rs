//! A comparison as JSON.

use serde::Serialize;
use timeshare::harness::Comparison;
use timeshare::workload::Scenario;

use crate::json::{self, Both, Conditions, MeasurementJson};

#[derive(Serialize)]
pub struct ComparisonJson {
    #[serde(flatten)]
    live: Both<MeasurementJson<Beside>, Conditions>,
    logged: Option<LoggedJson>,
    long_calls: Option<CallsJson>,
    verdict: String,
    reasons: Vec<String>,
    notes: Vec<String>,
    expected: String,
    tolerance: f64,
    allowance: f64,
}

/// What a bin of the live run is judged by.
#[derive(Serialize)]
struct Beside {
    replay: f64,
    replay_limit: f64,
    replay_p99: f64,
    p99_check: String,
    with_quantum: f64,
    without_stalls: Option<f64>,
    model_limit: Option<f64>,
    model_check: String,
    fcfs: f64,
    ps: f64,
    model: Option<f64>,
    simulated: Option<f64>,
    finding: String,
}

#[derive(Serialize)]
struct LoggedJson {
    jobs: u64,
    not_finished: u64,
    handed_off: u64,
    parked: u64,
    work_outside: f64,
    at_the_ends: u64,
    briefly_parked: u64,
    long_calls: u64,
}

#[derive(Serialize)]
struct CallsJson {
    jobs: u64,
    work: f64,
    live: f64,
    replay: f64,
    limit: f64,
    were_foreseen: bool,
    had_spare_cores: bool,
    finding: String,
}

pub fn as_json(scenario: &Scenario, comparison: &Comparison) -> ComparisonJson {
    let beside = |class, row| {
        let bin = comparison.bins.iter().filter(|bin| bin.class == class).nth(row)?;
        Some(Beside {
            replay: bin.replay,
            replay_limit: bin.replay_limit,
            replay_p99: bin.replay_p99,
            p99_check: bin.p99_check.to_string(),
            with_quantum: bin.with_quantum,
            without_stalls: bin.without_stalls,
            model_limit: bin.model_limit,
            model_check: bin.model_check.to_string(),
            fcfs: bin.fcfs,
            ps: bin.ps,
            model: bin.model,
            simulated: bin.simulated.map(|simulated| simulated.mean()),
            finding: bin.finding.to_string(),
        })
    };
    let live = &comparison.live;
    ComparisonJson {
        live: json::both(
            json::measurement_with(scenario, &live.measurement, beside),
            json::conditions(live),
        ),
        logged: live.logged.map(|logged| LoggedJson {
            jobs: logged.jobs,
            not_finished: logged.not_finished,
            handed_off: logged.handed_off,
            parked: logged.parked,
            work_outside: logged.work_outside,
            at_the_ends: logged.at_the_ends,
            briefly_parked: logged.briefly_parked,
            long_calls: logged.long_calls,
        }),
        long_calls: comparison.long_calls.map(|calls| CallsJson {
            jobs: calls.jobs,
            work: calls.work,
            live: calls.live,
            replay: calls.replay,
            limit: calls.limit,
            were_foreseen: calls.were_foreseen,
            had_spare_cores: calls.had_spare_cores,
            finding: calls.finding.to_string(),
        }),
        verdict: comparison.verdict.to_string(),
        reasons: comparison.reasons.clone(),
        notes: comparison.notes.clone(),
        expected: comparison.expected.to_string(),
        tolerance: comparison.tolerance,
        allowance: comparison.allowance,
    }
}
