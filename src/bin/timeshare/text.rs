//! Results in words and tables. A result is a list of paragraphs, each ending in a line break.

use std::io::{self, Write};

use timeshare::harness::{Estimate, LiveRun, Measurement, Summary};
use timeshare::workload::{Class, Scenario, format_duration};

use crate::failure::Failure;
use crate::table::Table;
use crate::{input, prose};

pub const ABSENT: &str = "-";

/// A reader that has had enough, such as `head`, is no failure.
pub fn print(text: &str) -> Result<(), Failure> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
            let _ = writeln!(io::stderr(), "note: the pipe was closed before the output ended");
            Ok(())
        }
        written => written.map_err(Failure::Stdout),
    }
}

pub fn time(seconds: Option<f64>) -> String {
    seconds.map_or_else(|| ABSENT.to_owned(), format_duration)
}

/// The 95% confidence interval, relative to the mean.
pub fn margin(estimate: &Estimate) -> String {
    match estimate.margin().map(|margin| 100.0 * margin / estimate.mean()) {
        Some(percent) if percent.is_finite() => format!("±{percent:.1}%"),
        _ => ABSENT.to_owned(),
    }
}

pub fn factor(factor: Option<f64>) -> String {
    match factor {
        Some(factor) if factor < 100.0 => format!("{factor:.2}"),
        Some(factor) => format!("{factor:.0}"),
        None => ABSENT.to_owned(),
    }
}

pub fn workers(scenario: &Scenario) -> String {
    let mut words = prose::count(scenario.workers() as u64, "worker");
    if let Some(cores) = scenario.cores() {
        words += &format!(" and {}", prose::count(cores as u64, "core"));
    }
    if let Some(quota) = scenario.cpu_quota() {
        let how = if scenario.is_paced() { "paced to" } else { "under" };
        words += &format!(" {how} a CPU quota of {quota}");
    }
    words
}

/// Whether each worker always has a core, so that jobs with checkpoints are simulated exactly.
pub fn is_unconstrained(scenario: &Scenario) -> bool {
    scenario.cpu_quota().is_none() && scenario.capacity() == scenario.workers() as f64
}

/// Says so if `jobs` are fewer than `all`.
pub fn part_of_trace(jobs: usize, all: usize) -> String {
    if jobs < all {
        format!("{jobs} of the trace's {all} jobs")
    } else {
        prose::count(jobs as u64, "job")
    }
}

/// What was run, and `how`. The scenarios differ only in their policies.
pub fn heading(scenarios: &[Scenario], how: &str) -> String {
    let policies: Vec<String> = scenarios.iter().map(|s| s.policy().to_string()).collect();
    format!("policy  {}\n{}", policies.join("  "), workload_heading(&scenarios[0], how))
}

/// The jobs, `how` they were run, and how their files were read.
pub fn workload_heading(scenario: &Scenario, how: &str) -> String {
    let workers = workers(scenario);
    let mut arrivals = if scenario.is_poisson() { "Poisson" } else { "recorded" }.to_owned();
    if scenario.batch().mates() > 0.0 {
        arrivals += &format!(" batches of {}", scenario.batch());
    } else {
        arrivals += " arrivals";
    }
    let mut sizes = match (scenario.trace_len(), scenario.classes()) {
        (Some(jobs), _) => format!("{jobs} from a trace"),
        (None, [only]) => only.sizes().to_string(),
        (None, classes) => format!("{} classes", classes.len()),
    };
    let mean = format!("mean {}", format_duration(scenario.pooled_sizes().mean()));
    if !sizes.ends_with(&mean) {
        sizes += &format!(", {mean}");
    }
    if let Some(sigma) = scenario.size_error() {
        sizes += &format!(", estimated with an error of sigma {sigma}");
    }
    let load: f64 = format!("{:.3e}", scenario.load()).parse().unwrap_or(scenario.load());
    let load = if load.is_finite() { load.to_string() } else { "all at once".to_owned() };
    let input = input::lines(scenario);
    format!("sizes   {sizes}\nload    {load} on {workers}, {arrivals}\nmethod  {how}\n{input}")
}

/// The name is escaped, so that it cannot drive a terminal.
pub fn class_heading(class: &Class) -> String {
    let (name, share, weight) = (class.name(), 100.0 * class.share(), class.weight());
    format!("class {name:?}: {share:.1}% of jobs, weight {weight}")
}

/// A class's table, under its name if there are several.
pub fn class_table(scenario: &Scenario, class: usize, table: &Table) -> String {
    match scenario.classes() {
        [_] => table.to_string(),
        classes => format!("{}\n{table}", class_heading(&classes[class])),
    }
}

/// The mean sojourn under each policy, if there are several classes to take it over.
pub fn overall(scenario: &Scenario, means: impl Iterator<Item = Option<f64>>) -> Option<String> {
    let means: Vec<String> = means.map(time).collect();
    (scenario.classes().len() > 1).then(|| format!("mean of all classes: {}\n", means.join("  ")))
}

pub fn job_count(measurement: &Measurement) -> u64 {
    measurement.overall.map_or(0, |all| all.jobs)
}

pub fn mean_sojourn(summary: Option<&Summary>) -> Option<f64> {
    summary.map(|summary| summary.sojourn.mean())
}

/// A table of sojourns by size for each class.
pub fn measurement(scenario: &Scenario, measurement: &Measurement) -> Vec<String> {
    let cells = |summary: &Summary| {
        let times = [summary.sojourn.mean(), summary.p50, summary.p99];
        let [mean, p50, p99] = times.map(format_duration);
        [
            summary.jobs.to_string(),
            mean,
            margin(&summary.sojourn),
            p50,
            p99,
            factor(summary.slowdown),
        ]
    };
    let tables = measurement.classes.iter().enumerate().map(|(place, class)| {
        let mut table = Table::new(["size", "jobs", "sojourn", "95% CI", "p50", "p99", "slowdown"]);
        class.bins.iter().for_each(|(bin, summary)| table.row(bin, cells(summary)));
        class.overall.iter().for_each(|summary| table.row("all", cells(summary)));
        class_table(scenario, place, &table)
    });
    let mean = mean_sojourn(measurement.overall.as_ref());
    tables.chain(overall(scenario, [mean].into_iter())).collect()
}

pub fn live_method(run: &LiveRun) -> String {
    format!("live, {} jobs, quantum {}", job_count(&run.measurement), format_duration(run.quantum))
}

/// How far a live run was from its plan.
pub fn conditions(scenario: &Scenario, run: &LiveRun) -> String {
    let noise = &run.noise;
    let times = [noise.mean_lateness, noise.max_lateness, noise.wake_up, noise.stalled];
    let [late, latest, wake_up, stalled] = times.map(format_duration);
    let mut text = format!(
        "Jobs were spawned {late} late on average ({latest} at worst), and ran {:+.2}% over plan.\n\
         An idle worker woke in {wake_up}. The host had {} hiccups, of {stalled} in all.\n",
        100.0 * noise.extra_work,
        noise.stalls,
    );
    if let Ok(cores) = std::thread::available_parallelism()
        && cores.get() <= scenario.workers()
    {
        text +=
            &format!("The workers and the load generator need a core each; there are {cores}.\n");
    }
    if run.interrupted {
        let unfinished = run.unfinished;
        text += &format!("Interrupted. Unfinished jobs, which are left out: {unfinished}.\n");
    }
    text
}
