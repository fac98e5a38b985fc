//! `timeshare compare`

use std::io::{self, IsTerminal};
use std::slice;

use clap::Args;
use serde_json::{Value, json};
use timeshare::Policy;
use timeshare::harness::{ComparedBin, Comparison, Report, Verdict};
use timeshare::workload::{Scenario, format_duration};

use crate::failure::Failure;
use crate::flags::{OnePolicy, OutputFlags, RunFlags};
use crate::jobs_out::JobsOut;
use crate::report::{self, BySize, ReportOut};
use crate::status::Status;
use crate::table::Table;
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

const HEADINGS: [&str; 12] = [
    "size", "jobs", "live", "95% CI", "p99", "replay", "diff", "model", "long sim", "fcfs", "ps",
    "finding",
];

const MOST_TERMINAL_PLOTS: usize = 3;

const LEGEND: &str = "\
Times are mean sojourns, but for the live p99. Replay is the exact queue on the very same jobs,
and fcfs and ps are what those policies would have given them.
";

impl Compare {
    pub fn execute(&self) -> Result<Status, Failure> {
        let scenario = self.scenario.scenario()?;
        let inputs = self.scenario.workload.inputs();
        let page = ReportOut::create(&self.output, &inputs, self.run.jobs_out.as_deref())?;
        let jobs_out = JobsOut::create(&self.run, &self.scenario.workload, &scenario)?;
        let expected = self.expect.as_ref().unwrap_or(scenario.policy()).clone();
        let experiment = self.run.experiment(&scenario);
        let comparison = watch(|progress| experiment.progress(progress).compare_with(expected))?;

        let saved = jobs_out.map_or(Ok(()), |jobs_out| jobs_out.save(&comparison.live));
        let mut paragraphs = as_text(&scenario, &comparison);
        let saved = saved.and(
            page.map_or(Ok(()), |page| page.save(as_report(&scenario, &comparison), &paragraphs)),
        );
        if self.output.json {
            json::print(&as_json(&scenario, &comparison))?;
        } else {
            if io::stdout().is_terminal() {
                paragraphs.splice(1..1, terminal_plots(&scenario, &comparison));
            }
            text::print_paragraphs(&paragraphs)?;
        }
        saved.map(|()| comparison.verdict.into())
    }
}

fn bins_of(comparison: &Comparison, class: usize) -> impl Iterator<Item = &ComparedBin> {
    comparison.bins.iter().filter(move |bin| bin.class == class)
}

fn as_json(scenario: &Scenario, comparison: &Comparison) -> Value {
    let mut result = json::live_run(scenario, &comparison.live);
    for class in 0..scenario.classes().len() {
        for (row, bin) in bins_of(comparison, class).enumerate() {
            let beside = json!({
                "replay": bin.replay,
                "fcfs": bin.fcfs,
                "ps": bin.ps,
                "model": bin.model,
                "simulated": bin.simulated.map(|simulated| simulated.mean()),
                "finding": bin.finding.to_string(),
            });
            let point = &mut result["classes"][class]["curve"][row];
            *point = json::merged(point.take(), beside);
        }
    }
    let judgement = json!({
        "verdict": comparison.verdict.to_string(),
        "reasons": comparison.reasons,
        "notes": comparison.notes,
        "expected": comparison.expected.to_string(),
        "tolerance": comparison.tolerance,
        "allowance": comparison.allowance,
    });
    json::merged(result, judgement)
}

fn as_report(scenario: &Scenario, comparison: &Comparison) -> Report {
    let (verdict, expected) = (comparison.verdict, report::name_of(&comparison.expected));
    let meaning = match verdict {
        Verdict::Agree => format!("The scheduler did what the theory of {expected} predicts"),
        Verdict::Differ => format!("The run was not what the theory of {expected} predicts"),
        _ => "This run cannot say whether the scheduler follows the theory".to_owned(),
    };
    let reasons = comparison.reasons.iter().map(|reason| format!("Reason: {reason}."));
    let details: Vec<String> = reasons.chain(comparison.notes.iter().cloned()).collect();
    let lead = format!("Verdict: {verdict}. {meaning}.");
    let mut report = report::begin("compare", &lead, &details, slice::from_ref(scenario));
    let expected = [scenario.with_policy(comparison.expected.clone())];
    BySize::compared(&expected, comparison).with_simulations(comparison).add_to(&mut report);
    report
}

fn terminal_plots(scenario: &Scenario, comparison: &Comparison) -> Vec<String> {
    let expected = [scenario.with_policy(comparison.expected.clone())];
    let plots = BySize::compared(&expected, comparison);
    plots.sojourn_plots().take(MOST_TERMINAL_PLOTS).map(|plot| plot.to_text()).collect()
}

fn as_text(scenario: &Scenario, comparison: &Comparison) -> Vec<String> {
    let mut how = text::live_method(&comparison.live);
    if comparison.expected != *scenario.policy() {
        how += &format!(", judged as {}", comparison.expected);
    }
    let mut paragraphs = vec![text::heading(slice::from_ref(scenario), &how)];
    for class in 0..scenario.classes().len() {
        let mut table = Table::new(HEADINGS);
        bins_of(comparison, class).for_each(|bin| table.row(bin.bin, cells(bin)));
        paragraphs.push(text::class_table(scenario, class, &table));
    }
    let notes: String = comparison.notes.iter().map(|note| format!("{note}\n")).collect();
    paragraphs.push(LEGEND.to_owned() + &notes);
    paragraphs.push(format!(
        "{}The tolerance is {}% plus an allowance of {}: two quanta and the wake-up.\n",
        text::conditions(scenario, &comparison.live),
        100.0 * comparison.tolerance,
        format_duration(comparison.allowance),
    ));
    let reasons: String = comparison.reasons.iter().map(|reason| format!("  {reason}\n")).collect();
    paragraphs.push(format!("verdict: {}\n{reasons}", comparison.verdict));
    paragraphs
}

fn cells(bin: &ComparedBin) -> [String; HEADINGS.len() - 1] {
    let live = bin.live.sojourn.mean();
    [
        bin.live.jobs.to_string(),
        format_duration(live),
        text::margin(&bin.live.sojourn),
        format_duration(bin.live.p99),
        format_duration(bin.replay),
        format!("{:+.1}%", 100.0 * (live / bin.replay - 1.0)),
        text::time(bin.model),
        text::time(bin.simulated.map(|simulated| simulated.mean())),
        format_duration(bin.fcfs),
        format_duration(bin.ps),
        bin.finding.to_string(),
    ]
}
