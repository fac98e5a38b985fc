//! `timeshare tune`

mod as_json;
mod as_report;
mod as_text;
mod curves;

use clap::{Args, ValueEnum};
use timeshare::Policy;
use timeshare::harness::{
    Doubt, Family, Objective, Progress, Score, TuneError, Tuner, Tuning, restore_arrivals,
};
use timeshare::workload::Scenario;

use self::curves::BestCurves;
use crate::failure::Failure;
use crate::flags::{OutputFlags, ShortJobs, With, WorkloadFlags, number};
use crate::output::Output;
use crate::status::Status;
use crate::watch::watch;

/// Scores that differ by less than this share are the same, to the figures that are printed.
const SAME: f64 = 5e-4;

/// Strict levels can starve old jobs, so they must beat weighted ones by this share.
const STRICT_GAIN: f64 = 0.03;

/// Find the best thresholds or weights for a workload
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Tune {
    /// The policies to choose among [default: tlps; or mldps or mlps, if the default policy beats that]
    #[arg(long)]
    family: Option<FamilyFlag>,
    /// What to minimise [default: mean, or quantile if --quantile or --short is given]
    #[arg(long)]
    objective: Option<ObjectiveFlag>,
    #[command(flatten)]
    short_jobs: ShortJobs,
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
struct TuneResult {
    family: Family,
    objective: Objective,
    long_cap: Option<f64>,
    tuning: Tuning,
    doubt: Option<Doubt>,
    /// By Ctrl-C. Otherwise a search ends when its count of work does, on any machine.
    cut_short: bool,
}

impl TuneResult {
    /// The policy in use or the default, if one is better than the best that the search found.
    fn better_already(&self) -> Option<&Score> {
        let Tuning { best, ps, given, default, .. } = &self.tuning;
        let is_better = |other: &&Score| {
            self.long_cap.is_none_or(|cap| other.long_sojourn <= cap * ps.long_sojourn)
                && other.objective < (1.0 - SAME) * best.objective
        };
        let better = given.iter().chain(default).filter(is_better);
        better.min_by(|a, b| a.objective.total_cmp(&b.objective))
    }

    fn recommended(&self) -> &Score {
        self.better_already().unwrap_or(&self.tuning.best)
    }
}

impl Tune {
    pub fn execute(&self) -> Result<Status, Failure> {
        let objective = self.objective()?;
        let scenario = restore_arrivals(self.workload.scenario()?)?;
        let scenario =
            self.policy.iter().cloned().fold(scenario, |s, policy| s.with_policy(policy));
        let output = Output::open(&self.output, self.workload.inputs())?;
        let outcome = watch(|progress| self.search(&scenario, objective, progress))?;
        let outcome = TuneResult { doubt: Doubt::of(&scenario)?, ..outcome };
        let curves = BestCurves::new(&outcome.tuning);
        output.deliver(
            as_text::paragraphs(&outcome),
            || as_report::report(&outcome, &curves),
            || as_json::result(&outcome, &curves),
        )?;
        Ok(Status::done_unless(outcome.cut_short))
    }

    /// One threshold is the simplest answer. If the default beats it, more levels are tried.
    fn search(
        &self,
        scenario: &Scenario,
        objective: Objective,
        progress: &Progress,
    ) -> Result<TuneResult, TuneError> {
        let long_cap = self.long_cap;
        let tuner = Tuner::new().objective(objective).with(long_cap, Tuner::long_cap);
        let search = |family| -> Result<TuneResult, TuneError> {
            let tuning = tuner.clone().family(family).progress(progress).tune(scenario)?;
            Ok(TuneResult {
                family,
                objective,
                long_cap,
                tuning,
                doubt: None,
                cut_short: progress.is_stopped(),
            })
        };
        let first = search(self.family())?;
        let is_beaten = first.better_already().is_some_and(|b| b.policy == Policy::default());
        if self.family.is_some() || !is_beaten || first.cut_short {
            return Ok(first);
        }
        let (weighted, strict) = (search(Family::Mldps)?, search(Family::Mlps)?);
        let best = |result: &TuneResult| result.recommended().objective;
        let is_worth_it = best(&strict) < (1.0 - STRICT_GAIN) * best(&weighted);
        Ok(TuneResult {
            cut_short: strict.cut_short,
            ..if is_worth_it { strict } else { weighted }
        })
    }

    fn family(&self) -> Family {
        match self.family {
            None | Some(FamilyFlag::Tlps) => Family::Tlps,
            Some(FamilyFlag::Mlps) => Family::Mlps,
            Some(FamilyFlag::Dps) => Family::Dps,
            Some(FamilyFlag::Mldps) => Family::Mldps,
        }
    }

    fn objective(&self) -> Result<Objective, Failure> {
        match (self.objective, self.short_jobs.are_given()) {
            (None | Some(ObjectiveFlag::Mean), false) => Ok(Objective::MeanSojourn),
            (Some(ObjectiveFlag::Slowdown), false) => Ok(Objective::MeanSlowdown),
            (None | Some(ObjectiveFlag::Quantile), _) => Ok(Objective::ShortQuantile {
                quantile: self.short_jobs.quantile(),
                share: self.short_jobs.share(),
            }),
            _ => Err(Failure::Usage(
                "--quantile and --short belong to --objective quantile; use that, or leave them out"
                    .to_owned(),
            )),
        }
    }
}
