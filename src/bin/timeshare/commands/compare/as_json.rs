//! A comparison as JSON.

use serde_json::{Value, json};
use timeshare::harness::Comparison;
use timeshare::workload::Scenario;

use crate::json;

pub fn as_json(scenario: &Scenario, comparison: &Comparison) -> Value {
    let mut result = json::live_run(scenario, &comparison.live);
    for class in 0..scenario.classes().len() {
        for (row, bin) in comparison.bins.iter().filter(|bin| bin.class == class).enumerate() {
            let beside = json!({
                "replay": bin.replay,
                "replay_limit": bin.replay_limit,
                "replay_p99": bin.replay_p99,
                "p99_check": bin.p99_check.to_string(),
                "with_quantum": bin.with_quantum,
                "without_stalls": bin.without_stalls,
                "model_limit": bin.model_limit,
                "model_check": bin.model_check.to_string(),
                "fcfs": bin.fcfs,
                "ps": bin.ps,
                "model": bin.model,
                "simulated": bin.simulated.map(|simulated| simulated.mean()),
                "finding": bin.finding.to_string(),
            });
            let point = &mut result["classes"][class]["curve"][row];
            *point = json::merged(point.take(), beside);
        }
    }
    let logged = comparison.live.logged.map(|logged| {
        json!({
            "jobs": logged.jobs,
            "not_finished": logged.not_finished,
            "handed_off": logged.handed_off,
            "parked": logged.parked,
            "work_outside": logged.work_outside,
            "at_the_ends": logged.at_the_ends,
            "briefly_parked": logged.briefly_parked,
        })
    });
    let judgement = json!({
        "logged": logged,
        "verdict": comparison.verdict.to_string(),
        "reasons": comparison.reasons,
        "notes": comparison.notes,
        "expected": comparison.expected.to_string(),
        "tolerance": comparison.tolerance,
        "allowance": comparison.allowance,
    });
    json::merged(result, judgement)
}
