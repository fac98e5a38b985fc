//! The interleavings of waking, parking, batches, handoff, held jobs and shutdown, on the real schedule
//! and its lock.
//!
//! A lost wake-up leaves a thread asleep for ever, which loom reports as a deadlock. Run with
//! `RUSTFLAGS="--cfg timeshare_loom" cargo test --lib --no-default-features loom`.

mod rig;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::policy::NEVER;
use crate::schedule::{LONGEST_WARM_UP, Look, Phase, PollReport};
use rig::{Rig, Task, poll, spawn_thread};

fn check(model: fn()) {
    check_up_to(3, model);
}

/// `LOOM_MAX_PREEMPTIONS` overrides the bound. Each one more takes about ten times as long.
fn check_up_to(preemptions: usize, model: fn()) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.check(move || spawn_thread(model).join().unwrap());
}

#[test]
fn a_spawn_reaches_a_worker_that_is_going_to_sleep() {
    check(|| {
        let rig = Rig::new(2);
        let task = rig.spawn(true).unwrap();
        task.await_end();
        rig.finish();
        assert_eq!(task.ends(), [false]);
    });
}

#[test]
fn a_wake_before_during_or_after_parking_is_not_lost() {
    check(|| {
        let rig = Rig::new(1);
        let task = rig.spawn(false).unwrap();
        task.release();
        task.await_end();
        rig.finish();
        assert_eq!(task.ends(), [false]);
    });
}

#[test]
fn a_drain_waits_for_a_job_that_is_woken_later() {
    check(|| {
        let rig = Rig::new(2);
        let task = rig.spawn(false).unwrap();
        rig.schedule.close(Phase::Draining);
        task.release();
        rig.finish();
        assert_eq!(task.ends(), [false]);
    });
}

#[test]
fn cancelling_reaches_a_job_that_is_parking() {
    check(|| {
        let rig = Rig::new(2);
        let task = rig.spawn(false).unwrap();
        rig.schedule.close(Phase::Cancelling);
        rig.finish();
        assert_eq!(task.ends(), [true]);
    });
}

#[test]
fn a_spawn_and_a_wake_that_race_with_cancelling_end_the_job_once_or_refuse_it() {
    check(|| {
        let rig = Rig::new(1);
        let closing = rig.close_elsewhere(Phase::Cancelling);
        let task = rig.spawn(false).inspect(|task| task.release());
        closing.join().unwrap();
        rig.finish();
        assert!(task.is_none_or(|task| task.ends().len() == 1));
    });
}

#[test]
fn an_abort_that_races_with_parking_ends_the_job() {
    check(|| {
        let rig = Rig::new(1);
        let task = rig.spawn(false).unwrap();
        rig.abort(&task);
        task.await_end();
        rig.finish();
        assert_eq!(task.ends(), [true]);
    });
}

#[test]
fn the_monitor_cancels_beside_a_worker_and_hears_when_all_is_over() {
    check(|| {
        let rig = Rig::new(1);
        let tasks = [rig.spawn(false).unwrap(), rig.spawn(false).unwrap()];
        rig.schedule.close(Phase::Cancelling);
        loop {
            let mut report = PollReport::EMPTY;
            while let Some(doomed) = rig.schedule.next_cancelled(1, 0, &mut report) {
                report = poll(doomed);
            }
            if rig.schedule.with(|schedule, _| schedule.is_finished()) {
                break;
            }
            rig.schedule.pause_monitor(NEVER);
        }
        rig.finish();
        assert_eq!(tasks.map(|task| task.ends()), [[true], [true]]);
    });
}

#[test]
fn a_handoff_that_races_with_the_end_of_the_poll_ends_each_job_once() {
    static WAS_HANDED_OFF: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];
    check_up_to(2, || {
        let (mut rig, old) = Rig::with_overrun(|| {});
        rig.start_spare();
        old.release();
        let young = rig.spawn(true).unwrap();
        young.await_end();
        old.await_end();
        let handoffs = rig.schedule.with(|schedule, _| schedule.counts[0].handoffs);
        WAS_HANDED_OFF[usize::from(handoffs > 0)].store(true, Relaxed);
        rig.finish();
        assert_eq!([old.ends(), young.ends()], [[false], [false]]);
    });
    assert!(WAS_HANDED_OFF.iter().all(|seen| seen.load(Relaxed)), "both sides won the race");
}

