//! `timeshare simulate`

use clap::Args;
use serde_json::json;
use timeshare::harness::{Measurement, Progress, Summary};
use timeshare::workload::{Scenario, format_duration};

use crate::failure::Failure;
use crate::flags::{ManyPolicies, OutputFlags, RunFlags};
use crate::jobs_out::JobsOut;
use crate::output::Output;
use crate::status::Status;
use crate::table::Table;
use crate::watch::watch;
use crate::{json, report, text};

/// Simulate the exact queue or, with a quantum, the scheduler's own queues in virtual time
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Simulate {
    #[command(flatten)]
    scenario: ManyPolicies,
    #[command(flatten)]
    run: RunFlags,
    #[command(flatten)]
    output: OutputFlags,
}

const EXAMPLES: &str = "\
Examples:
  timeshare simulate --policy ps --policy tlps:2ms --policy srpt
  timeshare simulate --policy psbs --size-error 0.5 --quantum 100us --jobs 100000
  timeshare simulate --trace requests.csv --time-col start --size-col cpu --size-unit 1ms";

impl Simulate {
    pub fn execute(&self) -> Result<Status, Failure> {
        let mut scenarios = self.scenario.scenarios()?;
        if scenarios.len() > 1 && self.run.jobs_out.is_some() {
            let problem = "--jobs-out holds one policy's sojourns; give --policy once";
            return Err(Failure::Usage(problem.to_owned()));
        }
        let output =
            Output::open(&self.output, &self.scenario.workload, self.run.jobs_out.as_deref())?;
        let jobs_out = JobsOut::create(&self.run, &self.scenario.workload, &scenarios[0])?;
        let (measurements, interrupted) = watch(|progress| {
            let measurements = match jobs_out {
                Some(jobs_out) => vec![self.simulate_to_file(&scenarios[0], jobs_out, progress)?],
                None => self.simulate_each(&scenarios, progress)?,
            };
            Ok::<_, Failure>((measurements, progress.is_stopped()))
        })?;
        scenarios.truncate(measurements.len());

        let settings = json!({ "quantum": self.run.quantum, "interrupted": interrupted });
        let results = scenarios.iter().zip(&measurements).map(|(scenario, measurement)| {
            json::merged(json::measurement(scenario, measurement), settings.clone())
        });
        output.deliver(
            self.as_text(&scenarios, &measurements, interrupted),
            || report::measured("simulate", "simulated", &scenarios, &measurements),
            || Ok(json::side_by_side(results.collect())),
        )?;
        Ok(Status::done_unless(interrupted))
    }

    /// A policy that is cut short is left out unless it is the first, so that all have the same jobs.
    fn simulate_each(
        &self,
        scenarios: &[Scenario],
        progress: &Progress,
    ) -> Result<Vec<Measurement>, Failure> {
        let mut measurements = Vec::new();
        for scenario in scenarios {
            let measurement = self.run.experiment(scenario).progress(progress).simulate()?;
            if progress.is_stopped() && !measurements.is_empty() {
                break;
            }
            measurements.push(measurement);
        }
        Ok(measurements)
    }

    fn simulate_to_file(
        &self,
        scenario: &Scenario,
        mut jobs_out: JobsOut,
        progress: &Progress,
    ) -> Result<Measurement, Failure> {
        let experiment = self.run.experiment(scenario).progress(progress);
        let measurement = experiment.simulate_with(|job, sojourn| {
            if !jobs_out.write(job, sojourn) {
                progress.stop();
            }
        })?;
        jobs_out.finish()?;
        Ok(measurement)
    }

    fn as_text(
        &self,
        scenarios: &[Scenario],
        measurements: &[Measurement],
        interrupted: bool,
    ) -> Vec<String> {
        let jobs = text::job_count(&measurements[0]);
        let mut how = match self.run.quantum.map(format_duration) {
            Some(quantum) => format!("simulation with quantum {quantum}, {jobs} jobs"),
            None => format!("exact simulation, {jobs} jobs"),
        };
        if interrupted {
            how += ", interrupted";
        }
        let mut paragraphs = vec![text::heading(scenarios, &how)];
        paragraphs.extend(match measurements {
            [only] => text::measurement(&scenarios[0], only),
            _ => side_by_side(scenarios, measurements),
        });
        if scenarios[0].load() >= 1.0 && scenarios[0].is_poisson() {
            paragraphs
                .push("At this load the queue grows for as long as jobs arrive.\n".to_owned());
        }
        paragraphs
    }
}

/// Every policy had the same jobs, and so has the same bins.
fn side_by_side(scenarios: &[Scenario], measurements: &[Measurement]) -> Vec<String> {
    let mut headings = vec!["size".to_owned(), "jobs".to_owned()];
    headings.extend(scenarios.iter().flat_map(|s| [s.policy().to_string(), "p99".to_owned()]));
    let cells = |summaries: Vec<Summary>| {
        let times = summaries.iter().flat_map(|summary| [summary.sojourn.mean(), summary.p99]);
        let jobs = summaries.first().map_or(0, |summary| summary.jobs);
        [jobs.to_string()].into_iter().chain(times.map(format_duration)).collect::<Vec<_>>()
    };
    let mut paragraphs = Vec::new();
    for (place, first) in measurements[0].classes.iter().enumerate() {
        let classes = || measurements.iter().map(|measurement| &measurement.classes[place]);
        let mut table = Table::new(&headings);
        for (row, (bin, _)) in first.bins.iter().enumerate() {
            table.row(bin, cells(classes().map(|class| class.bins[row].1).collect()));
        }
        table.row("all", cells(classes().filter_map(|class| class.overall).collect()));
        paragraphs.push(text::class_table(&scenarios[0], place, &table));
    }
    let means = measurements.iter().map(|measured| text::mean_sojourn(measured.overall.as_ref()));
    paragraphs.extend(text::overall(&scenarios[0], means));
    paragraphs.push("Each policy has its mean sojourn, then its 99th percentile.\n".to_owned());
    paragraphs
}
