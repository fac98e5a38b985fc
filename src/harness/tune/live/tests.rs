//! Self-tuning in virtual time: the runtime's own queues and histograms, with no thread or clock.

use std::time::Duration;

use super::retuner::Retuner;
use super::window::Window;
use crate::Policy;
use crate::harness::{Family, Tuner};
use crate::policy::duration::{from_seconds, to_seconds};
use crate::policy::{DEFAULT_QUANTUM, Nanos};
use crate::schedule::Settings;
use crate::schedule::replay::Replay;
use crate::schedule::tests::ReplayJob;
use crate::stats::{Ending, Outcome, Recorder};
use crate::workload::Scenario;

const PERIOD: Duration = Duration::from_secs(1);
const SMALL: &str = "discrete:0.99@100us,0.01@20ms";
const LARGE: &str = "hyperexp:0.95@500us,0.05@15ms";

/// Each phase is a size distribution and the seconds that it lasts, at load 0.7.
fn jobs(phases: &[(&str, f64)]) -> Vec<ReplayJob> {
    let (mut all, mut start) = (Vec::new(), 0.0);
    for (seed, &(sizes, seconds)) in (1..).zip(phases) {
        let scenario =
            Scenario::builder().sizes(sizes.parse().unwrap()).seed(seed).build().unwrap();
        for job in scenario.jobs().take_while(|job| job.arrival < seconds) {
            let (arrival, size) = (from_seconds(start + job.arrival), from_seconds(job.size));
            all.push(ReplayJob { id: all.len() as u64, arrival, size, class: 0, estimate: None });
        }
        start += seconds;
    }
    all
}

struct Run {
    /// Each change of policy, with its time in seconds.
    changes: Vec<(f64, Policy)>,
    /// Of the jobs that arrived in the last 60 seconds.
    late_mean: f64,
}

fn run(jobs: &[ReplayJob], policy: &str, family: Option<Family>) -> Run {
    let mut policy: Policy = policy.parse().unwrap();
    let mut replay = Replay::new(&policy, &[1.0], Settings::new(1, DEFAULT_QUANTUM));
    let mut retuner = family
        .map(|family| Retuner::new(Tuner::new().family(family), 1, PERIOD, Window::default()));
    let (recorder, mut changes, mut late) = (Recorder::new(1, 1), Vec::new(), Vec::new());
    let late_from = jobs[jobs.len() - 1].arrival.saturating_sub(from_seconds(60.0));
    let mut finished = |id: u64, at: Nanos| {
        let ReplayJob { arrival, size: running, .. } = jobs[id as usize];
        let (outcome, sojourn) = (Outcome::Finished, at - arrival);
        let (was_handed_off, spawned_at) = (false, arrival);
        recorder.record(
            0,
            Ending { class: 0, outcome, was_handed_off, spawned_at, sojourn, running, parked: 0 },
        );
        late.extend((arrival >= late_from).then(|| to_seconds(sojourn)));
    };
    let mut next_look = PERIOD;
    for &job in jobs {
        replay.arrive(job, &mut finished);
        let now = Duration::from_nanos(job.arrival);
        let Some(retuner) = retuner.as_mut().filter(|_| now >= next_look) else { continue };
        next_look += PERIOD;
        let mut classes = recorder.read();
        classes[0].weight = 1.0;
        if let Some(new) = retuner.look(Window::since_start(now, &classes), &policy) {
            replay.schedule.set_policy(replay.now, &new, &[1.0]);
            changes.push((now.as_secs_f64(), new.clone()));
            policy = new;
        }
    }
    replay.drain(&mut finished);
    Run { changes, late_mean: late.iter().sum::<f64>() / late.len() as f64 }
}

