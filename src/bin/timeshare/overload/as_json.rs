//! The fields that limits or tenants add.

use serde_json::{Value, json};
use timeshare::harness::{Breakdown, Outcomes, SizeBin};
use timeshare::workload::Scenario;

use super::result::{Overload, finished};
use crate::json::merged;
use crate::text;

impl Overload<'_> {
    /// For the scenario at `place`.
    pub fn as_json(&self, place: usize) -> Value {
        let (flags, breakdown) = (self.flags, self.breakdowns[place]);
        json!({
            "quantum": breakdown.quantum,
            "limits": {
                "timeout": flags.timeout,
                "max_ready": flags.max_ready,
                "admit_by_delay": flags.admit_by_delay,
                "shed_old_jobs": flags.shed_old_jobs,
            },
            "outcomes": whole(&self.scenarios[place], breakdown),
        })
    }

    pub fn by_load_as_json(&self) -> Value {
        let Some(by_load) = self.by_load else { return json!({}) };
        let points = by_load.0.iter().flat_map(|(policy, points)| {
            points.iter().map(move |(load, breakdown)| {
                let outcomes = whole(&self.scenarios[0], breakdown);
                json!({ "policy": policy.to_string(), "load": load, "outcomes": outcomes })
            })
        });
        json!({ "by_load": points.collect::<Value>() })
    }
}

fn whole(scenario: &Scenario, breakdown: &Breakdown) -> Value {
    let point = |(bin, outcomes): &(SizeBin, Outcomes)| {
        merged(json!({ "above": bin.above(), "up_to": bin.up_to() }), counts(outcomes))
    };
    let classes = scenario.classes().iter().enumerate().map(|(place, class)| {
        let curve: Value = breakdown.bins[place].iter().map(point).collect();
        merged(json!({ "name": class.name(), "curve": curve }), counts(&breakdown.classes[place]))
    });
    let tenant = |(name, outcomes): &(String, _)| merged(json!({ "name": name }), counts(outcomes));
    let parts = json!({
        "classes": classes.collect::<Value>(),
        "tenant_count": scenario.tenant_count(),
        "tenants": breakdown.tenants.iter().map(tenant).collect::<Value>(),
        "other_tenants": counts(&breakdown.other_tenants),
    });
    merged(counts(&breakdown.overall), parts)
}

fn counts(outcomes: &Outcomes) -> Value {
    json!({
        "offered": outcomes.offered,
        "finished": finished(outcomes),
        "timed_out": outcomes.timed_out,
        "refused": outcomes.refused,
        "shed": outcomes.shed,
        "useful_cpu": outcomes.useful_cpu,
        "wasted_cpu": outcomes.wasted_cpu,
        "mean_sojourn": text::mean_sojourn(outcomes.finished.as_ref()),
        "p99": outcomes.finished.map(|summary| summary.p99),
    })
}
