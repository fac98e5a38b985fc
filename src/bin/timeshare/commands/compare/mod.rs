//! `timeshare compare`

mod as_json;
mod as_report;
mod as_text;

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use timeshare::Policy;
use timeshare::harness::Comparison;
use timeshare::workload::{MeasuredLog, Scenario};

use self::as_json::as_json;
use self::as_report::as_report;
use self::as_text::as_text;
use crate::failure::Failure;
use crate::flags::{OnePolicy, OutputFlags, RunFlags, with_flags};
use crate::output::Output;
use crate::report::BySize;
use crate::status::Status;
use crate::watch::watch;

/// Check the real scheduler against the exact simulation and the model
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Compare {
    /// Judges the live run as if it had this policy
    #[arg(long, value_name = "POLICY")]
    expect: Option<Policy>,
    /// Runs nothing, and judges this job log: from Scheduler::log_jobs, or from --jobs-out
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, conflicts_with_all = MAKE_JOBS)]
    measured: Option<PathBuf>,
    #[command(flatten)]
    scenario: OnePolicy,
    #[command(flatten)]
    run: RunFlags,
    #[command(flatten)]
    output: OutputFlags,
}

/// The flags that choose or change the jobs, which a log has already.
const MAKE_JOBS: [&str; 9] =
    ["trace", "scrape", "sizes", "load", "batch", "size_error", "jobs", "duration", "jobs_out"];

const EXAMPLES: &str = "\
Examples:
  timeshare compare
  timeshare compare --report compare.html
  timeshare compare --policy ps --expect tlps:2ms
  timeshare compare --measured jobs.csv
  timeshare compare --policy tlps:2ms --trace requests.csv --time-col start --size-col cpu \\
      --mean-size 1ms --load 0.6

Exit status: 0 agree, 1 differ, 2 bad input, 3 inconclusive.";

const MOST_TERMINAL_PLOTS: usize = 3;

impl Compare {
    pub fn execute(&self) -> Result<Status, Failure> {
        let mut inputs = self.scenario.workload.inputs();
        inputs.extend(self.measured.as_deref());
        if self.measured.is_some() && inputs == [Path::new("-"); 2] {
            let problem = "the scenario and the log cannot both be standard input; name a file";
            return Err(Failure::Usage(problem.to_owned()));
        }
        let log = self.measured.as_ref().map(MeasuredLog::open).transpose()?;
        let scenario = match &log {
            Some(log) => self.scenario.scenario_of(log)?,
            None => self.scenario.scenario()?,
        };
        let mut output = Output::open(&self.output, inputs)?.with_jobs(&self.run, &scenario)?;
        let mut comparison = self.compare(&scenario, log.as_ref())?;
        comparison.notes.iter_mut().for_each(|note| *note = with_flags(note));

        let expected = [scenario.with_policy(comparison.expected.clone())];
        let draw = || BySize::compared(&expected, &comparison);
        let curves = (!self.output.json && io::stdout().is_terminal()).then(draw);
        let shown =
            curves.iter().flat_map(|curves| curves.sojourn_plots().take(MOST_TERMINAL_PLOTS));
        let plots = shown.map(|plot| plot.to_text()).collect();
        output.write_jobs(comparison.live.sojourns());
        output.with_text_plots(plots).deliver(
            as_text(&scenario, &comparison),
            || Ok(as_report(&scenario, &comparison, curves.unwrap_or_else(draw))),
            || Ok(as_json(&scenario, &comparison)),
        )?;
        Ok(comparison.verdict.into())
    }

    fn compare(
        &self,
        scenario: &Scenario,
        log: Option<&MeasuredLog>,
    ) -> Result<Comparison, Failure> {
        let expected = self.expect.as_ref().unwrap_or(scenario.policy()).clone();
        watch(|progress| {
            let experiment = |scenario| self.run.experiment(scenario).progress(progress);
            match log {
                Some(log) => experiment(&scenario.with_policy(expected)).compare_measured(log),
                None => experiment(scenario).compare_with(expected),
            }
        })
    }
}
