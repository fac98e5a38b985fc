//! What a tuner found.

use crate::Policy;
use crate::workload::Scenario;

/// How a [`Tuning`]'s scores were found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// From the exact model.
    Model,
    /// By exact simulation, with the same jobs for every policy. A trace keeps its own arrivals.
    #[non_exhaustive]
    Simulation {
        /// How many jobs.
        jobs: usize,
    },
}

/// What one policy gives. Times are in seconds.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The policy.
    pub policy: Policy,
    /// The value of the [`Objective`](super::Objective).
    pub objective: f64,
    /// The mean sojourn of all jobs.
    pub mean_sojourn: f64,
    /// The mean sojourn of the longest 1% of jobs.
    pub long_sojourn: f64,
}

/// The policy that a [`Tuner`](super::Tuner) recommends, and what to judge it by.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Tuning {
    /// The scenario under the recommended policy. With [`Family::Dps`](super::Family::Dps) its
    /// classes have the recommended weights.
    pub scenario: Scenario,
    /// Whether the family beats both FCFS and PS by enough to matter. If not, the better of those
    /// two is recommended.
    pub helps: bool,
    /// How the scores were found.
    pub method: Method,
    /// The recommended policy.
    pub best: Score,
    /// First come, first served.
    pub fcfs: Score,
    /// Processor sharing.
    pub ps: Score,
    /// Gittins, which on one worker has the lowest mean of all policies that know only ages.
    pub gittins: Score,
    /// SRPT with exact sizes, which on one worker has the lowest mean of all.
    pub srpt: Score,
    /// The scenario's own policy and weights, unless the method cannot score them.
    pub given: Option<Score>,
    /// The default policy, with the scenario's own weights, unless the method cannot score it. It
    /// can beat [`best`](Self::best), which is the best of one family.
    pub default: Option<Score>,
    /// For a trace with its own arrivals: the family's best if arrivals were Poisson, as the replay
    /// scores it. `None` where there is no model.
    pub poisson_choice: Option<Score>,
    /// The objective against the threshold, in rising order, for the best policy that the search
    /// found. With several thresholds this is the first, and the others move in proportion. With
    /// none, as under `dps`, it is empty.
    pub by_threshold: Vec<(f64, f64)>,
}
