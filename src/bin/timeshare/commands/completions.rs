//! `timeshare completions`

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::failure::Failure;
use crate::status::Status;
use crate::{Cli, text};

/// Print a completion script for a shell
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Completions {
    /// The shell that will read it
    shell: Shell,
}

const EXAMPLES: &str = "\
Examples:
  timeshare completions bash > ~/.local/share/bash-completion/completions/timeshare
  timeshare completions fish > ~/.config/fish/completions/timeshare.fish";

impl Completions {
    pub fn execute(&self) -> Result<Status, Failure> {
        // The generator panics if a write fails.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "timeshare", &mut script);
        text::print(&String::from_utf8_lossy(&script))?;
        Ok(Status::Done)
    }
}
