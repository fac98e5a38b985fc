//! One worker on four cores, under a CPU quota that the kernel enforces.

use super::*;
use crate::policy::NEVER;
use crate::schedule::replay::{Fate, Machine, Manner};
use crate::schedule::{End, Kind, PollReport};

const SMALL: Nanos = 200 * US;
const MANNERS: [Manner; 2] = [Manner::Checkpoints, Manner::Call];

fn under_quota(policy: &str, cores: f64, paces: bool) -> Replay {
    let mut replay = Replay::new(&policy.parse().unwrap(), &[1.0], workers(1).with_handoff());
    replay.machine = Machine::new(4, Some(cores));
    if paces {
        replay.pace(cores);
    }
    replay
}

/// For five seconds, a small job every 2.5 ms, and a large one of 150 ms every `gap`. Gives the small
/// ones' p99 in the last four, and the large ones' ends.
fn serve(mut replay: Replay, manner: Manner, is_told: bool, gap: Nanos) -> (Nanos, Vec<Nanos>) {
    let (mut small, mut large) = (Vec::new(), Vec::new());
    for due in (0..5 * SECOND).step_by(2500 * US as usize) {
        while let Some(event) = replay.run(due) {
            match event.name {
                NEVER => large.push(event.at),
                due => small.extend((due > SECOND).then_some(event.at - due)),
            }
        }
        let jobs = [Some(work(due, SMALL)), (due % gap == 0).then_some(work(NEVER, 150 * MS))];
        for work in jobs.into_iter().flatten() {
            let kind = Some(Kind::of(is_told && work.size > SMALL));
            replay.spawn(Work { manner, ..work }, &Request { kind, ..request() }).unwrap();
        }
    }
    replay.schedule.check_invariants();
    small.sort_unstable();
    (small[small.len() * 99 / 100], large)
}

#[test]
fn small_jobs_are_throttled_with_large_ones_unless_those_are_paced() {
    for (manner, is_told) in
        MANNERS.into_iter().flat_map(|manner| [(manner, true), (manner, false)])
    {
        let p99 = |paces| serve(under_quota("default", 0.5, paces), manner, is_told, 600 * MS).0;
        assert!(p99(false) > 40 * MS && p99(true) < 2 * MS, "{manner:?}: {}", p99(true));
    }
}

#[test]
fn under_overload_large_jobs_get_what_small_ones_leave_of_nine_tenths() {
    for (manner, cores) in MANNERS.into_iter().flat_map(|manner| [(manner, 0.5), (manner, 1.0)]) {
        // One large job at a time gets past its first 4 ms, so the gaps between ends show the rate.
        let (policy, gap) =
            (if manner == Manner::Call { "default" } else { "mlps:ps,4ms,fcfs" }, 100 * MS);
        let (p99, ends) = serve(under_quota(policy, cores, true), manner, true, gap);
        let young_part = if manner == Manner::Call { 0 } else { 4 * MS };
        let five_ends = ends[ends.len() - 1] - ends[ends.len() - 6];
        let old = (5 * (150 * MS - young_part)) as f64 / five_ends as f64;
        let used = old + young_part as f64 / gap as f64 + SMALL as f64 / (2500 * US) as f64;
        assert!((used / cores - 0.9).abs() < 0.02, "{manner:?}, {cores} cores: {used}");
        assert!(p99 < 5 * MS, "{manner:?}, {cores} cores: {p99}");
    }
}

#[test]
fn young_jobs_get_past_old_ones_that_the_policy_would_put_first() {
    for policy in ["ps", "fcfs", "srpt", "tlps:1ms,min-share=50%"] {
        let mut replay = under_quota(policy, 0.1, true);
        let old = Request { age: Some(SECOND), estimate: Some(1), ..request() };
        (0..20).for_each(|_| _ = replay.spawn(work(0, SECOND), &old).unwrap());
        while !replay.schedule.pacing.is_paused() {
            replay.run(replay.now + 100 * US);
        }
        let (now, young) = (replay.now, Request { estimate: Some(SMALL), ..request() });
        replay.spawn(work(1, SMALL), &young).unwrap();
        assert_eq!(
            replay.run(NEVER).map(|end| (end.name, end.at - now)),
            Some((1, SMALL)),
            "{policy}"
        );
        replay.schedule.check_invariants();
    }
}

