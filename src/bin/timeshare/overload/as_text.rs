//! What became of the jobs, in tables.

use timeshare::harness::{Breakdown, Outcomes};
use timeshare::workload::{Scenario, format_duration};

use super::by_load::ByLoad;
use super::result::{Overload, finished};
use crate::report::name_of;
use crate::table::Table;
use crate::{prose, text};

const COLUMNS: [&str; 9] =
    ["jobs", "finished", "timed out", "refused", "shed", "useful", "wasted", "sojourn", "p99"];
const KEY: &str = "Useful and wasted are parts of all the workers' time: what went to jobs that \
    finished, and to jobs that were cancelled. The sojourns are those of jobs that finished.";
/// A longer name, such as a token, would push the figures off the screen.
const LONGEST_NAME: usize = 40;

impl Overload<'_> {
    /// `how` the jobs were run is "live" or "simulation".
    pub fn as_text(&self, how: &str, interrupted: bool) -> Vec<String> {
        let Breakdown { overall, quantum, .. } = self.breakdowns[0];
        let (jobs, quantum) = (overall.offered, format_duration(*quantum));
        let ending = if interrupted { ", interrupted" } else { "" };
        let method = format!("{how}, {jobs} jobs, quantum {quantum}{ending}");
        let heading = text::heading(self.scenarios, &method);
        let mut paragraphs = vec![heading + &prose::labelled("limits", [self.limits()])];
        for (scenario, breakdown) in self.each() {
            paragraphs.push(prose::paragraph(&finding(scenario, breakdown)));
            paragraphs.extend(by_size(scenario, breakdown));
            paragraphs.extend(by_tenant(scenario, breakdown));
        }
        paragraphs.extend(self.by_load.map(by_load));
        paragraphs.push(prose::paragraph(KEY));
        paragraphs
    }

    pub(super) fn limits(&self) -> String {
        let flags = self.flags;
        let limits = [
            flags.timeout.map(|limit| format!("time limit {}", format_duration(limit))),
            flags
                .max_ready
                .map(|jobs| format!("at most {}", prose::count(jobs as u64, "ready job"))),
            flags.admit_by_delay.then(|| "admission by delay".to_owned()),
            flags.shed_old_jobs.then(|| "old jobs are shed".to_owned()),
        ];
        let limits: Vec<String> = limits.into_iter().flatten().collect();
        if limits.is_empty() { "none".to_owned() } else { limits.join(", ") }
    }
}

pub(super) fn finding(scenario: &Scenario, Breakdown { overall, .. }: &Breakdown) -> String {
    let policy = name_of(scenario.policy());
    if overall.offered == 0 {
        return format!("Under {policy}, no job arrived.");
    }
    format!(
        "Under {policy}, {} of the jobs finished, and they had {} of the workers' time. Jobs that \
         were cancelled had {}.",
        part_of_jobs(finished(overall), overall),
        part_of_cpu(overall.useful_cpu),
        part_of_cpu(overall.wasted_cpu),
    )
}

fn by_size(scenario: &Scenario, breakdown: &Breakdown) -> impl Iterator<Item = String> {
    breakdown.bins.iter().zip(&breakdown.classes).enumerate().map(|(place, (bins, all))| {
        let mut table = Table::new(["size"].into_iter().chain(COLUMNS));
        bins.iter().for_each(|(bin, outcomes)| table.row(bin, cells(outcomes)));
        table.row("all", cells(all));
        text::class_table(scenario, place, &table)
    })
}

fn by_tenant(scenario: &Scenario, breakdown: &Breakdown) -> Option<String> {
    let mut table = Table::new(["tenant"].into_iter().chain(COLUMNS));
    for (name, outcomes) in &breakdown.tenants {
        let start: String = name.chars().take(LONGEST_NAME).collect();
        let cut = if start.len() < name.len() { "…" } else { "" };
        // Escaped, so that it cannot drive a terminal.
        table.row(format!("{start:?}{cut}"), cells(outcomes));
    }
    if breakdown.other_tenants.offered > 0 {
        let label = match scenario.tenant_count() - breakdown.tenants.len() {
            0 => "none".to_owned(),
            others => format!("{others} more, or none"),
        };
        table.row(label, cells(&breakdown.other_tenants));
    }
    (!breakdown.tenants.is_empty()).then(|| table.to_string())
}

fn by_load(ByLoad(curves): &ByLoad) -> String {
    let headings = curves.iter().flat_map(|(policy, _)| [policy.to_string(), "finished".into()]);
    let mut table = Table::new(["load".to_owned()].into_iter().chain(headings));
    for (row, (load, _)) in curves[0].1.iter().enumerate() {
        let each = curves.iter().map(|(_, points)| &points[row].1.overall);
        let cells =
            |all: &Outcomes| [part_of_cpu(all.useful_cpu), part_of_jobs(finished(all), all)];
        table.row(load, each.flat_map(cells));
    }
    format!("By load, each policy's useful time, and then the jobs that finished:\n{table}")
}

fn cells(outcomes: &Outcomes) -> Vec<String> {
    let counts = [finished(outcomes), outcomes.timed_out, outcomes.refused, outcomes.shed];
    let summary = outcomes.finished.as_ref();
    let mut cells = vec![outcomes.offered.to_string()];
    cells.extend(counts.map(|jobs| part_of_jobs(jobs, outcomes)));
    cells.extend([outcomes.useful_cpu, outcomes.wasted_cpu].map(part_of_cpu));
    cells.extend([text::mean_sojourn(summary), summary.map(|s| s.p99)].map(text::time));
    cells
}

/// 0% means none, and 100% means all.
fn part_of_jobs(jobs: u64, of: &Outcomes) -> String {
    match jobs {
        _ if of.offered == 0 => text::ABSENT.to_owned(),
        0 => "0%".to_owned(),
        _ if jobs == of.offered => "100%".to_owned(),
        _ => format!("{:.2}%", (100.0 * jobs as f64 / of.offered as f64).clamp(0.01, 99.99)),
    }
}

fn part_of_cpu(part: f64) -> String {
    format!("{:.1}%", 100.0 * part)
}
