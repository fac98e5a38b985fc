//! What closed forms, bounds and approximations ask of a scenario.

use super::ModelError;
use super::queue::Queue;
use crate::policy::{Nanos, Rule};
use crate::workload::{Scenario, Sizes};
use crate::{Discipline, Policy};

/// Checks one result's assumptions, and names it when one fails.
pub(super) struct Assumptions<'a> {
    result: &'static str,
    scenario: &'a Scenario,
}

impl<'a> Assumptions<'a> {
    pub fn of(result: &'static str, scenario: &'a Scenario) -> Self {
        Self { result, scenario }
    }

    pub fn broken(&self, needs: &'static str) -> ModelError {
        ModelError::NotApplicable { result: self.result, needs }
    }

    pub fn that(&self, holds: bool, needs: &'static str) -> Result<(), ModelError> {
        if holds { Ok(()) } else { Err(self.broken(needs)) }
    }

    /// The scenario's queue, if it has one worker and a steady state.
    pub fn one_worker(&self) -> Result<Queue, ModelError> {
        self.that(self.scenario.workers() == 1, "one worker")?;
        Queue::new(self.scenario)
    }

    /// As [`Self::one_worker`], and without batches.
    pub fn single_arrivals(&self) -> Result<Queue, ModelError> {
        self.that(self.scenario.batch().mates() == 0.0, "single arrivals")?;
        self.one_worker()
    }
}

/// Whether every job present gets the same share.
pub(super) fn is_ps(scenario: &Scenario) -> bool {
    match scenario.policy().rule() {
        Rule::Weighted { weights, .. } => {
            let classes = scenario.classes();
            weights.iter().all(|&weight| weight == weights[0])
                && classes.iter().all(|class| class.weight() == classes[0].weight())
        }
        _ => scenario.policy().rule() == Policy::ps().rule(),
    }
}

/// The thresholds, if the levels are strict and all PS.
pub(super) fn strict_ps_thresholds(policy: &Policy) -> Option<&[Nanos]> {
    match policy.rule() {
        Rule::Strict { disciplines, thresholds, min_share: None }
            if disciplines.iter().all(|&discipline| discipline == Discipline::Ps) =>
        {
            Some(thresholds)
        }
        _ => None,
    }
}

pub(super) fn is_exponential(sizes: &Sizes) -> bool {
    let phases = sizes.exponential_phases();
    phases.is_some_and(|phases| phases.iter().all(|phase| phase.1 == phases[0].1))
}
