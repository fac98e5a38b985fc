//! What each job size gets under the best policy. The page and the JSON both show it, and the text
//! does not, so it is found on first use.

use std::cell::OnceCell;

use timeshare::harness::{Experiment, Measurement, Method, Tuning};
use timeshare::model::Model;

use crate::failure::Failure;

/// Enough for the percentiles of all but the rarest sizes, and quick.
const SIMULATED_JOBS: usize = 300_000;

pub struct BestCurves<'a> {
    tuning: &'a Tuning,
    model: OnceCell<Option<Model>>,
    simulated: OnceCell<Measurement>,
}

impl<'a> BestCurves<'a> {
    pub fn new(tuning: &'a Tuning) -> Self {
        Self { tuning, model: OnceCell::new(), simulated: OnceCell::new() }
    }

    pub fn model(&self) -> Option<&Model> {
        self.model.get_or_init(|| Model::new(&self.tuning.scenario).ok()).as_ref()
    }

    /// A whole trace, or the jobs that the scores came from.
    pub fn simulated(&self) -> Result<&Measurement, Failure> {
        if let Some(simulated) = self.simulated.get() {
            return Ok(simulated);
        }
        let Tuning { scenario, method, .. } = self.tuning;
        let jobs = match *method {
            Method::Simulation { jobs, .. } => scenario.trace_len().unwrap_or(jobs),
            _ => SIMULATED_JOBS,
        };
        let simulated = Experiment::new(scenario).jobs(jobs as u64).simulate()?;
        Ok(self.simulated.get_or_init(|| simulated))
    }
}
