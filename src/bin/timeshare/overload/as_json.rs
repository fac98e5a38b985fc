//! The fields that limits or tenants add.

use serde::Serialize;
use timeshare::harness::{Breakdown, Outcomes};
use timeshare::workload::Scenario;

use super::result::{Overload, finished};
use crate::json::{Both, Curve, Edges, both};
use crate::text;

#[derive(Clone, Serialize)]
pub struct OverloadJson {
    quantum: f64,
    limits: Limits,
    outcomes: Whole,
}

#[derive(Clone, Serialize)]
struct Limits {
    timeout: Option<f64>,
    max_ready: Option<usize>,
    admit_by_delay: bool,
    shed_old_jobs: bool,
}

#[derive(Serialize)]
pub struct ByLoadJson {
    by_load: Vec<AtLoad>,
}

#[derive(Serialize)]
struct AtLoad {
    policy: String,
    load: f64,
    outcomes: Whole,
}

#[derive(Clone, Serialize)]
struct Whole {
    #[serde(flatten)]
    overall: Counts,
    classes: Vec<Both<Named, Curve<Both<Edges, Counts>>>>,
    tenant_count: usize,
    tenants: Vec<Named>,
    other_tenants: Counts,
}

#[derive(Clone, Serialize)]
struct Named {
    name: String,
    #[serde(flatten)]
    counts: Counts,
}

#[derive(Clone, Serialize)]
struct Counts {
    offered: u64,
    finished: u64,
    timed_out: u64,
    refused: u64,
    shed: u64,
    useful_cpu: f64,
    wasted_cpu: f64,
    mean_sojourn: Option<f64>,
    p99: Option<f64>,
}

impl Overload<'_> {
    /// For the scenario at `place`.
    pub fn as_json(&self, place: usize) -> OverloadJson {
        let (flags, breakdown) = (self.flags, self.breakdowns[place]);
        let limits = Limits {
            timeout: flags.timeout,
            max_ready: flags.max_ready,
            admit_by_delay: flags.admit_by_delay,
            shed_old_jobs: flags.shed_old_jobs,
        };
        OverloadJson {
            quantum: breakdown.quantum,
            limits,
            outcomes: whole(&self.scenarios[place], breakdown),
        }
    }

    pub fn by_load_as_json(&self) -> Option<ByLoadJson> {
        let points = self.by_load?.0.iter().flat_map(|(policy, points)| {
            points.iter().map(move |(load, breakdown)| AtLoad {
                policy: policy.to_string(),
                load: *load,
                outcomes: whole(&self.scenarios[0], breakdown),
            })
        });
        Some(ByLoadJson { by_load: points.collect() })
    }
}

fn whole(scenario: &Scenario, breakdown: &Breakdown) -> Whole {
    let named = |name: &str, outcomes| Named { name: name.to_owned(), counts: counts(outcomes) };
    let classes = scenario.classes().iter().enumerate().map(|(place, class)| {
        let bins = breakdown.bins[place].iter().map(|(bin, of)| both(bin.into(), counts(of)));
        both(named(class.name(), &breakdown.classes[place]), Curve { curve: bins.collect() })
    });
    Whole {
        overall: counts(&breakdown.overall),
        classes: classes.collect(),
        tenant_count: scenario.tenant_count(),
        tenants: breakdown.tenants.iter().map(|(name, outcomes)| named(name, outcomes)).collect(),
        other_tenants: counts(&breakdown.other_tenants),
    }
}

fn counts(outcomes: &Outcomes) -> Counts {
    Counts {
        offered: outcomes.offered,
        finished: finished(outcomes),
        timed_out: outcomes.timed_out,
        refused: outcomes.refused,
        shed: outcomes.shed,
        useful_cpu: outcomes.useful_cpu,
        wasted_cpu: outcomes.wasted_cpu,
        mean_sojourn: text::mean_sojourn(outcomes.finished.as_ref()),
        p99: outcomes.finished.map(|summary| summary.p99),
    }
}
