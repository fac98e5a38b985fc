//! Sojourn by size under open-loop load 0.8 on one core, beside what one would otherwise use.
//!
//! `LATENCY_SECONDS` sets the length of each run. `SWIM_TRACE` names SWIM's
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
const SHORT_PART: f64 = 0.9;
const YIELD_INTERVALS_US: [u64; 3] = [5, 20, 100];
const UNTUNED_YIELD_INTERVAL: Duration = Duration::from_micros(20);
/// A job is billed for time that the host takes away, so a threshold must lie above its size.
const THRESHOLD_MARGINS: [f64; 2] = [1.25, 2.5];
const MOST_OVER_EXACT: f64 = 1.2;

fn main() {
    pin_to_core(0);
    let seconds = env::var("LATENCY_SECONDS").map_or(6.0, |text| text.parse().unwrap());
    for (sizes, targets) in
        [("pareto:1.2,100us,200ms", [50.0, 2.3]), ("discrete:0.99@100us,0.01@20ms", [100.0, 3.0])]
    {
        let builder = Scenario::builder().sizes(sizes.parse().unwrap()).load(LOAD);
        compare(sizes, &builder.build().unwrap(), seconds, targets.map(Some));
    }
    if let Ok(path) = env::var("SWIM_TRACE") {
        let format = TraceFormat::default().time_column("2").size_column("4").size_unit(1e-9);
        let builder = Scenario::builder().trace(Trace::open(path, &format).unwrap());
        let scenario = builder.mean_size(0.5e-3).load(LOAD).build().unwrap();
        compare("swim", &scenario, f64::INFINITY, [None; 2]);
    }
}

/// The same jobs for every contender.
struct Load<'a> {
    scenario: &'a Scenario,
    rounds: Vec<Vec<Job>>,
    /// The greatest size that counts as short.
    short: f64,
}

impl Load<'_> {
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

/// `targets` say how many times the short jobs' p99 is to be below tokio's, without and with yields.
fn compare(name: &str, scenario: &Scenario, seconds: f64, targets: [Option<f64>; 2]) {
    if !is_wanted(name) {
        return;
    }
    let rounds = (1..=ROUNDS as u64)
        .map(|seed| scenario.to_builder().seed(seed).build().unwrap())
        .map(|scenario| scenario.jobs().take_while(|job| job.arrival < seconds).collect())
        .collect();
    let load = Load { scenario, rounds, short: scenario.pooled_sizes().quantile(SHORT_PART) };

    let mut contenders = vec![Contender::Tokio];
    contenders.extend(YIELD_INTERVALS_US.map(Duration::from_micros).map(Contender::TokioYielding));
    contenders.push(Contender::UntunedTokioYielding(UNTUNED_YIELD_INTERVAL));
    contenders.extend([Contender::SpawnBlocking, Contender::TwoRuntimes, Contender::Clockworker]);
    contenders.extend([Contender::Timeshare, Contender::TunedTimeshare(Policy::default())]);
    contenders
        .extend(THRESHOLD_MARGINS.map(|margin| Contender::TunedTimeshare(load.tuned(margin))));
    let runs = interleave(ROUNDS, contenders.len(), |index, round| {
        Run::live(&contenders[index], &load.rounds[round], load.short)
    });

    println!("\n{name}, load {LOAD}: {ROUNDS} rounds of about {} jobs.", load.rounds[0].len());
    print_sojourns(&load, &contenders, &runs);
    print_ratios(&load, &contenders, &runs, targets);
}

fn print_sojourns(load: &Load, contenders: &[Contender], runs: &[Vec<Run>]) {
    let (short, long) = (load.short, load.scenario.pooled_sizes().quantile(0.999));
    let [up_to, from] = [short, long].map(format_duration);
    println!("Sojourn in ms, as median (least–greatest).");
    println!("Short jobs are up to {up_to}, and the longest from {from}.");
    let header =
        ["short p50", "short p99", "others p50", "others p99", "longest, mean", "all, mean"];
    println!("{:38}{}", "", header.map(|title| format!("{title:22}")).concat());
    for (contender, runs) in contenders.iter().zip(runs) {
        let columns = [
            statistic(&load.rounds, runs, |size| size <= short, p50),
            load.short_p99(runs),
            statistic(&load.rounds, runs, |size| size > short, p50),
            statistic(&load.rounds, runs, |size| size > short, p99),
            statistic(&load.rounds, runs, |size| size >= long, mean),
            statistic(&load.rounds, runs, |_| true, mean),
        ];
        println!("{:38}{}", contender.name(), columns.map(|cell| format!("{cell:22}")).concat());
    }
    let [fcfs, ps] = [Policy::fcfs(), Policy::ps()].map(|p| load.exact_p99(&p));
    println!("Exact short p99: fcfs {fcfs}, ps {ps}");
}

fn print_ratios(
    load: &Load,
    contenders: &[Contender],
    runs: &[Vec<Run>],
    targets: [Option<f64>; 2],
) {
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
        for ((rival, theirs), target) in rivals.iter().zip(targets) {
            let ratio = theirs.over(&ours);
            let met =
                target.map(|least| format!("; {least}: {}", verdict(ratio.median() >= least)));
            println!("  times below {rival:37}{ratio}{}", met.unwrap_or_default());
        }
        for (how, exact) in [
            ("undisturbed", load.exact_p99(policy)),
            ("with the same stalls", load.replayed_p99(policy, runs)),
        ] {
            let ratio = ours.over(&exact);
            let met = verdict(ratio.median() <= MOST_OVER_EXACT);
            println!("  times the exact queue, {how:26}{ratio}; {MOST_OVER_EXACT}: {met}");
        }
    }
}
