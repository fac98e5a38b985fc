//! `timeshare tune`

mod as_json;
mod as_report;
mod as_text;

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use clap::{Args, ValueEnum};
use timeshare::Policy;
use timeshare::harness::{Family, Objective, Progress, Tuner, Tuning};

use crate::failure::Failure;
use crate::flags::{OutputFlags, WorkloadFlags, number};
use crate::report::ReportOut;
use crate::status::Status;
use crate::watch::watch;
use crate::{json, text};

/// A search ends long before this, unless the machine is slow or the scenario extreme.
const SEARCH_TIME: Duration = Duration::from_millis(3500);

/// Find the best thresholds or weights for a workload
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Tune {
    /// The policies to choose among
    #[arg(long, default_value = "tlps")]
    family: FamilyFlag,
    /// What to minimise [default: mean, or quantile if --quantile or --short is given]
    #[arg(long)]
    objective: Option<ObjectiveFlag>,
    /// Which quantile of the short jobs' sojourn to minimise [default: 0.99]
    #[arg(long, value_name = "Q", allow_negative_numbers = true, value_parser = number)]
    quantile: Option<f64>,
    /// The share of jobs that count as short [default: 0.9]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true, value_parser = number)]
    short: Option<f64>,
    /// The longest 1% of jobs may take at most this many times as long as under ps, as in 1.2
    #[arg(long, value_name = "FACTOR", allow_negative_numbers = true, value_parser = number)]
    long_cap: Option<f64>,
    /// The policy in use now, to show beside the best [default: the scenario's]
    #[arg(long, help_heading = "Scenario")]
    policy: Option<Policy>,
    #[command(flatten)]
    workload: WorkloadFlags,
    #[command(flatten)]
    output: OutputFlags,
}

const EXAMPLES: &str = "\
Examples:
  timeshare tune --sizes discrete:0.99@100us,0.01@20ms --load 0.8
  timeshare tune --family mldps --objective slowdown --long-cap 1.2
  timeshare tune --trace requests.csv --time-col start --size-col cpu --quantile 0.99
  timeshare tune --scrape metrics.txt --scheduler web --load 0.8";

#[derive(Clone, Copy, ValueEnum)]
enum FamilyFlag {
    /// One threshold
    Tlps,
    /// Up to four strict levels, with their disciplines
    Mlps,
    /// The class weights
    Dps,
    /// Up to four levels with falling weights, so that every job keeps a share
    Mldps,
}

#[derive(Clone, Copy, ValueEnum)]
enum ObjectiveFlag {
    /// The mean sojourn
    Mean,
    /// The mean of sojourn / size
    Slowdown,
    /// A quantile of the short jobs' sojourn
    Quantile,
}

/// What was asked, and what came of it.
struct Outcome {
    family: Family,
    objective: Objective,
    long_cap: Option<f64>,
    tuning: Tuning,
    cut_short: bool,
}

impl Tune {
    pub fn execute(&self) -> Result<Status, Failure> {
        let (family, objective, long_cap) = (self.family(), self.objective()?, self.long_cap);
        let scenario = self.workload.scenario()?;
        let scenario =
            self.policy.iter().cloned().fold(scenario, |s, policy| s.with_policy(policy));
        let page = ReportOut::create(&self.output, &self.workload.inputs(), None)?;
        let tuner = Tuner::new().family(family).objective(objective);
        let tuner = long_cap.into_iter().fold(tuner, Tuner::long_cap);
        let (tuning, cut_short, interrupted) = watch(|progress| {
            let (tuning, late) = in_time(progress, || tuner.progress(progress).tune(&scenario));
            let stopped = progress.is_stopped();
            tuning.map(|tuning| (tuning, stopped, stopped && !late))
        })?;

        let outcome = Outcome { family, objective, long_cap, tuning, cut_short };
        let paragraphs = as_text::paragraphs(&outcome);
        let saved =
            page.map_or(Ok(()), |page| page.save(as_report::report(&outcome)?, &paragraphs));
        if self.output.json {
            json::print(&as_json::result(&outcome)?)?;
        } else {
            text::print_paragraphs(&paragraphs)?;
        }
        saved.map(|()| Status::done_unless(interrupted))
    }

    fn family(&self) -> Family {
        match self.family {
            FamilyFlag::Tlps => Family::Tlps,
            FamilyFlag::Mlps => Family::Mlps,
            FamilyFlag::Dps => Family::Dps,
            FamilyFlag::Mldps => Family::Mldps,
        }
    }

    fn objective(&self) -> Result<Objective, Failure> {
        match (self.objective, self.quantile.or(self.short)) {
            (None | Some(ObjectiveFlag::Mean), None) => Ok(Objective::MeanSojourn),
            (Some(ObjectiveFlag::Slowdown), None) => Ok(Objective::MeanSlowdown),
            (None | Some(ObjectiveFlag::Quantile), _) => Ok(Objective::ShortQuantile {
                quantile: self.quantile.unwrap_or(0.99),
                share: self.short.unwrap_or(0.9),
            }),
            _ => Err(Failure::Usage(
                "--quantile and --short belong to --objective quantile; use that, or leave them out"
                    .to_owned(),
            )),
        }
    }
}

/// Stops `progress` if `search` is still going after [`SEARCH_TIME`], and says whether it was.
fn in_time<T>(progress: &Progress, search: impl FnOnce() -> T) -> (T, bool) {
    thread::scope(|scope| {
        let (searching, ended) = mpsc::channel::<()>();
        let timer = scope.spawn(move || {
            let timed_out = ended.recv_timeout(SEARCH_TIME) == Err(RecvTimeoutError::Timeout);
            let late = timed_out && !progress.is_stopped();
            if late {
                progress.stop();
            }
            late
        });
        let result = search();
        drop(searching);
        (result, timer.join().unwrap_or(false))
    })
}
