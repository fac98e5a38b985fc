//! Sojourn by size under open-loop load 0.8 on one core, beside what one would otherwise use.
//!
//! `LATENCY_SECONDS` sets the length of each run. `SWIM_TRACE` names SWIM's
//! `FB-2009_samples_24_times_1hr_0.tsv`, to run that as well.

mod contenders;
#[path = "../support/sample.rs"]
mod sample;

use std::env;
use std::sync::mpsc;
use std::time::Duration;

use contenders::{Contender, Request, pin_to_core};
use sample::{Sample, interleave, is_wanted, quantile, verdict};
use timeshare::harness::{OpenLoop, Simulator};
use timeshare::workload::{Job, Scenario, Trace, TraceFormat, format_duration};
use timeshare::{Discipline, Policy};

const ROUNDS: usize = 3;
const LOAD: f64 = 0.8;
const SHORT_PART: f64 = 0.9;
const YIELD_INTERVALS_US: [u64; 3] = [5, 20, 100];
/// A job's age runs a little ahead of its work, so a threshold must lie somewhat above its size.
const THRESHOLD_MARGIN: f64 = 1.25;

/// How many times lower the short jobs' p99 is to be.
struct Targets {
    below_tokio: f64,
    below_yielding: f64,
}

fn main() {
    pin_to_core(0);
    let seconds = env::var("LATENCY_SECONDS").map_or(8.0, |text| text.parse().unwrap());
    for (sizes, below_tokio, below_yielding) in
        [("pareto:1.2,100us,200ms", 50.0, 2.3), ("discrete:0.99@100us,0.01@20ms", 100.0, 3.0)]
    {
        let builder = Scenario::builder().sizes(sizes.parse().unwrap()).load(LOAD);
        compare(
            sizes,
            &builder.build().unwrap(),
            seconds,
            Some(Targets { below_tokio, below_yielding }),
        );
    }
    if let Ok(path) = env::var("SWIM_TRACE") {
        let trace =
            Trace::open(path, &TraceFormat::default().time_column("2").size_column("4")).unwrap();
        let builder = Scenario::builder().trace(trace).mean_size(0.5e-3).load(LOAD);
        compare("swim", &builder.build().unwrap(), f64::INFINITY, None);
    }
}