#[test]
fn essential_and_exempt_jobs_are_not_paced() {
    let privileged =
        [Request { essential: true, ..request() }, Request { exempt: true, ..request() }];
    for manner in MANNERS {
        let end = |request: &Request| {
            let mut replay = under_quota("default", 0.5, true);
            replay.spawn(Work { manner, ..work(0, 45 * MS) }, request).unwrap();
            replay.run(NEVER).unwrap().at / MS
        };
        assert_eq!(privileged.each_ref().map(end), [45, 45]);
        assert!((85..100).contains(&end(&request())), "{manner:?}: {}", end(&request()));
    }
}

#[test]
fn old_work_advances_though_young_jobs_use_the_whole_quota() {
    for manner in MANNERS {
        let mut replay = under_quota("default", 0.1, true);
        replay.machine = Machine::new(4, None);
        let old = Request { age: Some(SECOND), estimate: Some(20 * MS), ..request() };
        let has_finished = (0..5000).any(|step| {
            replay.spawn(work(0, SMALL), &request()).unwrap();
            if step == 100 {
                replay.spawn(Work { manner, ..work(1, 20 * MS) }, &old).unwrap();
            }
            let ends: Vec<_> = std::iter::from_fn(|| replay.run((step + 1) * MS)).collect();
            ends.iter().any(|end| end.name == 1 && end.fate == Fate::Finished)
        });
        assert!(has_finished && replay.now > 500 * MS, "{manner:?}: {}", replay.now);
    }
}

#[test]
fn an_upload_that_is_held_up_for_a_moment_does_not_compute_beside_the_next_call() {
    // How long it is parked in its slot, and the most calls that then compute at once.
    for (parked, most) in [(5 * MS, 1), (20 * MS, 1), (50 * MS, 2)] {
        let mut replay = under_quota("default", 1.0, false);
        replay.schedule.set_cores(0, 1);
        let large = Request { kind: Some(Kind::of("large")), ..request() };
        let call = Work { manner: Manner::Call, ..work(0, 150 * MS) };
        for _ in 0..2 {
            replay.spawn(call, &large).unwrap();
            replay.run(NEVER);
        }
        let upload = replay.spawn(Work { size: 10 * US, parks: true, ..call }, &large).unwrap();
        assert_eq!(replay.run(NEVER).unwrap().fate, Fate::Parked);
        replay.spawn(Work { name: 1, ..call }, &large).unwrap();
        replay.run(replay.now + parked);
        replay.wake(upload, call, None);
        replay.run(replay.now + 5 * MS);
        assert_eq!(replay.schedule.overruns(), most, "{parked}");
        assert_eq!(replay.run(NEVER).unwrap().name, u64::from(parked > 10 * MS), "{parked}");
    }
}

#[test]
fn a_turn_is_not_billed_for_time_that_was_stolen_though_an_arrival_came_in_it() {
    for (policy, is_handed_off) in
        [("default", false), ("default", true), ("ps", false), ("fb", true)]
    {
        let mut schedule = under_quota(policy, 1.0, false).schedule;
        let stalled = schedule.admit(0, (), &request()).ok().unwrap();
        schedule.start(0, 0).unwrap();
        schedule.admit(50 * MS, (), &Request { age: Some(10 * MS), ..request() }).ok().unwrap();
        assert_eq!(schedule.age_of(stalled.id), 50 * MS);

        let (end, runnable) = (Some(End::Preempted), Some(()));
        let mut report = PollReport { end, runnable, stolen: 50 * MS, ..PollReport::EMPTY };
        if is_handed_off {
            schedule.hand_off(50 * MS, 1, |_, _| {});
            schedule.end_overrun(50 * MS + SMALL, stalled.id, SMALL, &mut report);
        } else {
            schedule.stop(0, 50 * MS + SMALL, &mut report);
        }
        schedule.check_invariants();
        let job = &schedule.jobs[stalled.id];
        assert_eq!(
            (job.account.age, job.times.ran, job.account.level),
            (SMALL, SMALL, 0),
            "{policy}"
        );
    }
}

#[test]
fn a_call_that_a_pause_has_let_go_starts_however_slow_its_thread_is() {
    let mut replay = Replay::new(&Policy::default(), &[1.0], workers(1).with_handoff());
    replay.schedule.set_pacer(0, Some(Box::new(|_| SECOND)));
    replay.spawn(work(0, SECOND), &Request { estimate: Some(SECOND), ..request() }).unwrap();
    let schedule = &mut replay.schedule;
    assert!(schedule.start(0, 0).is_none() && schedule.start_call(99 * MS).is_none());
    schedule.run_timers(100 * MS);
    assert!(schedule.has_call_to_start() && schedule.start_call(110 * MS).is_some());
}
