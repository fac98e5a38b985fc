//! Damaged input is either refused in one printable line, or gives something sound.
//!
//! `MUTATIONS=1000000 cargo test --test workload mutation` runs for longer.

use std::fmt::Display;
use std::panic::catch_unwind;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use timeshare::Policy;
use timeshare::workload::{Batch, Scenario, ScenarioBuilder, Scrape, Sizes, WorkloadError};

use crate::support::*;

/// What gets spliced in, separated by `~`.
const SPLICES: &str = "0~9~-~+~.~,~;~:~@~#~%~\"~'~\\~\n~\r~\t~ ~\0~{~}~[~]~=~/~e~é~\u{feff}~\u{1b}~ms~ns~s~\
    nan~inf~e308~e-320~e-12~e9~e2147483647~e-2147483648~000~1,234~99999999999999999999~Z~pm~Mar~+14:00";

fn mutate(seed: &str, rng: &mut Xoshiro256PlusPlus) -> Vec<u8> {
    let splices: Vec<&str> = SPLICES.split('~').collect();
    let mut bytes = seed.as_bytes().to_vec();
    for _ in 0..rng.random_range(1..=4) {
        let start = rng.random_range(0..=bytes.len());
        let end = bytes.len().min(start + [0, 0, 1, 2, 8].choose(rng).unwrap());
        let from = rng.random_range(0..seed.len());
        let new = match rng.random_range(0..8) {
            0 => vec![],
            1 => vec![rng.random()],
            2 => vec![rng.random_range(b'0'..=b'9')],
            3 => seed.bytes().skip(from).take(rng.random_range(1..40)).collect(),
            _ => splices.choose(rng).unwrap().as_bytes().to_vec(),
        };
        bytes.splice(start..end, new);
    }
    bytes
}

fn fuzz<E: Display>(seeds: &[&str], check: fn(&[u8]) -> Result<(), E>) {
    let rounds = std::env::var("MUTATIONS").map_or(3000, |count| count.parse().unwrap());
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut accepted = 0;
    for seed in seeds.iter().cycle().take(rounds) {
        let input = mutate(seed, &mut rng);
        let shown = input.escape_ascii();
        match catch_unwind(|| check(&input)).unwrap_or_else(|_| panic!("on {shown}")) {
            Ok(()) => accepted += 1,
            Err(error) => {
                assert!(!error.to_string().contains(char::is_control), "{shown}: {error}");
                assert!(!error.to_string().contains("-col"), "a flag is named: {error}");
            }
        }
    }
    assert!(0 < accepted && accepted < rounds, "{accepted} of {rounds} were accepted");
}

fn check_scenario(builder: ScenarioBuilder) -> Result<(), WorkloadError> {
    let scenario = builder.build()?;
    let sizes = scenario.pooled_sizes();
    let is_at_once = !scenario.is_poisson()
        && scenario
            .jobs()
            .all(|job| Some(job.arrival) == scenario.jobs().next().map(|first| first.arrival));
    let pace = [scenario.load(), scenario.rate()].into_iter().filter(|_| !is_at_once);
    for value in pace.chain([sizes.mean(), sizes.second_moment()]) {
        assert!(value.is_finite() && value > 0.0, "{value}");
    }
    for x in [0.0, 1e-300, sizes.mean(), sizes.quantile(0.9), 1e300, f64::INFINITY] {
        assert_close(sizes.limited_mean(x) + sizes.excess_mean(x), sizes.mean(), 1e-6, x);
        assert!(sizes.limited_second_moment(x) <= sizes.second_moment() * (1.0 + 1e-6), "{x}");
        assert!((0.0..=1.0).contains(&sizes.tail(x)), "{x}");
    }
    let mut now = 0.0;
    for job in scenario.jobs().take(20) {
        assert!(job.arrival >= now && job.size >= 0.0 && job.class < scenario.classes().len());
        assert!((job.arrival + job.size + job.estimate).is_finite());
        now = job.arrival;
    }
    Ok(())
}

