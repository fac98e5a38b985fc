//! One row of a comparison.

use super::finding::{Check, Finding};
use crate::harness::{Estimate, SizeBin, Summary};

/// One class's jobs of one size bin. Times are in seconds, and are mean sojourns unless a field
/// says otherwise.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ComparedBin {
    /// The class's place in the scenario.
    pub class: usize,
    /// The intended sizes.
    pub bin: SizeBin,
    /// What the scheduler gave them.
    pub live: Summary,
    /// What the exact queue gives the same jobs, as they really arrived and ran.
    pub replay: f64,
    /// How far the live mean may be from that.
    pub replay_limit: f64,
    /// The 99th percentile of sojourn in that replay.
    pub replay_p99: f64,
    /// Whether the live 99th percentile matches it.
    pub p99_check: Check,
    /// What the scheduler's own run queues give the same jobs in virtual time, with the quantum.
    pub with_quantum: f64,
    /// What the exact queue gives them under FCFS.
    pub fcfs: f64,
    /// The same under PS.
    pub ps: f64,
    /// What the exact queue gives them as they were planned: with no hiccup and no late spawn. A job
    /// log has no plan, and `replay` stands in for this.
    pub without_stalls: Option<f64>,
    /// What the model gives their sizes under Poisson arrivals, if there is a model.
    pub model: Option<f64>,
    /// What a long exact simulation gives the bin, if the scenario has a steady state to compare with.
    pub simulated: Option<Estimate>,
    /// How far `without_stalls` may be from the model, or with no model from the long simulation.
    pub model_limit: Option<f64>,
    /// Whether `without_stalls`, the model and the long simulation match.
    pub model_check: Check,
    /// What follows from these.
    pub finding: Finding,
}
