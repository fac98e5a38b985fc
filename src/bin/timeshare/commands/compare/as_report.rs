//! A comparison as a page.

use std::slice;

use timeshare::harness::{Comparison, Report, Verdict};
use timeshare::workload::Scenario;

use crate::report::{self, BySize};

pub fn as_report(scenario: &Scenario, comparison: &Comparison, curves: BySize) -> Report {
    let (verdict, expected) = (comparison.verdict, report::name_of(&comparison.expected));
    let meaning = match verdict {
        Verdict::Agree => format!("The scheduler did what the theory of {expected} predicts"),
        Verdict::Differ => format!("The run was not what the theory of {expected} predicts"),
        _ => "This run cannot say whether the scheduler follows the theory".to_owned(),
    };
    let reasons = comparison.reasons.iter().map(|reason| format!("Reason: {reason}."));
    let details: Vec<String> = reasons.chain(comparison.notes.iter().cloned()).collect();
    let lead = format!("Verdict: {verdict}. {meaning}.");
    let mut report = report::begin("compare", &lead, &details, slice::from_ref(scenario));
    curves.with_simulations(comparison).add_to(&mut report);
    report
}
