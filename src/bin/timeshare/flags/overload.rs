//! The flags for what happens when there is more work than time.

use std::num::NonZero;

use clap::{ArgGroup, Args};
use timeshare::harness::Experiment;

use super::{With, positive_duration};

#[derive(Args)]
#[command(next_help_heading = "Overload")]
#[command(group(ArgGroup::new("admission").args(["max_ready", "admit_by_delay"]).multiple(true)))]
pub struct OverloadFlags {
    /// Cancels a job that has not finished this long after it arrived
    #[arg(long, value_name = "TIME", value_parser = positive_duration, allow_hyphen_values = true)]
    pub timeout: Option<f64>,
    /// Refuses new jobs while this many are queued or running
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = at_least_one)]
    pub max_ready: Option<usize>,
    /// Refuses new jobs once a queue has stood and grown, with no number to choose
    #[arg(long)]
    pub admit_by_delay: bool,
    /// At either of those limits, cancels old jobs to make room for new ones
    #[arg(long, requires = "admission")]
    pub shed_old_jobs: bool,
    /// The trace's column that says whose job each is. Tenants get equal shares of the CPU
    #[arg(long, value_name = "COLUMN")]
    pub tenant_col: Option<String>,
}

fn at_least_one(text: &str) -> Result<usize, &'static str> {
    text.parse().map(NonZero::get).map_err(|_| "write a whole number above zero, as in 64")
}

impl OverloadFlags {
    pub fn has_limit(&self) -> bool {
        self.timeout.is_some() || self.max_ready.is_some() || self.admit_by_delay
    }

    pub fn limit(&self, experiment: Experiment) -> Experiment {
        experiment
            .with(self.timeout, Experiment::timeout)
            .with(self.max_ready, Experiment::max_ready)
            .admit_by_delay(self.admit_by_delay)
            .shed_old_jobs(self.shed_old_jobs)
    }
}
