//! Sojourn by size under open-loop load on one core, beside what one would otherwise use.
//!
//! `LATENCY_SECONDS` sets the length of each run, and `LATENCY_PEERS=1` adds every contender that
//! needs tuning or is told the sizes. `SWIM_TRACE` names SWIM's
//! `FB-2009_samples_24_times_1hr_0.tsv`, to run that as well.

mod contenders;
mod run;
#[path = "../support/sample.rs"]
mod sample;

use std::env;
use std::time::Duration;

use contenders::{Contender, pin_to_core};
use run::{Run, mean, p50, p99, statistic};
use sample::{Sample, interleave, is_wanted, verdict};
use timeshare::workload::{Job, Scenario, Trace, TraceFormat, format_duration};
use timeshare::{Discipline, Policy};

const ROUNDS: usize = 5;
const LOAD: f64 = 0.8;
const LOAD_WITHOUT_CHECKPOINTS: f64 = 0.7;
const SHORT_PART: f64 = 0.9;
const YIELD_INTERVALS_US: [u64; 3] = [5, 20, 100];
const UNTUNED_YIELD_INTERVAL: Duration = Duration::from_micros(20);
/// A job is billed for time that the host takes away, so a threshold must lie above its size.
const THRESHOLD_MARGINS: [f64; 2] = [1.25, 2.5];
const BEST_YIELD_INTERVAL: Duration = Duration::from_micros(100);

fn main() {
    pin_to_core(0);
    let seconds = env::var("LATENCY_SECONDS").map_or(2.0, |text| text.parse().unwrap());
    for sizes in ["pareto:1.2,100us,200ms", "discrete:0.99@100us,0.01@20ms"] {
        let at =
            |load| Scenario::builder().sizes(sizes.parse().unwrap()).load(load).build().unwrap();
        let name = format!("{sizes}, no checkpoints, load {LOAD_WITHOUT_CHECKPOINTS}");
        without_checkpoints(&name, &Load::new(&at(LOAD_WITHOUT_CHECKPOINTS), seconds));
        with_checkpoints(
            &format!("{sizes}, with checkpoints, load {LOAD}"),
            &Load::new(&at(LOAD), seconds),
        );
    }
    if let Ok(path) = env::var("SWIM_TRACE") {
        let format = TraceFormat::default().time_column("2").size_column("4").size_unit(1e-9);
        let builder = Scenario::builder().trace(Trace::open(path, &format).unwrap());
        let scenario = builder.mean_size(0.5e-3).load(LOAD).build().unwrap();
        with_checkpoints("swim", &Load::new(&scenario, f64::INFINITY));
    }
}

/// The same jobs for every contender.
struct Load<'a> {
    scenario: &'a Scenario,
    rounds: Vec<Vec<Job>>,
    /// The greatest size that counts as short.
    short: f64,
}

impl<'a> Load<'a> {
    fn new(scenario: &'a Scenario, seconds: f64) -> Self {
        let rounds = (1..=ROUNDS as u64)
            .map(|seed| scenario.to_builder().seed(seed).build().unwrap())
            .map(|scenario| scenario.jobs().take_while(|job| job.arrival < seconds).collect())
            .collect();
        Self { scenario, rounds, short: scenario.pooled_sizes().quantile(SHORT_PART) }
    }

    /// Gives each contender's runs, having printed their sojourns.
    fn run(&self, name: &str, contenders: &[Contender]) -> Vec<Vec<Run>> {
        println!("\n{name}: {ROUNDS} rounds of about {} jobs.", self.rounds[0].len());
        let runs = interleave(ROUNDS, contenders.len(), |index, round| {
            Run::live(&contenders[index], &self.rounds[round], self.short)
        });
        print_sojourns(self, contenders, &runs);
        runs
    }

    /// The least size of the longest 1%.
    fn long(&self) -> f64 {
        self.scenario.pooled_sizes().quantile(0.990_001)
    }

    fn long_mean(&self, runs: &[Run]) -> Sample {
        let long = self.long();
        statistic(&self.rounds, runs, |size| size >= long, mean)
    }

    fn short_p99(&self, runs: &[Run]) -> Sample {
        statistic(&self.rounds, runs, |size| size <= self.short, p99)
    }

    fn exact_p99(&self, policy: &Policy) -> Sample {
        let scenario = self.scenario.with_policy(policy.clone());
        self.short_p99(
            &self.rounds.iter().map(|jobs| Run::exact(&scenario, jobs)).collect::<Vec<_>>(),
        )
    }

    fn replayed_p99(&self, policy: &Policy, runs: &[Run]) -> Sample {
        let scenario = self.scenario.with_policy(policy.clone());
        let replays =
            runs.iter().zip(&self.rounds).map(|(run, jobs)| run.replayed(&scenario, jobs));
        self.short_p99(&replays.collect::<Vec<_>>())
    }

