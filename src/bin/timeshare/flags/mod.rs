//! The flags that several commands share.

mod machine;
mod names;
mod overload;
mod recorded;

use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::{Args, ValueHint};
use serde::Serialize;
use timeshare::Policy;
use timeshare::harness::Experiment;
use timeshare::workload::{Batch, MeasuredLog, Scenario, ScenarioBuilder, Sizes, parse_duration};

pub use self::machine::MachineFlags;
pub use self::names::with_flags;
pub use self::overload::OverloadFlags;
use self::recorded::RecordedFlags;
pub use self::recorded::check_inputs_are_given;
use crate::failure::Failure;

const POLICY_HELP: &str = "fcfs (or tokio), ps, fb, tlps:2ms, mlps:fb,1ms,ps,4ms,fcfs, dps, \
    mldps:9,1ms,3,4ms,1, srpt, psbs, gittins or default";

/// Reads a duration above zero, in seconds.
pub fn positive_duration(text: &str) -> Result<f64, String> {
    match parse_duration(text) {
        Ok(seconds) if seconds > 0.0 => Ok(seconds),
        Ok(_) => Err("use a duration above zero, such as 1ms".to_owned()),
        Err(error) => Err(error.to_string()),
    }
}

/// Reads a duration, or a unit alone: `ms` is `1ms`.
fn unit(text: &str) -> Result<f64, String> {
    let is_bare = text.trim().chars().all(char::is_alphabetic);
    let one = is_bare.then(|| positive_duration(&format!("1{}", text.trim())).ok()).flatten();
    one.map_or_else(|| positive_duration(text), Ok)
}

pub fn number(text: &str) -> Result<f64, &'static str> {
    text.parse().map_err(|_| "write a plain number with a point, as in 0.7")
}

pub fn whole<T: FromStr>(text: &str) -> Result<T, &'static str> {
    text.parse().map_err(|_| "write a whole number that is not negative, as in 4")
}

/// A scenario under one policy.
#[derive(Args)]
pub struct OnePolicy {
    #[arg(long, help = POLICY_HELP, help_heading = "Scenario")]
    policy: Option<Policy>,
    #[command(flatten)]
    pub workload: WorkloadFlags,
}

impl OnePolicy {
    pub fn scenario(&self) -> Result<Scenario, Failure> {
        Ok(self.apply_to(self.workload.scenario()?))
    }

    pub fn apply_to(&self, scenario: Scenario) -> Scenario {
        self.policy.clone().map_or(scenario.clone(), |policy| scenario.with_policy(policy))
    }

    /// The log's jobs, under its own settings but for those that are given.
    pub fn scenario_of(&self, log: &MeasuredLog) -> Result<Scenario, Failure> {
        let file = self.workload.file.as_ref().map(ScenarioBuilder::from_file).transpose()?;
        let builder = (file.map_or_else(|| Ok(log.scenario()), |file| log.scenario_from(file))?)
            .with(self.policy.clone(), ScenarioBuilder::policy)
            .with(self.workload.workers, ScenarioBuilder::workers)
            .with(self.workload.seed, ScenarioBuilder::seed);
        Ok(builder.build()?)
    }
}

/// A scenario under policies that are shown side by side.
#[derive(Args)]
pub struct ManyPolicies {
    #[arg(
        long = "policy",
        value_name = "POLICY",
        help = format!("{POLICY_HELP}. Repeat it to see policies side by side"),
        help_heading = "Scenario"
    )]
    pub policies: Vec<Policy>,
    #[command(flatten)]
    pub workload: WorkloadFlags,
}

impl ManyPolicies {
    /// At least one.
    pub fn scenarios(&self) -> Result<Vec<Scenario>, Failure> {
        Ok(self.apply_to(self.workload.scenario()?))
    }

    pub fn apply_to(&self, scenario: Scenario) -> Vec<Scenario> {
        if self.policies.is_empty() {
            return vec![scenario];
        }
        self.policies.iter().map(|policy| scenario.with_policy(policy.clone())).collect()
    }
}

/// A scenario but for its policy.
#[derive(Args)]
#[command(next_help_heading = "Scenario")]
pub struct WorkloadFlags {
    /// A TOML scenario file, or - for standard input. Flags override it
    #[arg(value_name = "SCENARIO", value_hint = ValueHint::FilePath)]
    file: Option<PathBuf>,
    /// det:1ms, exp:1ms, shifted-exp:4ms,17ms, uniform:0ms,2ms, hyperexp:0.9@0.5ms,0.1@5.5ms,
    /// discrete:0.99@100us,0.01@20ms, lognormal:1ms,1.5 or weibull:1ms,0.5
    /// [default: pareto:1.2,100us,200ms]
    #[arg(long, conflicts_with = "trace")]
    sizes: Option<Sizes>,
    /// The load on each worker; rescales a trace's gaps [default: 0.7, or the trace's own]
    #[arg(long, allow_negative_numbers = true, value_parser = number)]
    load: Option<f64>,
    /// How many jobs arrive together: fixed:3, uniform:1,4 or geometric:2.5 [default: one]
    #[arg(long)]
    batch: Option<Batch>,
    /// How many jobs can run at once [default: 1]
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = whole::<usize>)]
    workers: Option<usize>,
    /// The same seed gives the same jobs [default: 1]
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = whole::<u64>)]
    seed: Option<u64>,
    /// Multiplies the size estimates of srpt and psbs by a lognormal factor with this sigma
    #[arg(long, value_name = "SIGMA", allow_negative_numbers = true, value_parser = number)]
    size_error: Option<f64>,
    #[command(flatten)]
    recorded: RecordedFlags,
}

