//! Looks for one wrong weight or threshold.
//!
//! Such an error can move every bin's mean by less than the tolerance, and still move thousands of
//! single jobs. So each setting is doubled and halved in turn, which makes a *rival*, and the jobs
//! that the rival would treat differently vote for the replay that they were nearer to.

use std::time::Duration;

use super::overhead::overhead;
use super::replay::replay;
use super::tolerance::HIGH_CONFIDENCE;
use crate::Policy;
use crate::harness::live::{LiveJob, Service};
use crate::harness::measure::BatchMeans;
use crate::harness::{HarnessError, LiveRun, Progress, Simulator};
use crate::policy::{PSBS, Rule};
use crate::workload::Scenario;

const FACTORS: [f64; 2] = [2.0, 0.5];
/// Each rival costs a replay, so these bound the time taken.
const MOST_CLASSES: usize = 8;
const MOST_LEVELS: usize = 8;
const MOST_SLICES: f64 = 1e6;
/// Among the jobs that a rival would speed up, and again among those that it would slow down.
const FEWEST_VOTES: u64 = 20;

/// The expected scenario with one setting changed.
struct Rival {
    /// The change, in words.
    name: String,
    scenario: Scenario,
}

/// If a rival fits the run better than `expected` does, a sentence that names the best.
///
/// Both replays use the scheduler's own run queues, since the effect of the quantum can be as large
/// as that of the error. For the same reason they include the cost of switching, where it is known.
pub(super) fn better_fit(
    live: &LiveRun,
    expected: &Scenario,
    progress: &Progress,
) -> Result<Option<String>, HarnessError> {
    let mut rivals = rivals(expected).take_while(|_| !progress.is_stopped()).peekable();
    if rivals.peek().is_none() {
        return Ok(None);
    }
    let mut slices = 0.0;
    let affordable = live.records.iter().take_while(|record| {
        slices += 1.0 + record.actual().size / live.quantum;
        slices <= MOST_SLICES
    });
    let records = &live.records[..affordable.count()];
    let wake_up = live.noise.wake_up;
    let lost = if expected.workers() == 1 { overhead(records, wake_up) } else { 0.0 };
    let billed = |record: &LiveJob| {
        let service = record.service.map(|s| Service { ran: s.ran * (1.0 + lost), ..s });
        LiveJob { service, ..*record }
    };
    let records: &[LiveJob] = &records.iter().map(billed).collect::<Vec<_>>();
    let under = |scenario: &Scenario| {
        let simulator = Simulator::new(scenario).with_quantum(live.quantum)?;
        replay(records, &live.noise, &simulator, scenario.workers())
    };

    let (own, mut best) = (under(expected)?, None);
    for rival in rivals {
        let least_gap = live.quantum / 2.0 + wake_up;
        if let Some(votes) = win(records, &own, &under(&rival.scenario)?, least_gap)
            && best.as_ref().is_none_or(|(_, most): &(_, Votes)| votes.share > most.share)
        {
            best = Some((rival.name, votes));
        }
    }
    Ok(best.map(|(name, Votes { cast, share })| {
        format!(
            "the run fits {name} better: of {cast} jobs that it would treat differently, {:.0}% \
             were nearer to its replay",
            100.0 * share
        )
    }))
}

struct Votes {
    cast: u64,
    /// The rival's part of them.
    share: f64,
}

