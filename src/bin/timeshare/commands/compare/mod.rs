//! `timeshare compare`

mod as_json;
mod as_report;
mod as_text;

use std::io::{self, IsTerminal};

use clap::Args;
use timeshare::Policy;

use self::as_json::as_json;
use self::as_report::as_report;
use self::as_text::as_text;
use crate::failure::Failure;
use crate::flags::{OnePolicy, OutputFlags, RunFlags};
use crate::jobs_out::JobsOut;
use crate::report::{BySize, ReportOut};
use crate::status::Status;
use crate::watch::watch;
use crate::{json, text};

/// Check the real scheduler against the exact simulation and the model
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Compare {
    /// Judges the live run as if it had this policy
    #[arg(long, value_name = "POLICY")]
    expect: Option<Policy>,
    #[command(flatten)]
    scenario: OnePolicy,
    #[command(flatten)]
    run: RunFlags,
    #[command(flatten)]
    output: OutputFlags,
}

const EXAMPLES: &str = "\
Examples:
  timeshare compare
  timeshare compare --report compare.html
  timeshare compare --policy ps --expect tlps:2ms
  timeshare compare --policy tlps:2ms --trace requests.csv --time-col start --size-col cpu \\
      --mean-size 1ms --load 0.6

Exit status: 0 agree, 1 differ, 2 bad input, 3 inconclusive.";

const MOST_TERMINAL_PLOTS: usize = 3;

impl Compare {
    pub fn execute(&self) -> Result<Status, Failure> {
        let scenario = self.scenario.scenario()?;
        let inputs = self.scenario.workload.inputs();
        let page = ReportOut::create(&self.output, &inputs, self.run.jobs_out.as_deref())?;
        let jobs_out = JobsOut::create(&self.run, &self.scenario.workload, &scenario)?;
        let expected = self.expect.as_ref().unwrap_or(scenario.policy()).clone();
        let experiment = self.run.experiment(&scenario);
        let comparison = watch(|progress| experiment.progress(progress).compare_with(expected))?;

        let mut saved = jobs_out.map_or(Ok(()), |jobs_out| jobs_out.save(&comparison.live));
        let mut paragraphs = as_text(&scenario, &comparison);
        let has_terminal = !self.output.json && io::stdout().is_terminal();
        if has_terminal || page.is_some() {
            let expected = [scenario.with_policy(comparison.expected.clone())];
            let curves = BySize::compared(&expected, &comparison);
            let shown = if has_terminal { MOST_TERMINAL_PLOTS } else { 0 };
            let plots: Vec<_> = curves.sojourn_plots().take(shown).map(|p| p.to_text()).collect();
            if let Some(page) = page {
                let report = as_report(&scenario, &comparison, curves);
                saved = saved.and(page.save(report, &paragraphs));
            }
            paragraphs.splice(1..1, plots);
        }
        if self.output.json {
            json::print(&as_json(&scenario, &comparison))?;
        } else {
            text::print_paragraphs(&paragraphs)?;
        }
        saved.map(|()| comparison.verdict.into())
    }
}
