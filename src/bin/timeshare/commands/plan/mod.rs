//! `timeshare plan`

mod as_json;
mod as_text;

use clap::Args;
use timeshare::Policy;
use timeshare::harness::{Axis, Outlook, Plan, PlanError, Planner, Plot, Report, restore_arrivals};
use timeshare::workload::Scenario;

use crate::failure::Failure;
use crate::flags::{MachineFlags, ManyPolicies, OutputFlags, ShortJobs, With, positive_duration};
use crate::output::Output;
use crate::status::Status;
use crate::watch::watch;
use crate::{prose, report};

/// Find out whether time slicing would help your service, and by how much
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct PlanCommand {
    /// Also finds the most load, and the fewest workers, that keep the short jobs' p99 within this
    #[arg(long, value_name = "TIME", value_parser = positive_duration, allow_hyphen_values = true)]
    target: Option<f64>,
    #[command(flatten)]
    short_jobs: ShortJobs,
    #[command(flatten)]
    scenario: ManyPolicies,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    output: OutputFlags,
}

const EXAMPLES: &str = "\
Examples:
  timeshare plan --sizes discrete:0.99@100us,0.01@20ms --target 10ms
  timeshare plan --trace app.log --workers 4 --target 10ms
  kubectl logs deploy/shop | timeshare plan --trace - --workers 4
  timeshare plan --trace app.log --cpu-quota 500m --pace
  timeshare plan --scrape metrics.txt --load 0.7

Without --policy it sets today's fcfs beside the default policy and a tuned one.";

/// What was asked, and what came of it.
struct Answer<'a> {
    command: &'a PlanCommand,
    scenario: Scenario,
    plan: Plan,
}

/// A policy, and the part that it plays: `today`, `default`, `given` or `tuned`.
struct Row<'a> {
    role: &'static str,
    outlook: &'a Outlook,
}

impl PlanCommand {
    pub fn execute(&self) -> Result<Status, Failure> {
        let scenario = restore_arrivals(self.scenario.workload.scenario_on(&self.machine)?)?;
        let output = Output::open(&self.output, self.scenario.workload.inputs())?;
        let planner = self.planner(&scenario);
        let plan = match watch(|progress| planner.progress(progress).plan(&scenario)) {
            Err(Failure::Plan(PlanError::Stopped)) => return Ok(Status::Interrupted),
            plan => plan?,
        };
        let answer = Answer { command: self, scenario, plan };
        let plot = answer.plot();
        output.with_text_plots(vec![plot.to_text()]).deliver(
            as_text::paragraphs(&answer),
            || Ok(answer.report(plot)),
            || Ok(as_json::result(&answer)),
        )?;
        Ok(Status::Done)
    }

    fn planner(&self, scenario: &Scenario) -> Planner {
        let planner = Planner::new()
            .short_quantile(self.short_jobs.quantile(), self.short_jobs.share())
            .with(self.target, Planner::target);
        if !self.scenario.policies.is_empty() {
            return planner.policies(self.scenario.policies.clone()).tune(false);
        }
        let own = Some(scenario.policy().clone());
        let own = own.filter(|own| ![Policy::fcfs(), Policy::default()].contains(own));
        planner.policies([Policy::default()].into_iter().chain(own))
    }
}

impl<'a> Row<'a> {
    fn of(outlook: &'a Outlook) -> Self {
        let role = match &outlook.policy {
            policy if *policy == Policy::fcfs() => "today",
            policy if *policy == Policy::default() => "default",
            _ => "given",
        };
        Self { role, outlook }
    }

    fn name(&self) -> String {
        match self.role {
            "today" => "today (fcfs)".to_owned(),
            "given" => self.outlook.policy.to_string(),
            role => role.to_owned(),
        }
    }
}

impl Answer<'_> {
    /// Today comes first, and only once.
    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        let Plan { today, policies, tuned, .. } = &self.plan;
        let others = policies.iter().filter(|other| other.policy != today.policy);
        let tuned = tuned.iter().map(|outlook| Row { role: "tuned", outlook });
        [today].into_iter().chain(others).map(Row::of).chain(tuned)
    }

    fn percentile(&self) -> String {
        format!("p{}", prose::percent(self.command.short_jobs.quantile()))
    }

    fn plot(&self) -> Plot {
        let title = format!("Short jobs' {} by load, with your code as it is", self.percentile());
        let plot = Plot::new(&title, Axis::linear("load"), Axis::time("sojourn"));
        let curve = |plot: Plot, row: Row| {
            plot.line(&row.name(), row.outlook.without_checkpoints.by_load.clone())
        };
        let level = self.command.target.iter().flat_map(|&time| [(0.0, time), (1.0, time)]);
        let now = (self.scenario.load(), self.plan.today.short_sojourn.value, None);
        (self.rows().fold(plot, curve).reference("target", level))
            .points("you are here", Some(now).filter(|now| now.0 < 1.0))
    }

    fn report(&self, plot: Plot) -> Report {
        let scenarios =
            self.rows().map(|row| self.scenario.with_policy(row.outlook.policy.clone()));
        let lead = as_text::advice(self);
        let details = &as_text::details(self);
        let mut report = report::begin("plan", &lead, details, &scenarios.collect::<Vec<_>>());
        report.plots([plot]);
        report
    }
}