/// The lowest mean on `jobs` of the family's fixed settings: a scan over thresholds, and what the
/// tuner picks when it is told the true `sizes`.
fn best_fixed(jobs: &[ReplayJob], sizes: &str, family: Family) -> f64 {
    let scenario = Scenario::builder().sizes(sizes.parse().unwrap()).build().unwrap();
    let informed = Tuner::new().family(family).tune(&scenario).unwrap().best.policy;
    let scan = [100, 140, 400, 1000, 1400, 2000, 2800, 5000].map(|micros| match family {
        Family::Tlps => format!("tlps:{micros}us"),
        _ => format!("mldps:10000,{micros}us,100,{}us,1", 4 * micros),
    });
    let policies = scan.into_iter().chain([informed.to_string()]);
    policies.map(|policy| run(jobs, &policy, None).late_mean).fold(f64::INFINITY, f64::min)
}

#[test]
fn after_the_sizes_change_it_comes_back_to_the_best_fixed_setting() {
    for (before, after) in [(SMALL, LARGE), (LARGE, SMALL)] {
        let jobs = jobs(&[(before, 20.0), (after, 80.0)]);
        let after_change = &jobs[jobs.partition_point(|job| job.arrival < from_seconds(20.0))..];
        let after_change: Vec<_> =
            (0..).zip(after_change).map(|(id, &job)| ReplayJob { id, ..job }).collect();
        for family in [Family::Tlps, Family::Mldps] {
            let best = best_fixed(&after_change, after, family);
            let Run { changes, late_mean } = run(&jobs, "ps", Some(family));
            let (_, stale) = changes.iter().rfind(|(at, _)| *at <= 20.0).unwrap();
            let stale = run(&after_change, &stale.to_string(), None).late_mean;
            println!("{family}, {after}: {:.3} {:.3} {changes:?}", late_mean / best, stale / best);
            assert!(stale > 1.05 * best, "the change is too slight to tell anything");
            assert!(late_mean < 1.05 * best, "{late_mean} against {best}: {changes:?}");
        }
    }
}

#[test]
fn on_a_steady_workload_it_stops_changing() {
    for sizes in [SMALL, LARGE, "pareto:1.2,100us,200ms", "lognormal:1ms,1.5"] {
        let changes = run(&jobs(&[(sizes, 200.0)]), "ps", Some(Family::Tlps)).changes;
        assert!((1..=2).contains(&changes.len()), "{sizes}: {changes:?}");
        assert!(changes.iter().all(|(at, _)| *at < 40.0), "{sizes}: {changes:?}");
    }
}

#[test]
fn where_no_policy_is_better_it_changes_nothing() {
    assert_eq!(run(&jobs(&[("exp:300us", 60.0)]), "ps", Some(Family::Tlps)).changes, []);
}

#[test]
fn sizes_that_change_with_every_look_do_not_make_it_flap() {
    let phases = [(SMALL, 1.0), ("hyperexp:0.95@30us,0.05@2ms", 1.0)].repeat(15);
    assert_eq!(run(&jobs(&phases), "tlps:100ms", Some(Family::Tlps)).changes, []);
}

#[test]
fn first_come_first_served_is_kept_to_the_sizes_seen() {
    let changes = run(&jobs(&[("det:200us", 10.0)]), "ps", Some(Family::Tlps)).changes;
    let policies: Vec<String> = changes.iter().map(|(_, policy)| policy.to_string()).collect();
    assert_eq!(policies, ["mlps:fcfs,410us,ps"]);
}

#[test]
fn it_keeps_the_rules_for_overload_and_never_adds_them() {
    for sizes in [SMALL, "det:200us"] {
        for (start, has_rules) in [("default", true), ("ps", false)] {
            let changes = run(&jobs(&[(sizes, 10.0)]), start, Some(Family::Tlps)).changes;
            assert!(!changes.is_empty(), "{sizes} from {start}");
            let are_kept = changes.iter().all(|(_, new)| new.has_overload_rules() == has_rules);
            assert!(are_kept, "{sizes} from {start}: {changes:?}");
        }
    }
}
