//! `timeshare simulate`

use clap::Args;
use serde::Serialize;
use timeshare::harness::{Experiment, Measurement, Progress, Summary};
use timeshare::workload::{Scenario, format_duration};

use crate::failure::Failure;
use crate::flags::{CallFlags, MachineFlags, ManyPolicies, OutputFlags, OverloadFlags, RunFlags};
use crate::output::Output;
use crate::overload::{ByLoad, Overload};
use crate::status::Status;
use crate::table::Table;
use crate::watch::watch;
use crate::{json, prose, report, text};

/// Simulate the exact queue or, with a quantum, limits, tenants, a quota or no checkpoints, the
/// scheduler's own code in virtual time
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Simulate {
    #[command(flatten)]
    scenario: ManyPolicies,
    #[command(flatten)]
    run: RunFlags,
    #[command(flatten)]
    calls: CallFlags,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    overload: OverloadFlags,
    /// With a limit, also simulates loads from 0.5 to 3, beside fcfs and ps. --report implies it
    #[arg(long, help_heading = "Overload")]
    by_load: bool,
    #[command(flatten)]
    output: OutputFlags,
}

const EXAMPLES: &str = "\
Examples:
  timeshare simulate --policy ps --policy tlps:2ms --policy srpt
  timeshare simulate --policy psbs --size-error 0.5 --quantum 100us --jobs 100000
  timeshare simulate --trace requests.csv --time-col start --size-col cpu --size-unit 1ms
  timeshare simulate --no-checkpoints --cpu-quota 0.5
  timeshare simulate --load 2 --timeout 100ms --duration 20s --by-load";

#[derive(Clone, Serialize)]
struct Settings {
    quantum: Option<f64>,
    interrupted: bool,
}

impl Simulate {
    pub fn execute(&self) -> Result<Status, Failure> {
        let tenant_col = self.overload.tenant_col.as_deref();
        let mut scenarios = self
            .scenario
            .apply_to(self.scenario.workload.scenario_with_tenants(&self.machine, tenant_col)?);
        if self.by_load && !self.overload.has_limit() {
            let problem = "without a limit every job finishes, whatever the load; give --by-load \
                 with --timeout, --max-ready or --admit-by-delay";
            return Err(Failure::Usage(problem.to_owned()));
        }
        if scenarios.len() > 1 && self.run.jobs_out.is_some() {
            let problem = "--jobs-out holds one policy's sojourns; give --policy once";
            return Err(Failure::Usage(problem.to_owned()));
        }
        let output = Output::open(&self.output, self.scenario.workload.inputs())?;
        let mut output = output.with_jobs(&self.run, &scenarios[0])?;
        let (measurements, by_load, interrupted) = watch(|progress| {
            let measurements = match self.run.jobs_out {
                Some(_) => vec![self.simulate_to_file(&scenarios[0], &mut output, progress)?],
                None => self.simulate_each(&scenarios, progress)?,
            };
            let by_load = self.simulate_by_load(&scenarios, progress)?;
            Ok::<_, Failure>((measurements, by_load, progress.is_stopped()))
        })?;
        scenarios.truncate(measurements.len());

        let settings =
            json::both(Settings { quantum: self.run.quantum, interrupted }, self.calls.as_json());
        let results = scenarios.iter().zip(&measurements).map(|(scenario, measurement)| {
            json::both(json::measurement(scenario, measurement), settings.clone())
        });
        match Overload::of(&self.overload, &scenarios, &measurements, by_load.as_ref()) {
            None => output.deliver(
                self.as_text(&scenarios, &measurements, interrupted),
                || report::measured("simulate", "simulated", &scenarios, &measurements),
                || Ok(json::side_by_side(results.collect())),
            ),
            Some(overload) => output.deliver(
                overload.as_text(&self.calls.beside("simulation"), interrupted),
                || Ok(overload.as_report("simulate")),
                || {
                    let add = |(place, result)| json::both(result, overload.as_json(place));
                    let results = json::side_by_side(results.enumerate().map(add).collect());
                    Ok(json::both(results, overload.by_load_as_json()))
                },
            ),
        }?;
        Ok(Status::done_unless(interrupted))
    }

    fn experiment(&self, scenario: &Scenario) -> Experiment {
        self.overload.limit(self.calls.add_to(self.run.experiment(scenario)))
    }

    fn simulate_by_load(
        &self,
        scenarios: &[Scenario],
        progress: &Progress,
    ) -> Result<Option<ByLoad>, Failure> {
        // Jobs that all arrive at once have no gaps to rescale.
        let can_be_plotted = self.overload.has_limit() && scenarios[0].load().is_finite();
        if self.by_load || self.output.report.is_some() && can_be_plotted {
            return ByLoad::simulate(scenarios, |scenario| self.experiment(scenario), progress);
        }
        Ok(None)
    }

    /// A policy that is cut short is left out unless it is the first, so that all have the same jobs.
    fn simulate_each(
        &self,
        scenarios: &[Scenario],
        progress: &Progress,
    ) -> Result<Vec<Measurement>, Failure> {
        let mut measurements = Vec::new();
        for scenario in scenarios {
            let measurement = self.experiment(scenario).progress(progress).simulate()?;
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
        output: &mut Output,
        progress: &Progress,
    ) -> Result<Measurement, Failure> {
        let experiment = self.experiment(scenario).progress(progress);
        let measurement = experiment.simulate_with(|job, sojourn| {
            if !output.write_job(job, sojourn) {
                progress.stop();
            }
        })?;
        output.save_jobs()?;
        Ok(measurement)
    }

    fn as_text(
        &self,
        scenarios: &[Scenario],
        measurements: &[Measurement],
        interrupted: bool,
    ) -> Vec<String> {
        let jobs = text::job_count(&measurements[0]);
        let is_exact = self.run.quantum.is_none()
            && !self.calls.no_checkpoints
            && text::is_unconstrained(&scenarios[0]);
        let mut how = match self.run.quantum.map(format_duration) {
            Some(quantum) => format!("simulation with quantum {quantum}, {jobs} jobs"),
            None if is_exact => format!("exact simulation, {jobs} jobs"),
            None => format!("simulation, {jobs} jobs"),
        };
        how = self.calls.beside(&how);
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
        let has_rules = scenarios.iter().any(|scenario| scenario.policy().has_overload_rules());
        if scenarios[0].load() >= 1.0 && has_rules && is_exact {
            paragraphs.push(prose::paragraph(
                "The exact queue has only a policy's levels. To see what its rules do \
                 about overload, add --quantum or a limit such as --timeout.",
            ));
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
