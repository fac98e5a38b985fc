//! The `timeshare` command: flags and printing. The library does the work.

mod commands;
mod doubt;
mod failure;
mod flags;
mod guess;
mod input;
mod json;
mod output;
mod overload;
mod prose;
mod report;
mod status;
mod table;
mod text;
mod theory;
mod watch;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};

use crate::commands::Command;
use crate::failure::Failure;
use crate::status::Status;

/// Predicts, simulates and measures the latency that each job size gets under a scheduling policy
#[derive(Parser)]
#[command(name = "timeshare", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "\
Examples:
  timeshare plan --trace app.log --workers 4 --target 10ms
  timeshare compare
  timeshare model --policy ps --policy tlps:2ms
  timeshare simulate --trace requests.csv --time-col start --size-col cpu

Exit status: 0 done or agree, 1 differ, 2 bad input, 3 inconclusive, 130 interrupted.";

fn main() -> ExitCode {
    let status = execute().unwrap_or_else(|failure| {
        // If standard error is closed too, the status is all that can be said.
        let _ = writeln!(io::stderr(), "error: {}", flags::with_flags(&failure.to_string()));
        Status::BadInput
    });
    ExitCode::from(status as u8)
}

fn execute() -> Result<Status, Failure> {
    let mut definition = Cli::command();
    let given = definition.get_matches_mut();
    let cli = Cli::from_arg_matches(&given).unwrap_or_else(|error| error.exit());
    if let Some((name, given)) = given.subcommand()
        && let Some(command) = definition.find_subcommand(name)
    {
        flags::check_inputs_are_given(command, given)?;
    }
    cli.command.execute()
}
