//! `timeshare run`

use std::slice;

use clap::Args;

use crate::failure::Failure;
use crate::flags::{OnePolicy, OutputFlags, RunFlags};
use crate::jobs_out::JobsOut;
use crate::status::Status;
use crate::watch::watch;
use crate::{json, text};

/// Measure the real scheduler under open-loop load
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Run {
    #[command(flatten)]
    scenario: OnePolicy,
    #[command(flatten)]
    run: RunFlags,
    #[command(flatten)]
    output: OutputFlags,
}

const EXAMPLES: &str = "\
Examples:
  timeshare run --policy tlps:2ms --duration 5s
  timeshare run --sizes lognormal:1ms,1.5 --load 0.8 --jobs 10000 --jobs-out jobs.csv

Ctrl-C prints what has been measured so far.";

impl Run {
    pub fn execute(&self) -> Result<Status, Failure> {
        let scenario = self.scenario.scenario()?;
        let jobs_out = JobsOut::create(&self.run, &self.scenario.workload, &scenario)?;
        let run = watch(|progress| self.run.experiment(&scenario).progress(progress).run())?;

        let saved = jobs_out.map_or(Ok(()), |jobs_out| jobs_out.save(&run));
        if self.output.json {
            json::print(&json::live_run(&scenario, &run))?;
        } else {
            let how = text::live_method(&run);
            let mut paragraphs = vec![text::heading(slice::from_ref(&scenario), &how)];
            paragraphs.extend(text::measurement(&scenario, &run.measurement));
            paragraphs.push(text::conditions(&scenario, &run));
            text::print_paragraphs(&paragraphs)?;
        }
        saved.map(|()| Status::done_unless(run.interrupted))
    }
}
