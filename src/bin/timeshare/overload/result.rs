//! What the text, the JSON and the page are all made from.

use timeshare::harness::{Breakdown, Measurement, Outcomes};
use timeshare::workload::Scenario;

use super::by_load::ByLoad;
use crate::flags::OverloadFlags;

pub struct Overload<'a> {
    pub(super) flags: &'a OverloadFlags,
    /// They differ only in their policies.
    pub(super) scenarios: &'a [Scenario],
    /// One for each scenario.
    pub(super) breakdowns: Vec<&'a Breakdown>,
    pub(super) by_load: Option<&'a ByLoad>,
}

impl<'a> Overload<'a> {
    /// `None` if there were neither limits nor tenants.
    pub fn of(
        flags: &'a OverloadFlags,
        scenarios: &'a [Scenario],
        measurements: &'a [Measurement],
        by_load: Option<&'a ByLoad>,
    ) -> Option<Self> {
        let breakdowns = measurements.iter().map(|measured| measured.breakdown.as_ref());
        Some(Self { flags, scenarios, breakdowns: breakdowns.collect::<Option<_>>()?, by_load })
    }

    pub(super) fn each(&self) -> impl Iterator<Item = (&Scenario, &Breakdown)> {
        self.scenarios.iter().zip(self.breakdowns.iter().copied())
    }
}

pub(super) fn finished(outcomes: &Outcomes) -> u64 {
    outcomes.finished.map_or(0, |summary| summary.jobs)
}