/// The votes, if the rival wins. A slow machine is on the side of any rival that would slow jobs
/// down, so the jobs that the rival would speed up count for as much, however few they are.
fn win(records: &[LiveJob], own: &[f64], rival: &[f64], least_gap: f64) -> Option<Votes> {
    let (mut faster, mut slower) = (BatchMeans::default(), BatchMeans::default());
    for (index, (record, (own, rival))) in (0..).zip(records.iter().zip(own.iter().zip(rival))) {
        if let Some(live) = record.sojourn().filter(|_| (own - rival).abs() > least_gap) {
            let side = if rival < own { &mut faster } else { &mut slower };
            side.record(index, f64::from((live - rival).abs() < (live - own).abs()));
        }
    }
    let [one, other] = [&faster, &slower].map(BatchMeans::estimate);
    let share = (one.mean() + other.mean()) / 2.0;
    let margin = one.margin_at(HIGH_CONFIDENCE).hypot(other.margin_at(HIGH_CONFIDENCE)) / 2.0;
    (faster.count().min(slower.count()) >= FEWEST_VOTES && share - margin > 0.5)
        .then(|| Votes { cast: faster.count() + slower.count(), share })
}

/// Changes that give no valid setting, such as a threshold that passes the next, are left out.
fn rivals(expected: &Scenario) -> impl Iterator<Item = Rival> {
    FACTORS.into_iter().flat_map(move |factor| {
        let policies = rival_policies(expected.policy(), factor).into_iter().map(|policy| Rival {
            name: policy.to_string(),
            scenario: expected.with_policy(policy.with_rules_of(expected.policy())),
        });
        policies.chain(rival_weights(expected, factor))
    })
}

fn rival_policies(policy: &Policy, factor: f64) -> Vec<Policy> {
    let thresholds: Vec<Duration> = policy.thresholds().collect();
    if thresholds.is_empty() {
        return Vec::new();
    }
    let moved = one_changed(&thresholds, |threshold| threshold.mul_f64(factor));
    match policy.rule() {
        Rule::Strict { disciplines, min_share, .. } => {
            let strict = |thresholds: Vec<Duration>| {
                let levels = disciplines.iter().copied().zip(thresholds);
                let policy = Policy::mlps(levels, *disciplines.last()?).ok()?;
                min_share.iter().try_fold(policy, |policy, &s| policy.with_min_share(s).ok())
            };
            moved.filter_map(strict).collect()
        }
        Rule::Weighted { weights, .. } => {
            let reweighed = one_changed(weights, |weight| weight * factor);
            let reweighed = reweighed.take(distinct_changes(weights.len()));
            let weighted = |(weights, thresholds): (Vec<f64>, Vec<Duration>)| {
                Policy::mldps(weights.iter().copied().zip(thresholds), *weights.last()?).ok()
            };
            (moved.map(|thresholds| (weights.clone(), thresholds)))
                .chain(reweighed.map(|weights| (weights, thresholds.clone())))
                .filter_map(weighted)
                .collect()
        }
        _ => Vec::new(),
    }
}

/// Only the ratios of weights matter: to double one of two is to halve the other.
fn distinct_changes(weights: usize) -> usize {
    if weights > 2 { weights } else { weights - 1 }
}

fn one_changed<T: Copy>(settings: &[T], change: impl Fn(T) -> T) -> impl Iterator<Item = Vec<T>> {
    (0..settings.len().min(MOST_LEVELS)).map(move |place| {
        let mut changed = settings.to_vec();
        changed[place] = change(changed[place]);
        changed
    })
}

fn rival_weights(expected: &Scenario, factor: f64) -> impl Iterator<Item = Rival> {
    let mut classes: Vec<_> = expected.classes().iter().collect();
    let uses_weights =
        matches!(expected.policy().rule(), Rule::Weighted { .. } | Rule::Named(PSBS));
    classes.sort_by(|a, b| b.share().total_cmp(&a.share()));
    classes.truncate(if uses_weights {
        distinct_changes(classes.len()).min(MOST_CLASSES)
    } else {
        0
    });
    classes.into_iter().filter_map(move |class| {
        let (name, weight) = (class.name(), class.weight() * factor);
        let builder =
            expected.to_builder().class(name, class.share(), weight, class.sizes().clone());
        let scenario = builder.build().ok()?;
        Some(Rival { name: format!("a weight of {weight} for class {name:?}"), scenario })
    })
}
