//! A tuning as a page.

use std::slice;

use timeshare::harness::{Axis, Objective, Plot, Report, Score};

use super::{BestCurves, TuneResult, as_text};
use crate::failure::Failure;
use crate::report::{self, BySize};

pub fn report(outcome: &TuneResult, curves: &BestCurves) -> Result<Report, Failure> {
    let tuning = &outcome.tuning;
    let scenarios = slice::from_ref(&tuning.scenario);
    let (family, best) = (outcome.family, &tuning.best.policy);
    let lead = match outcome.better_already().map(|given| report::name_of(&given.policy)) {
        Some(given) if !tuning.helps => format!("Use {given}."),
        Some(given) => format!("Use {given}. If it has to be {family}, use {best}."),
        None => format!("Use the policy {best}."),
    };
    let lead = as_text::cannot_tell(outcome).unwrap_or(lead);
    let findings = [as_text::findings(outcome).trim_end().replace('\n', " ")];
    let mut report = report::begin("tune", &lead, &findings, scenarios);
    if !tuning.by_threshold.is_empty() {
        report.heading("The choice of threshold").plots([by_threshold(outcome)]);
    }
    let simulated = slice::from_ref(curves.simulated()?);
    let plots = BySize::beside_models(scenarios, [curves.model()], "simulated", simulated);
    plots.with_contrast(Some(&simulated[0]))?.add_to(&mut report);
    Ok(report)
}

fn by_threshold(TuneResult { family, objective, tuning, .. }: &TuneResult) -> Plot {
    let (name, curve) = (as_text::objective_name(*objective), &tuning.by_threshold);
    let axis = if *objective == Objective::MeanSlowdown { Axis::log } else { Axis::time };
    let level =
        |score: &Score| [curve[0], curve[curve.len() - 1]].map(|(x, _)| (x, score.objective));
    // FCFS is often so far above that it would flatten the curve.
    let highest = curve.iter().map(|&(_, y)| y).fold(tuning.ps.objective, f64::max);
    let chosen = tuning.best.policy.thresholds().next().map(|age| age.as_secs_f64());
    Plot::new("The objective by threshold", Axis::time("first threshold"), axis(&name))
        .line(&family.to_string(), curve.iter().copied())
        .points("best", chosen.map(|age| (age, tuning.best.objective, None)))
        .reference("fcfs", level(&tuning.fcfs).into_iter().filter(|&(_, y)| y < 2.0 * highest))
        .reference("ps", level(&tuning.ps))
        .reference("gittins", level(&tuning.gittins))
        .reference("srpt", level(&tuning.srpt))
}
