//! Every interleaving of waking, parking and shutting down, on the real hub and board.
//!
//! A lost wake-up leaves a thread asleep for ever, which loom reports as a deadlock. Run with
//! `RUSTFLAGS="--cfg timeshare_loom" cargo test --lib --no-default-features loom`.

use std::panic::Location;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::task::{Wake, Waker};

use loom::thread::{self, JoinHandle};

use super::*;
use crate::policy::{Account, Policy};
use crate::runtime::board::{End, Origin};

/// Stands in for async-task, which loom cannot see into: the same states, under a loom lock.
struct Task {
    hub: Weak<Hub<Arc<Task>>>,
    life: Mutex<Life>,
    id: AtomicU32,
    aborted: AtomicBool,
}

#[derive(Default)]
struct Life {
    scheduled: bool,
    running: bool,
    /// What the job waits for has happened.
    may_finish: bool,
    /// Whether each end was a cancellation.
    ends: Vec<bool>,
}

impl Job for Arc<Task> {
    fn origin(&self) -> Origin {
        Origin { class: 0, site: Location::caller() }
    }

    fn is_aborted(&self) -> bool {
        self.aborted.load(Relaxed)
    }

    fn abort(&self) {
        self.aborted.store(true, Relaxed);
    }

    fn set_id(&self, id: Id) {
        self.id.store(id, Relaxed);
    }
}

impl Wake for Task {
    fn wake(self: Arc<Self>) {
        let mut life = self.life.lock();
        let is_parked = !life.scheduled && !life.running && life.ends.is_empty();
        life.scheduled = true;
        drop(life);
        if is_parked {
            self.hub.upgrade().unwrap().wake(self.id.load(Relaxed), self, true);
        }
    }
}

impl Task {
    fn release(self: &Arc<Self>) {
        self.life.lock().may_finish = true;
        self.wake_by_ref();
    }

    fn ends(&self) -> Vec<bool> {
        self.life.lock().ends.clone()
    }
}

fn poll((job, Terms { needs_waker, cancel, .. }): (Arc<Task>, Terms)) -> Report<Arc<Task>> {
    let (mut life, cancel) = (job.life.lock(), cancel || job.is_aborted());
    assert!(life.scheduled && !life.running && life.ends.is_empty());
    if cancel || life.may_finish {
        life.ends.push(cancel);
        return Report { end: Some(End::Over), ..Report::EMPTY };
    }
    (life.scheduled, life.running) = (false, true);
    drop(life);

    let mut life = job.life.lock();
    life.running = false;
    let woken = life.scheduled.then(|| Arc::clone(&job));
    Report {
        end: Some(End::Pending),
        job: woken,
        waker: needs_waker.then(|| Waker::from(Arc::clone(&job))),
    }
}

struct Rig {
    hub: Arc<Hub<Arc<Task>>>,
    workers: Vec<JoinHandle<()>>,
}

impl Rig {
    fn new(workers: usize) -> Self {
        // Under FCFS the real clock decides nothing, so every run takes the same path.
        let hub = Arc::new(Hub::new(Board::new(&Policy::fcfs(), &[1.0], workers, 1000, None), 1));
        let work = |worker| {
            let hub = Arc::clone(&hub);
            thread::spawn(move || {
                let mut report = Report::EMPTY;
                while let Some(assignment) = hub.next(worker, 0, &mut report) {
                    report = poll(assignment);
                }
            })
        };
        Self { workers: (0..workers).map(work).collect(), hub }
    }

    fn spawn(&self, may_finish: bool) -> Option<Arc<Task>> {
        let task = Arc::new(Task {
            hub: Arc::downgrade(&self.hub),
            life: Mutex::new(Life { scheduled: true, may_finish, ..Life::default() }),
            id: 0.into(),
            aborted: false.into(),
        });
        let account = Account::new(0, None);
        let asked =
            Application { account, from: None, as_sub_job: false, when_full: WhenFull::Admit };
        self.hub.admit(Arc::clone(&task), asked).ok().map(|()| task)
    }

    fn close_elsewhere(&self, phase: Phase) -> JoinHandle<()> {
        let hub = Arc::clone(&self.hub);
        thread::spawn(move || hub.close(phase))
    }

    /// Waits with no shutdown under way, because shutdown wakes every worker and would hide a loss.
    fn await_end_of(&self, task: &Task) {
        while task.ends().is_empty() {
            thread::yield_now();
        }
    }

    fn finish(mut self) {
        self.hub.close(Phase::Draining);
        self.workers.drain(..).for_each(|worker| worker.join().unwrap());
        assert_eq!(self.hub.with_board(|board| board.backlog()), 0);
    }
}

fn check(model: fn()) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(3);
    builder.check(model);
}

#[test]
fn a_spawn_reaches_a_worker_that_is_going_to_sleep() {
    check(|| {
        let rig = Rig::new(2);
        let task = rig.spawn(true).unwrap();
        rig.await_end_of(&task);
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
        rig.await_end_of(&task);
        rig.finish();
        assert_eq!(task.ends(), [false]);
    });
}

#[test]
fn a_drain_waits_for_a_job_that_is_woken_later() {
    check(|| {
        let rig = Rig::new(2);
        let task = rig.spawn(false).unwrap();
        rig.hub.close(Phase::Draining);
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
        rig.hub.close(Phase::Cancelling);
        rig.finish();
        assert_eq!(task.ends(), [true]);
    });
}

#[test]
fn a_spawn_and_a_wake_that_race_with_cancelling_end_the_job_once_or_refuse_it() {
    check(|| {
        let rig = Rig::new(1);
        let closing = rig.close_elsewhere(Phase::Cancelling);
        let task = rig.spawn(false).inspect(Task::release);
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
        task.abort();
        task.wake_by_ref();
        rig.hub.with_board(Board::notice_abort);
        rig.await_end_of(&task);
        rig.finish();
        assert_eq!(task.ends(), [true]);
    });
}

#[test]
fn the_monitor_cancels_beside_a_worker_and_hears_when_all_is_over() {
    check(|| {
        let rig = Rig::new(1);
        let tasks = [rig.spawn(false).unwrap(), rig.spawn(false).unwrap()];
        rig.hub.close(Phase::Cancelling);
        loop {
            let mut report = Report::EMPTY;
            while let Some(doomed) = rig.hub.next_doomed(1, 0, &mut report) {
                report = poll(doomed);
            }
            if rig.hub.with_board(|board| board.is_finished()) {
                break;
            }
            rig.hub.pause_monitor(None);
        }
        rig.finish();
        assert_eq!(tasks.map(|task| task.ends()), [[true], [true]]);
    });
}
