//! One file for each command.

mod compare;
mod completions;
mod model;
mod plan;
mod run;
mod simulate;
mod tune;

use clap::Subcommand;

use crate::failure::Failure;
use crate::status::Status;

#[derive(Subcommand)]
pub enum Command {
    Plan(plan::PlanCommand),
    Model(model::Model),
    Simulate(simulate::Simulate),
    Run(run::Run),
    Compare(compare::Compare),
    Tune(tune::Tune),
    Completions(completions::Completions),
}

impl Command {
    pub fn execute(&self) -> Result<Status, Failure> {
        match self {
            Self::Plan(command) => command.execute(),
            Self::Model(command) => command.execute(),
            Self::Simulate(command) => command.execute(),
            Self::Run(command) => command.execute(),
            Self::Compare(command) => command.execute(),
            Self::Tune(command) => command.execute(),
            Self::Completions(command) => command.execute(),
        }
    }
}