#[test]
fn a_poll_that_waits_for_a_younger_job_is_handed_off_however_late_the_spare_is() {
    check_up_to(2, || {
        let young = Task::new(true);
        let awaited = Arc::clone(&young);
        let (mut rig, old) = Rig::with_overrun(move || awaited.await_end());
        rig.start_spare();
        assert!(rig.admit(&young, None));
        young.await_end();
        old.release();
        rig.finish();
        assert_eq!([old.ends(), young.ends()], [[false], [false]]);
    });
}

#[test]
fn a_spawn_reaches_a_worker_that_its_thread_is_letting_go_of() {
    check_up_to(2, || {
        let [first, second] = [(); 2].map(|()| Task::new(true));
        let awaited = Arc::clone(&second);
        let (mut rig, old) = Rig::with_overrun(move || awaited.await_end());
        rig.start_spare();
        for young in [&first, &second] {
            assert!(rig.admit(young, None));
            young.await_end();
        }
        old.release();
        rig.finish();
        assert!([old, first, second].iter().all(|task| task.ends() == [false]));
    });
}

#[test]
fn a_worker_that_runs_dry_takes_a_job_from_a_batch_that_is_held_up() {
    check(|| {
        let (rig, tasks) = Rig::with_batch(true, |second| second.await_end());
        tasks.iter().for_each(|task| task.await_end());
        rig.finish();
        assert!(tasks.iter().all(|task| task.ends() == [false]));
    });
}

#[test]
fn a_wake_reaches_a_job_that_parks_in_a_batch_which_is_being_recalled() {
    check_up_to(2, || {
        let (rig, tasks) = Rig::with_batch(false, |_| {});
        tasks.iter().for_each(|task| task.release());
        tasks.iter().for_each(|task| task.await_end());
        rig.finish();
        assert!(tasks.iter().all(|task| task.ends() == [false]));
    });
}

#[test]
fn an_abort_reaches_a_job_in_a_batch() {
    check_up_to(2, || {
        let (rig, [first, second]) = Rig::with_batch(false, |_| {});
        rig.abort(&second);
        second.await_end();
        rig.schedule.close(Phase::Cancelling);
        rig.finish();
        assert_eq!([first.ends(), second.ends()], [[true], [true]]);
    });
}

#[test]
fn foreseen_jobs_reach_a_caller_that_is_starting_or_going_to_sleep() {
    check_up_to(2, || {
        let rig = Rig::with_caller();
        let tasks = [(); 2].map(|()| rig.spawn_foreseen(true));
        tasks.iter().for_each(|task| task.await_end());
        assert!(rig.schedule.with(|schedule, _| schedule.counts[0].handoffs) > 0);
        rig.finish();
        assert_eq!(tasks.map(|task| task.ends()), [[false], [false]]);
    });
}

#[test]
fn a_wake_reaches_a_job_that_parks_in_a_slot() {
    check_up_to(2, || {
        let rig = Rig::with_caller();
        let task = rig.spawn_foreseen(false);
        task.release();
        task.await_end();
        rig.finish();
        assert_eq!(task.ends(), [false]);
    });
}

#[test]
fn an_abort_or_a_shutdown_that_races_with_the_start_of_a_call_ends_the_job_once() {
    check_up_to(2, || {
        let rig = Rig::with_caller();
        let [aborted, other] = [(); 2].map(|()| rig.spawn_foreseen(false));
        rig.abort(&aborted);
        aborted.await_end();
        rig.schedule.close(Phase::Cancelling);
        rig.finish();
        assert_eq!([aborted.ends(), other.ends()], [[true], [true]]);
    });
}

#[test]
fn a_foreseen_job_reaches_the_thread_of_an_overrun_that_goes_on_as_a_caller() {
    check_up_to(2, || {
        let [first, second] = [(); 2].map(|()| Task::new(true));
        let awaited = Arc::clone(&second);
        let (mut rig, old) = Rig::with_overrun(move || awaited.await_end());
        rig.start_spare();
        assert!(rig.admit(&first, None));
        first.await_end();
        rig.schedule.with(|schedule, now| {
            let (call, _) = schedule.calls_to_look_at(now).remove(0);
            schedule.note_look(now, call, Some(Look { cpu: LONGEST_WARM_UP, is_asleep: false }));
        });
        assert!(rig.admit(&second, None));
        let foreseen = rig.spawn_foreseen(true);
        foreseen.await_end();
        old.release();
        rig.finish();
        assert!([old, first, second, foreseen].iter().all(|task| task.ends() == [false]));
    });
}