#[test]
fn policies() {
    let seeds =
        ["tlps:2ms,min-share=5%", "mlps:fb,1ms,ps,4s,fcfs", "mldps:9,1us,3", "gittins:1s,2s,9s"];
    fuzz(&seeds, |input| {
        let parsed = String::from_utf8_lossy(input).parse::<Policy>();
        parsed.map(|policy| assert_eq!(policy.to_string().parse(), Ok(policy)))
    });
}

#[test]
fn distributions() {
    let seeds = "det:1s shifted-exp:4s,7s uniform:0s,2s hyperexp:0.9@1s,0.1@5s discrete:1@1s \
                 pareto:1,1s,2s lognormal:1s,1 weibull:1s,2";
    fuzz(&seeds.split(' ').collect::<Vec<_>>(), |input| {
        let sizes: Sizes = String::from_utf8_lossy(input).parse()?;
        assert_eq!(sizes.to_string().parse::<Sizes>().unwrap().mean(), sizes.mean());
        let builder = Scenario::builder().sizes(sizes).policy(Policy::gittins());
        let ranked = builder.clone().build()?.effective_policy();
        ranked.to_string().parse::<Policy>().expect("the ranks are a valid table");
        check_scenario(builder)
    });
}

#[test]
fn batches() {
    fuzz(&["fixed:3", "uniform:1,4", "geometric:2"], |input| {
        check_scenario(Scenario::builder().batch(String::from_utf8_lossy(input).parse::<Batch>()?))
    });
}

#[test]
fn scenarios() {
    fuzz(&[SERVICE], |input| {
        check_scenario(ScenarioBuilder::from_toml(&String::from_utf8_lossy(input))?)
    });
}

#[test]
fn traces() {
    let spreadsheet = "Log;\nTime;Size\n3/4/26 1:00:00,5 PM;1.234,5 ms\n\"13 Apr 2026\";1,234\n";
    let log = "arrival,size,class,sojourn\n0.5,1,\"'=a\nb\",2\n1.125,2,c,3\n";
    let list =
        "[\n{\"time\": 0, \"size\": \"2ms\"},\n{\"time\": 1, \"a\": {\"b\": \"}\"},\n\"size\": 3}]";
    let pairs = "; made up\ntime=0 msg=\"a \\\"b\\\"\" cpu=2ms\ntime=0 cpu=1 class=x\ntime=9 cpu=1";
    let fields = "#Fields: date time cpu\n2026-03-29 13:04:05 1\n#Fields: cpu time\n2 13:04:06";
    let seeds = [REQUESTS, REQUESTS_JSON, DATES, spreadsheet, log, list, pairs, fields];
    fuzz(&seeds, |input| check_scenario(Scenario::builder().trace(read(input, &auto())?)));
    fuzz(&seeds, |input| {
        let trace = read(input, &auto().skip_bad_rows(true).times_are_ends(true))?;
        check_scenario(Scenario::builder().trace(trace).spread_ties(true))
    });
    fuzz(&seeds, |input| {
        let trace = read(input, &columns("1", "2").time_unit(1.0 / 3.0))?;
        check_scenario(Scenario::builder().trace(trace).mean_size(0.001).load(0.5))
    });
}

#[test]
fn service_logs() {
    let names = "tower-http.log tracing-pretty.log tracing-nested.log cri.log actix.log otlp.jsonl jaeger.json";
    let seeds: Vec<_> = names.split(' ').map(crate::service_logs::log).collect();
    fuzz(&seeds.iter().map(String::as_str).collect::<Vec<_>>(), |input| {
        check_scenario(Scenario::builder().trace(read(input, &auto())?))
    });
}

#[test]
fn scrapes() {
    fuzz(&[METRICS], |input| check_scenario(Scrape::from_reader(input, "m")?.to_builder(None)?));
}