impl WorkloadFlags {
    /// The files that the scenario is read from.
    pub fn inputs(&self) -> Vec<&Path> {
        self.file.as_deref().into_iter().chain(self.recorded.inputs()).collect()
    }

    /// For a command whose answer would not hold with tenants.
    pub fn scenario(&self) -> Result<Scenario, Failure> {
        self.scenario_on(&MachineFlags::default())
    }

    pub fn scenario_on(&self, machine: &MachineFlags) -> Result<Scenario, Failure> {
        let scenario = self.scenario_with_tenants(machine, None)?;
        if scenario.tenant_count() > 0 {
            let problem = "the scenario has tenants, which only `simulate` and `run` can share \
                 between; use one of those, or remove the tenants";
            return Err(Failure::Usage(problem.to_owned()));
        }
        Ok(scenario)
    }

    pub fn scenario_with_tenants(
        &self,
        machine: &MachineFlags,
        tenant_col: Option<&str>,
    ) -> Result<Scenario, Failure> {
        if self.inputs().into_iter().filter(|&path| path == Path::new("-")).count() > 1 {
            let problem = "only one input can be standard input; name a file for each other";
            return Err(Failure::Usage(problem.to_owned()));
        }
        let file = self.file.as_ref().map(ScenarioBuilder::from_file).transpose()?;
        let builder = (file.or(self.recorded.scraped()?).unwrap_or_default())
            .with(self.sizes.clone(), ScenarioBuilder::sizes)
            .with(self.load, ScenarioBuilder::load)
            .with(self.batch.clone(), ScenarioBuilder::batch)
            .with(self.workers, ScenarioBuilder::workers)
            .with(self.seed, ScenarioBuilder::seed)
            .with(self.size_error, ScenarioBuilder::size_error)
            .with(self.recorded.size_measure(), ScenarioBuilder::size_measure);
        Ok(self.recorded.add_trace(machine.add_to(builder), tenant_col)?.build()?)
    }
}

/// Which jobs are short, and which of their sojourns counts.
#[derive(Args)]
pub struct ShortJobs {
    /// Which quantile of the short jobs' sojourn counts [default: 0.99]
    #[arg(long, value_name = "Q", allow_negative_numbers = true, value_parser = number)]
    quantile: Option<f64>,
    /// The share of jobs that count as short [default: 0.9]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true, value_parser = number)]
    short: Option<f64>,
}

impl ShortJobs {
    pub fn are_given(&self) -> bool {
        self.quantile.or(self.short).is_some()
    }

    pub fn quantile(&self) -> f64 {
        self.quantile.unwrap_or(0.99)
    }

    pub fn share(&self) -> f64 {
        self.short.unwrap_or(0.9)
    }
}

/// How much to simulate or run, and how finely.
#[derive(Args)]
#[command(next_help_heading = "Run")]
pub struct RunFlags {
    /// Ends the arrivals after this many jobs [default: a whole trace; else a million simulated]
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = whole::<u64>)]
    jobs: Option<u64>,
    /// Ends the arrivals after this long [default: a whole trace; else 20s live]
    #[arg(long, value_name = "TIME", value_parser = positive_duration, allow_hyphen_values = true)]
    duration: Option<f64>,
    /// How long a job runs before it gives way to a waiting equal. A closure's turn is five times as
    /// long [default: 100us live or with limits or tenants; else none, which is exact]
    #[arg(long, value_name = "TIME", value_parser = positive_duration, allow_hyphen_values = true)]
    pub quantum: Option<f64>,
    /// Writes each job as CSV: arrival,size,class,sojourn, in seconds. --trace reads it back
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Output")]
    pub jobs_out: Option<PathBuf>,
}

impl RunFlags {
    pub fn experiment(&self, scenario: &Scenario) -> Experiment {
        Experiment::new(scenario)
            .with(self.jobs, Experiment::jobs)
            .with(self.duration, Experiment::duration)
            .with(self.quantum, Experiment::quantum)
    }
}

/// Whether the jobs can give way.
#[derive(Args)]
#[command(next_help_heading = "Run")]
pub struct CallFlags {
    /// Makes each job one call that cannot be stopped, as a library's is, and turns handoff on
    #[arg(long)]
    pub no_checkpoints: bool,
}

impl CallFlags {
    pub fn add_to(&self, experiment: Experiment) -> Experiment {
        experiment.checkpoints(!self.no_checkpoints)
    }

    /// `method`, and how the jobs differ from the usual.
    pub fn beside(&self, method: &str) -> String {
        if self.no_checkpoints { format!("{method}, no checkpoints") } else { method.to_owned() }
    }

    pub fn as_json(&self) -> CallJson {
        CallJson { checkpoints: !self.no_checkpoints }
    }
}

#[derive(Clone, Copy, Serialize)]
pub struct CallJson {
    checkpoints: bool,
}

/// The form of the result.
#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct OutputFlags {
    /// Prints one JSON object, with times in seconds
    #[arg(long)]
    pub json: bool,
    /// Writes the result and its plots as one HTML page, which needs no network
    #[arg(long, value_name = "FILE.html", value_hint = ValueHint::FilePath)]
    pub report: Option<PathBuf>,
}

/// Calls a builder's method if its flag was given.
pub trait With: Sized {
    fn with<T>(self, flag: Option<T>, set: impl FnOnce(Self, T) -> Self) -> Self {
        match flag {
            Some(value) => set(self, value),
            None => self,
        }
    }
}

impl<Builder> With for Builder {}
