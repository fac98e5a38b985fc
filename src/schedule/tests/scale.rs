//! No call searches: with a hundred times the jobs, none looks up many more records.

use super::*;
use crate::schedule::replay::{Manner, Work};
use crate::schedule::{Limits, Ticket, WhenFull};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Feature {
    MaxReady,
    AdmitByDelay,
    Shedding,
    TenantForEachJob,
    FewTenants,
    TimeLimits,
    Aborts,
    SubJobs,
    Waiters,
    AgeResets,
    Handoff,
    LongCalls,
    Triage,
}
use Feature::*;

const FEATURES: [Feature; 13] = [
    MaxReady,
    AdmitByDelay,
    Shedding,
    TenantForEachJob,
    FewTenants,
    TimeLimits,
    Aborts,
    SubJobs,
    Waiters,
    AgeResets,
    Handoff,
    LongCalls,
    Triage,
];
const STEPS: u64 = 400;
const STEP: Nanos = 100 * US;
/// What it may cost to hold a job, to find it late, or to put it in a batch and take it back, whatever the crowd.
const LOOK_UPS_TO_MOVE: u64 = 64;

/// The most look-ups in any one step, beside a standing crowd of old jobs. Each step affects only a
/// few jobs, besides those that it holds, finds late or puts in a batch.
fn costliest_step(crowd: u64, features: [Feature; 2]) -> u64 {
    let has = |feature| features.contains(&feature);
    let max_ready = (has(MaxReady) || has(Shedding) || has(Waiters)).then_some(crowd as usize / 2);
    let limits = Limits { max_ready, by_delay: has(AdmitByDelay), shed_old: has(Shedding) };
    let settings = Settings { limits, ..workers(2) };
    let settings = if has(Handoff) || has(LongCalls) { settings.with_handoff() } else { settings };
    let mut replay = Replay::new(&Policy::default(), &[1.0], settings);
    let tenant = |number| {
        (has(TenantForEachJob).then_some(number)).or(has(FewTenants).then_some(number % 3))
    };

    let spawn_old = |number: u64| {
        // Triage takes no job that is older than a quarter of a second.
        let age = Some(if has(Triage) { 10 * MS } else { SECOND } + number);
        let time_limit = has(TimeLimits).then_some((1 + number) * STEP);
        let parent = (has(SubJobs) && number % 2 == 1).then_some(0);
        let old = match parent {
            Some(_) => Request { parent, time_limit, attached: number % 4 == 1, ..request() },
            None => Request {
                age,
                tenant: tenant(number),
                time_limit: time_limit.filter(|_| number > 0),
                ..request()
            },
        };
        let old = Request { estimate: has(LongCalls).then_some(SECOND), ..old };
        let manner = if has(LongCalls) || has(Handoff) && number.is_multiple_of(8) {
            Manner::Call
        } else {
            Manner::Checkpoints
        };
        let resets_age = has(AgeResets) && number.is_multiple_of(2);
        replay.spawn(Work { manner, resets_age, ..work(number, SECOND) }, &old).unwrap()
    };
    let old: Vec<Ticket> = (0..crowd).map(spawn_old).collect();
    let mut places = Vec::new();
    for number in (0..crowd).filter(|_| has(Waiters)) {
        let parent = (has(SubJobs) && number % 2 == 1).then_some(0);
        let waits = Request {
            tenant: tenant(number & !1).filter(|_| parent.is_none()),
            parent,
            ..request()
        };
        let mut place = None;
        replay.ask(work(number, US), &waits, &mut place);
        places.extend(place);
    }

    let mut step = |number: u64| {
        let (before, moved) = (LOOK_UPS.get(), MOVED_IN_BULK.get());
        let young =
            Request { tenant: tenant(2 * number), when_full: WhenFull::Reject, ..request() };
        _ = replay.spawn(work(crowd + number, 20 * US), &young);
        if has(Aborts) {
            replay.schedule.abort(replay.now, old[(1 + number * 7919 % (crowd - 1)) as usize]);
        }
        places.pop().inspect(|&place| replay.schedule.stop_waiting(replay.now, place));
        while replay.run((number + 1) * STEP).is_some() {}
        (LOOK_UPS.get() - before).saturating_sub((MOVED_IN_BULK.get() - moved) * LOOK_UPS_TO_MOVE)
    };
    (0..STEPS).map(&mut step).max().unwrap()
}

fn check_pairs(firsts: std::ops::Range<usize>) {
    for first in firsts {
        for &second in &FEATURES[first..] {
            let features = [FEATURES[first], second];
            let [small, large] = [1000, 100_000].map(|crowd| costliest_step(crowd, features));
            // The work of a step varies with the number of turns that fall into it.
            assert!(
                small > 0 && large <= 4 * small && large < 10_000,
                "{features:?}: {small}, {large}"
            );
        }
    }
}

#[test]
fn a_step_costs_the_same_beside_a_thousand_jobs_and_a_hundred_thousand_with_limits() {
    check_pairs(0..3);
}

#[test]
fn a_step_costs_the_same_beside_a_thousand_jobs_and_a_hundred_thousand_without() {
    check_pairs(3..FEATURES.len());
}