    /// Two strict levels, with the first discipline that is best in the exact queue.
    fn tuned(&self, margin: f64) -> Policy {
        let threshold = Duration::from_micros((self.short * margin * 1e6).ceil() as u64);
        let p99 = |policy: &Policy| self.exact_p99(policy).median();
        let policies = [Discipline::Fcfs, Discipline::Ps, Discipline::Fb]
            .map(|first| Policy::mlps([(first, threshold)], Discipline::Ps).unwrap());
        policies.into_iter().min_by(|a, b| p99(a).total_cmp(&p99(b))).unwrap()
    }
}

fn without_checkpoints(name: &str, load: &Load) {
    if !is_wanted(name) {
        return;
    }
    let contenders =
        [Contender::Tokio, Contender::SpawnBlocking, Contender::Handoff, Contender::Demotion];
    let runs = load.run(name, &contenders);
    for (index, least_gain) in [(2, 1.0), (3, 3.0)] {
        let gain = load.short_p99(&runs[1]).over(&load.short_p99(&runs[index]));
        let cost = load.long_mean(&runs[index]).over(&load.long_mean(&runs[1]));
        println!("{}, beside spawn_blocking:", contenders[index].name());
        println!(
            "  short p99, times below     {gain}; {least_gain}: {}",
            verdict(gain.median() >= least_gain)
        );
        println!("  longest 1%, times as long  {cost}; 1.3: {}", verdict(cost.median() <= 1.3));
    }
}

fn with_checkpoints(name: &str, load: &Load) {
    if !is_wanted(name) {
        return;
    }
    let mut contenders = vec![Contender::Tokio, Contender::Timeshare];
    if env::var_os("LATENCY_PEERS").is_none() {
        contenders.push(Contender::TokioYielding(BEST_YIELD_INTERVAL));
    } else {
        contenders
            .extend(YIELD_INTERVALS_US.map(Duration::from_micros).map(Contender::TokioYielding));
        contenders.push(Contender::UntunedTokioYielding(UNTUNED_YIELD_INTERVAL));
        contenders.extend([
            Contender::SpawnBlocking,
            Contender::TwoRuntimes,
            Contender::Clockworker,
        ]);
        contenders.push(Contender::TunedTimeshare(Policy::default()));
        contenders
            .extend(THRESHOLD_MARGINS.map(|margin| Contender::TunedTimeshare(load.tuned(margin))));
    }
    print_ratios(load, &contenders, &load.run(name, &contenders));
}

fn print_sojourns(load: &Load, contenders: &[Contender], runs: &[Vec<Run>]) {
    let (short, long) = (load.short, load.long());
    let [up_to, from] = [short, long].map(format_duration);
    println!("Sojourn in ms, as median (least–greatest).");
    println!("Short jobs are up to {up_to}, and the longest 1% from {from}.");
    let header =
        ["short p50", "short p99", "others p50", "others p99", "longest, mean", "all, mean"];
    println!("{:38}{}", "", header.map(|title| format!("{title:22}")).concat());
    for (contender, runs) in contenders.iter().zip(runs) {
        let columns = [
            statistic(&load.rounds, runs, |size| size <= short, p50),
            load.short_p99(runs),
            statistic(&load.rounds, runs, |size| size > short, p50),
            statistic(&load.rounds, runs, |size| size > short, p99),
            load.long_mean(runs),
            statistic(&load.rounds, runs, |_| true, mean),
        ];
        println!("{:38}{}", contender.name(), columns.map(|cell| format!("{cell:22}")).concat());
    }
    let [fcfs, ps] = [Policy::fcfs(), Policy::ps()].map(|p| load.exact_p99(&p));
    println!("Exact short p99: fcfs {fcfs}, ps {ps}");
}

fn print_ratios(load: &Load, contenders: &[Contender], runs: &[Vec<Run>]) {
    let yields = contenders.iter().zip(runs).filter_map(|(contender, runs)| {
        let yields =
            matches!(contender, Contender::TokioYielding(_) | Contender::UntunedTokioYielding(_));
        yields.then(|| load.short_p99(runs))
    });
    let best_yields = yields.min_by(|a, b| a.median().total_cmp(&b.median())).unwrap();
    let rivals = [("tokio", load.short_p99(&runs[0])), ("the best yields", best_yields)];
    for (contender, runs) in contenders.iter().zip(runs) {
        let Some(policy) = &contender.policy() else { continue };
        let ours = load.short_p99(runs);
        let stolen = Sample(runs.iter().map(|run| 100.0 * run.stolen()).collect());
        println!("Short p99 of {}, while the host took {stolen}% of the time:", contender.name());
        for (rival, theirs) in &rivals {
            println!("  times below {rival:37}{}", theirs.over(&ours));
        }
        for (how, exact) in [
            ("undisturbed", load.exact_p99(policy)),
            ("with the same stalls", load.replayed_p99(policy, runs)),
        ] {
            println!("  times the exact queue, {how:26}{}", ours.over(&exact));
        }
    }
}
