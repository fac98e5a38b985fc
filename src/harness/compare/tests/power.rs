//! What the check catches, and how often it is wrong.
//!
//! The figures in the manual come from the ignored tests:
//! `cargo test --lib compare::tests::power -- --ignored --nocapture`.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::support::QUANTUM;
use crate::harness::compare::steady::SteadyState;
use crate::harness::live::{Record, Service};
use crate::harness::{Comparison, LiveRun, Progress, Simulator, Verdict};
use crate::workload::{Job, Scenario, ScenarioBuilder, Sizes};

/// The length of a default run.
const SECONDS: f64 = 20.0;

/// A scenario in which one setting is multiplied by a factor.
type Setting = (&'static str, fn(f64) -> ScenarioBuilder);

const SETTINGS: [Setting; 5] = [
    ("the threshold of tlps:2ms", |by| under(&format!("tlps:{}ms", 2.0 * by))),
    ("the weight 9 of mldps:9,1ms,1", |by| under(&format!("mldps:{},1ms,1", 9.0 * by))),
    ("a class weight of 4 under dps", |by| {
        let builder = under("dps").class("heavy", 1.0, 4.0 * by, Sizes::default());
        builder.class("light", 1.0, 1.0, Sizes::default())
    }),
    ("the default's threshold 1ms", |by| {
        under(&format!("mldps:4096,250us,512,{by}ms,64,4ms,8,16ms,1"))
    }),
    ("the default's weight 64", |by| {
        under(&format!("mldps:4096,250us,512,1ms,{},4ms,8,16ms,1", 64.0 * by))
    }),
];

fn under(policy: &str) -> ScenarioBuilder {
    Scenario::builder().policy(policy.parse().unwrap())
}

/// A run of the scheduler's own queues with costs that the check is not told of: each job reaches
/// the queue up to 20 µs after its spawn, and takes 1 µs and 0.2% longer than it reports.
fn run(scenario: &Scenario, seconds: f64) -> LiveRun {
    let planned: Vec<Job> = scenario.jobs().take_while(|job| job.arrival < seconds).collect();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(scenario.seed());
    let queued = planned.iter().scan(0.0_f64, |arrival, job| {
        *arrival = arrival.max(job.arrival + random.random_range(0.0..20e-6));
        Some(Job { arrival: *arrival, size: 1.002 * job.size + 1e-6, ..*job })
    });
    let queued: Vec<Job> = queued.collect();
    let simulator = Simulator::new(scenario).with_quantum(QUANTUM).unwrap();
    let sojourns = simulator.sojourns(queued.iter().copied()).unwrap();
    let records = planned.iter().zip(queued).zip(sojourns).map(|((&planned, queued), sojourn)| {
        let (started, finished) = (queued.arrival, queued.arrival + sojourn);
        let service = Service { started, finished, ran: planned.size, stalled: 0.0 };
        Record { planned, spawned: planned.arrival, service: Some(service) }
    });
    LiveRun::new(scenario, QUANTUM, records.collect(), Vec::new(), false)
}

/// Judges many runs by one scenario, whose long simulation is done once.
struct Judge {
    expected: Scenario,
    steady: SteadyState,
    seconds: f64,
}

impl Judge {
    fn new(expected: ScenarioBuilder) -> Self {
        let expected = expected.seed(0).build().unwrap();
        let steady =
            SteadyState::new(&expected, &run(&expected, SECONDS), &Progress::default()).unwrap();
        Self { expected, steady, seconds: SECONDS }
    }

    fn verdict(&self, really: &ScenarioBuilder, seed: u64) -> Verdict {
        let live = run(&really.clone().seed(seed).build().unwrap(), self.seconds);
        Comparison::new(live, &self.expected, &self.steady, &Progress::default()).unwrap().verdict
    }

    /// Whether at least 18 of 20 runs differ.
    fn catches(&self, really: &ScenarioBuilder) -> bool {
        (1..=20).filter(|&seed| self.verdict(really, seed) != Verdict::Differ).nth(2).is_none()
    }
}

#[test]
fn a_weight_or_a_threshold_that_is_off_by_a_factor_of_two_is_caught() {
    for (name, setting) in SETTINGS {
        let expected = setting(1.0).build().unwrap();
        let judge = Judge { expected, steady: SteadyState::default(), seconds: 5.0 };
        let verdicts = [0.5, 1.0, 2.0].map(|factor| judge.verdict(&setting(factor), 1));
        assert_eq!(verdicts, [Verdict::Differ, Verdict::Agree, Verdict::Differ], "{name}");
    }
}

#[test]
#[ignore = "a measurement, which takes minutes"]
fn smallest_errors_caught() {
    for (name, setting) in SETTINGS {
        let judge = Judge::new(setting(1.0));
        for (direction, power) in [("high", 1), ("low", -1)] {
            let factors = [2.0, 1.75, 1.5, 1.4, 1.3, 1.2, 1.1_f64].into_iter();
            let least = factors.take_while(|by| judge.catches(&setting(by.powi(power)))).last();
            println!("{name}: too {direction} by a factor of {least:?}");
            assert!(least.is_some());
        }
    }
}

#[test]
#[ignore = "a measurement, which takes minutes"]
fn every_setting_of_the_default_policy() {
    let settings = [4096.0, 0.25, 512.0, 1.0, 64.0, 4.0, 8.0, 16.0, 1.0];
    let mut judge = Judge::new(Scenario::builder());
    for (place, factor) in (0..settings.len()).flat_map(|place| [(place, 2.0), (place, 0.5)]) {
        let mut changed = settings;
        changed[place] *= factor;
        let [a, b, c, d, e, f, g, h, i] = changed;
        let policy = format!("mldps:{a},{b}ms,{c},{d}ms,{e},{f}ms,{g},{h}ms,{i}");
        let is_caught = [SECONDS, 5.0 * SECONDS].into_iter().any(|seconds| {
            judge.seconds = seconds;
            let verdicts = (1..=10).map(|seed| judge.verdict(&under(&policy), seed));
            let caught = verdicts.filter(|&verdict| verdict == Verdict::Differ).count();
            println!("{policy}: caught in {caught} of 10 runs of {seconds} s");
            caught >= 9
        });
        assert!(is_caught);
    }
}

#[test]
#[ignore = "a measurement, which takes minutes"]
fn false_alarms() {
    const RUNS: u64 = 60;
    let others = ["fcfs", "ps", "fb", "srpt", "psbs", "gittins"].map(|name| (name, under(name)));
    let settings = SETTINGS[..4].iter().map(|(name, setting)| (*name, setting(1.0)));
    for (name, scenario) in settings.chain(others) {
        let judge = Judge::new(scenario.clone());
        let verdicts: Vec<_> = (1..=RUNS).map(|seed| judge.verdict(&scenario, seed)).collect();
        let [differ, inconclusive] = [Verdict::Differ, Verdict::Inconclusive]
            .map(|wanted| verdicts.iter().filter(|&&verdict| verdict == wanted).count());
        println!("{name}: of {RUNS} runs, {differ} differ and {inconclusive} are inconclusive");
        assert!(differ as u64 <= RUNS / 20);
    }
}