fn compare(name: &str, scenario: &Scenario, seconds: f64, targets: Option<Targets>) {
    if !is_wanted(name) {
        return;
    }
    let rounds: Vec<Vec<Job>> = (1..=ROUNDS as u64)
        .map(|seed| scenario.to_builder().seed(seed).build().unwrap())
        .map(|scenario| scenario.jobs().take_while(|job| job.arrival < seconds).collect())
        .collect();
    let sizes = scenario.pooled_sizes();
    let (short, long) = (sizes.quantile(SHORT_PART), sizes.quantile(0.999));
    let short_p99 = |sojourns: &[Vec<f64>]| statistic(&rounds, sojourns, |size| size <= short, p99);
    let exact_p99 = |policy: &Policy| {
        let simulator = Simulator::new(&scenario.with_policy(policy.clone()));
        let simulate = |jobs: &Vec<Job>| simulator.sojourns(jobs.iter().copied()).unwrap();
        short_p99(&rounds.iter().map(simulate).collect::<Vec<_>>())
    };
    let threshold = Duration::from_micros((short * THRESHOLD_MARGIN * 1e6).ceil() as u64);
    let best = [Discipline::Fcfs, Discipline::Ps, Discipline::Fb]
        .map(|first| Policy::mlps([(first, threshold)], Discipline::Ps).unwrap())
        .into_iter()
        .min_by(|a, b| exact_p99(a).median().total_cmp(&exact_p99(b).median()))
        .unwrap();

    let mut contenders = vec![Contender::Tokio];
    contenders
        .extend(YIELD_INTERVALS_US.map(|us| Contender::TokioYielding(Duration::from_micros(us))));
    contenders.extend([Contender::SpawnBlocking, Contender::TwoRuntimes, Contender::Clockworker]);
    contenders.extend([Policy::default(), best].map(Contender::Timeshare));
    let results = interleave(ROUNDS, contenders.len(), |index, round| {
        run(&contenders[index], &rounds[round], short)
    });

    let (short_text, long_text) = (format_duration(short), format_duration(long));
    println!("\n{name}, load {LOAD}: {ROUNDS} rounds of about {} jobs.", rounds[0].len());
    println!(
        "Sojourn in ms, as median (least–greatest). Short jobs are up to {short_text}, the longest from {long_text}."
    );
    let header =
        ["short p50", "short p99", "others p50", "others p99", "longest, mean", "all, mean"];
    println!("{:32}{}", "", header.map(|title| format!("{title:22}")).concat());
    for (contender, sojourns) in contenders.iter().zip(&results) {
        let columns = [
            statistic(&rounds, sojourns, |size| size <= short, p50),
            short_p99(sojourns),
            statistic(&rounds, sojourns, |size| size > short, p50),
            statistic(&rounds, sojourns, |size| size > short, p99),
            statistic(&rounds, sojourns, |size| size >= long, mean),
            statistic(&rounds, sojourns, |_| true, mean),
        ];
        println!(
            "{:32}{}",
            contender.name(),
            columns.map(|column| format!("{column:22}")).concat()
        );
    }

    let yielding = results[1..=YIELD_INTERVALS_US.len()].iter().map(|sojourns| short_p99(sojourns));
    let yielding = yielding.min_by(|a, b| a.median().total_cmp(&b.median())).unwrap();
    println!(
        "Exact short p99: fcfs {}, ps {}",
        exact_p99(&Policy::fcfs()),
        exact_p99(&Policy::ps())
    );
    for (contender, sojourns) in contenders.iter().zip(&results) {
        let Contender::Timeshare(policy) = contender else { continue };
        let ours = short_p99(sojourns);
        let (below_tokio, below_yielding) =
            (short_p99(&results[0]).over(&ours), yielding.over(&ours));
        let over_exact = ours.over(&exact_p99(policy));
        let judged =
            |target: fn(&Targets) -> f64, ratio: &Sample| match targets.as_ref().map(target) {
                Some(least) => format!("{ratio}; {least}: {}", verdict(ratio.median() >= least)),
                None => ratio.to_string(),
            };
        println!("Short p99 of {}:", contender.name());
        println!("  times below tokio             {}", judged(|t| t.below_tokio, &below_tokio));
        println!(
            "  times below the best yields   {}",
            judged(|t| t.below_yielding, &below_yielding)
        );
        println!(
            "  times its exact simulation    {over_exact}; 1.2: {}",
            verdict(over_exact.median() <= 1.2)
        );
    }
}

/// Each job's sojourn, from the moment at which it was due.
fn run(contender: &Contender, jobs: &[Job], short: f64) -> Vec<f64> {
    let (submit, (finished, finishes)) = (contender.start(), mpsc::channel());
    std::thread::sleep(Duration::from_millis(50));
    let mut due_at = Vec::with_capacity(jobs.len());
    for (index, (job, due)) in OpenLoop::new(jobs.iter().copied()).enumerate() {
        let (size, is_short) = (Duration::from_secs_f64(job.size), job.size <= short);
        submit(Request { index, size, is_short, finished: finished.clone() });
        due_at.push(due);
    }
    let mut sojourns = vec![0.0; jobs.len()];
    for (index, at) in finishes.iter().take(jobs.len()) {
        sojourns[index] = (at - due_at[index]).as_secs_f64();
    }
    sojourns
}

/// In milliseconds, for each round, over the jobs of the chosen sizes.
fn statistic(
    rounds: &[Vec<Job>],
    sojourns: &[Vec<f64>],
    is_chosen: impl Fn(f64) -> bool,
    summarise: fn(&mut [f64]) -> f64,
) -> Sample {
    let of_round = |(jobs, sojourns): (&Vec<Job>, &Vec<f64>)| {
        let chosen = jobs.iter().zip(sojourns).filter(|(job, _)| is_chosen(job.size));
        summarise(&mut chosen.map(|(_, sojourn)| sojourn * 1e3).collect::<Vec<_>>())
    };
    Sample(rounds.iter().zip(sojourns).map(of_round).collect())
}

fn p50(values: &mut [f64]) -> f64 {
    quantile(values, 0.5)
}

fn p99(values: &mut [f64]) -> f64 {
    quantile(values, 0.99)
}

fn mean(values: &mut [f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
