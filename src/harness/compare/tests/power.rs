//! What the check catches, and how often it is wrong.
//!
//! The figures in the manual come from the ignored tests:
//! `cargo test --lib compare::tests::power -- --ignored --nocapture`.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::support::QUANTUM;
use crate::harness::compare::steady::SteadyState;
use crate::harness::live::{LiveJob, Service};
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
    ("the default's threshold 1ms", |by| default_but(3, by)),
    ("the default's weight 64", |by| default_but(4, by)),
];

/// The default policy's weights, and between them its thresholds in milliseconds.
const DEFAULT: [f64; 9] = [4096.0, 0.25, 512.0, 1.0, 64.0, 4.0, 8.0, 16.0, 1.0];

fn default_but(place: usize, factor: f64) -> ScenarioBuilder {
    let mut settings = DEFAULT;
    settings[place] *= factor;
    let [a, b, c, d, e, f, g, h, i] = settings;
    under(&format!("mldps:{a},{b}ms,{c},{d}ms,{e},{f}ms,{g},{h}ms,{i}"))
}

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
        LiveJob { planned, spawned: planned.arrival, is_call: false, service: Some(service) }
    });
    LiveRun::new(scenario, QUANTUM, records.collect(), Vec::new(), false)
}

/// Judges many runs by one scenario.
struct Trial {
    expected: Scenario,
    steady: SteadyState,
    seconds: f64,
}

impl Trial {
    /// The model says nothing of a run's settings, so this leaves it out.
    fn by_replay(expected: ScenarioBuilder, seconds: f64) -> Self {
        Self { expected: expected.build().unwrap(), steady: SteadyState::default(), seconds }
    }

    /// The long simulation is done once, for all the runs.
    fn in_full(expected: ScenarioBuilder) -> Self {
        let trial = Self::by_replay(expected.seed(0), SECONDS);
        let live = run(&trial.expected, SECONDS);
        let steady = SteadyState::new(&trial.expected, &live, &Progress::default()).unwrap();
        Self { steady, ..trial }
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
        let trial = Trial::by_replay(setting(1.0), 5.0);
        let verdicts = [0.5, 1.0, 2.0].map(|factor| trial.verdict(&setting(factor), 1));
        assert_eq!(verdicts, [Verdict::Differ, Verdict::Agree, Verdict::Differ], "{name}");
    }
}

#[test]
fn so_is_one_among_the_nine_of_the_default_policy() {
    let trial = Trial::by_replay(Scenario::builder(), 5.0);
    let runs = [default_but(3, 2.0), default_but(0, 1.0), default_but(4, 0.5)];
    let verdicts = runs.map(|really| trial.verdict(&really, 1));
    assert_eq!(verdicts, [Verdict::Differ, Verdict::Agree, Verdict::Differ]);
}

#[test]
#[ignore = "a measurement, which takes minutes"]
fn smallest_errors_caught() {
    for (name, setting) in SETTINGS {
        let trial = Trial::by_replay(setting(1.0), SECONDS);
        for (direction, power) in [("high", 1), ("low", -1)] {
            let factors = [2.0, 1.75, 1.5, 1.4, 1.3, 1.2, 1.1_f64].into_iter();
            let least = factors.take_while(|by| trial.catches(&setting(by.powi(power)))).last();
            let least = least.expect("a factor of two is caught");
            println!("{name}: too {direction} by a factor of {least}");
        }
    }
}

#[test]
#[ignore = "a measurement, which takes minutes"]
fn every_setting_of_the_default_policy() {
    for (place, factor) in (0..DEFAULT.len()).flat_map(|place| [(place, 2.0), (place, 0.5)]) {
        let is_caught = [SECONDS, 5.0 * SECONDS].into_iter().any(|seconds| {
            let trial = Trial::by_replay(Scenario::builder(), seconds);
            let verdicts = (1..=10).map(|seed| trial.verdict(&default_but(place, factor), seed));
            let caught = verdicts.filter(|&verdict| verdict == Verdict::Differ).count();
            println!(
                "setting {place} times {factor}: caught in {caught} of 10 runs of {seconds} s"
            );
            caught >= 9
        });
        assert!(is_caught);
    }
}

#[test]
#[ignore = "a measurement, which takes minutes"]
fn false_alarms() {
    const RUNS: u64 = 60;
    let policies = ["default", "fcfs", "ps", "fb", "srpt", "psbs", "gittins"];
    let settings = SETTINGS[..4].iter().map(|(name, setting)| (*name, setting(1.0)));
    for (name, scenario) in policies.map(|name| (name, under(name))).into_iter().chain(settings) {
        let trial = Trial::in_full(scenario.clone());
        let verdicts: Vec<_> = (1..=RUNS).map(|seed| trial.verdict(&scenario, seed)).collect();
        let [differ, inconclusive] = [Verdict::Differ, Verdict::Inconclusive]
            .map(|wanted| verdicts.iter().filter(|&&verdict| verdict == wanted).count());
        println!("{name}: of {RUNS} runs, {differ} differ and {inconclusive} are inconclusive");
        assert_eq!(differ, 0, "{name}");
    }
}
