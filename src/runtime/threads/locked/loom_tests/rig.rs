//! A schedule with loom's threads for workers, and jobs that loom can see into.

use std::panic::Location;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, OnceLock, Weak};
use std::task::{Wake, Waker};

use loom::thread::{self, JoinHandle};

use crate::policy::{Id, NEVER, Nanos, Policy};
use crate::runtime::threads::link::{self, Schedulable};
use crate::runtime::threads::locked::{Handoff, LockedSchedule};
use crate::runtime::threads::sync::{Condvar, Mutex};
use crate::schedule::{
    End, LONGEST_WARM_UP, Link as _, Phase, PollReport, Request, Schedule, Settings, Started,
    Ticket,
};

type Link = link::Link<Arc<Task>>;

/// Loom's own stacks are too small for the schedule in a build that is not optimized.
pub fn spawn_thread(run: impl FnOnce() + Send + 'static) -> JoinHandle<()> {
    thread::Builder::new().stack_size(1 << 15).spawn(run).unwrap()
}

/// Stands in for async-task: the same states, under a loom lock.
pub struct Task {
    home: OnceLock<Weak<LockedSchedule<Arc<Task>>>>,
    ticket: OnceLock<Ticket>,
    id: AtomicU32,
    life: Mutex<Life>,
    ended: Condvar,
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

impl Schedulable for Arc<Task> {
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
            let schedule = self.home.get().and_then(Weak::upgrade).unwrap();
            schedule.wake(0, self.id.load(Relaxed), self, None);
        }
    }
}

impl Task {
    pub fn new(may_finish: bool) -> Arc<Self> {
        Arc::new(Self {
            home: OnceLock::new(),
            ticket: OnceLock::new(),
            id: 0.into(),
            life: Mutex::new(Life { scheduled: true, may_finish, ..Life::default() }),
            ended: Condvar::default(),
        })
    }

    pub fn release(self: &Arc<Self>) {
        self.life.lock().may_finish = true;
        self.wake_by_ref();
    }

    pub fn ends(&self) -> Vec<bool> {
        self.life.lock().ends.clone()
    }

    /// For before a shutdown, which wakes every thread and so would hide a loss.
    pub fn await_end(&self) {
        let mut life = self.life.lock();
        while life.ends.is_empty() {
            life = self.ended.wait(life, None);
        }
    }
}

pub fn poll((job, turn): Started<Link>) -> PollReport<Link> {
    let job = std::mem::ManuallyDrop::into_inner(job);
    let (mut life, is_cancelled) = (job.life.lock(), turn.cause.is_some());
    assert!(life.scheduled && !life.running && life.ends.is_empty());
    if is_cancelled || life.may_finish {
        life.ends.push(is_cancelled);
        job.ended.notify_all();
        let end = if is_cancelled { End::Failed } else { End::Finished };
        return PollReport { end: Some(end), ..PollReport::EMPTY };
    }
    (life.scheduled, life.running) = (false, true);
    drop(life);

    let mut life = job.life.lock();
    life.running = false;
    PollReport {
        end: Some(End::Pending),
        runnable: life.scheduled.then(|| Arc::clone(&job)),
        waker: turn.needs_waker.then(|| Waker::from(Arc::clone(&job))),
        ..PollReport::EMPTY
    }
}

/// What a real thread does with a worker, from a turn that it may already have been given.
fn serve(
    schedule: &LockedSchedule<Arc<Task>>,
    mut held: Option<(usize, Link)>,
    mut next: Option<Started<Link>>,
) {
    while let Some((worker, link)) = held {
        let (mut report, mut id) = (PollReport::EMPTY, 0);
        while let Some(started) =
            next.take().or_else(|| schedule.next(worker, &link, 0, &mut report))
        {
            let turn = started.1;
            (id, report) = (turn.id, poll(started));
            if turn.is_batched {
                next = link.with_batch(|batch| batch.next(&link, 0, &mut report));
            }
        }
        let is_handed_off = link.handed_off_at().is_some();
        if is_handed_off && schedule.end_overrun(id, LONGEST_WARM_UP, &mut report) {
            return make_calls(schedule);
        }
        held = schedule.await_worker(!is_handed_off);
    }
}

fn make_calls(schedule: &LockedSchedule<Arc<Task>>) {
    let mut next = schedule.next_call(None);
    while let Some((started, ..)) = next {
        let id = started.1.id;
        next = schedule.next_call(Some((id, 0, &mut poll(started))));
    }
}

pub struct Rig {
    pub schedule: Arc<LockedSchedule<Arc<Task>>>,
    threads: Vec<JoinHandle<()>>,
}

impl Rig {
    /// With no thread yet. The clock stands at zero, so a `grace` of zero is over at once.
    fn build(policy: Policy, workers: usize, grace: Nanos) -> Self {
        let max_handoffs = usize::from(grace != NEVER);
        let settings = Settings { grace, max_handoffs, ..Settings::new(workers, 1000) };
        let handoff = Handoff { demoter: None, send_for: Box::new(|_| {}) };
        let schedule = Schedule::new(&policy, &[1.0], settings);
        let schedule = LockedSchedule::new(schedule, 1, (grace != NEVER).then_some(handoff));
        Self { schedule: Arc::new(schedule), threads: Vec::new() }
    }

    pub fn new(workers: usize) -> Self {
        let mut rig = Self::build(Policy::fcfs(), workers, NEVER);
        (0..workers).for_each(|worker| rig.start(worker, None, || {}));
        rig
    }

    /// One worker, which does `in_poll` in the turn of an old job that any other outranks.
    pub fn with_overrun(in_poll: impl FnOnce() + Send + 'static) -> (Self, Arc<Task>) {
        let (mut rig, old) = (Self::build(Policy::fb(), 1, 0), Task::new(false));
        let request = Request { age: Some(1_000_000), ..Request::new(Location::caller()) };
        assert!(rig.admit_as(&old, request));
        rig.start(0, Some(rig.next(0, PollReport::EMPTY)), in_poll);
        (rig, old)
    }

    /// One worker, and one caller for the jobs that are [foreseen](Self::spawn_foreseen).
    pub fn with_caller() -> Self {
        let mut rig = Self::build(Policy::fb(), 1, 1000);
        rig.start(0, None, || {});
        let schedule = Arc::clone(&rig.schedule);
        rig.threads.push(spawn_thread(move || make_calls(&schedule)));
        rig
    }

    pub fn spawn_foreseen(&self, may_finish: bool) -> Arc<Task> {
        let task = Task::new(may_finish);
        assert!(self.admit_as(
            &task,
            Request { estimate: Some(1_000_000), ..Request::new(Location::caller()) }
        ));
        task
    }

    /// Two workers. One has a batch of the two jobs, and does `in_poll` to the second in the turn
    /// of the first. The other is about to run dry.
    pub fn with_batch(may_finish: bool, in_poll: fn(&Task)) -> (Self, [Arc<Task>; 2]) {
        let mut rig = Self::build(Policy::ps(), 2, NEVER);
        let turn_on = |worker, report| (rig.spawn(true), rig.next(worker, report)).1;
        let other = turn_on(1, PollReport::EMPTY);
        // A worker gets batches once its turns have been short.
        let own = (0..6).fold(turn_on(0, PollReport::EMPTY), |own, _| turn_on(0, poll(own)));
        let tasks = [(); 2].map(|()| rig.spawn(may_finish).unwrap());
        (0..2).for_each(|_| _ = rig.spawn(true));
        let batch = rig.next(0, poll(own));
        let other = (0..2).fold(other, |other, _| rig.next(1, poll(other)));
        assert!(batch.1.is_batched && rig.schedule.with(|all, _| all.backlog()) == 0);
        let second = Arc::clone(&tasks[1]);
        rig.start(0, Some(batch), move || in_poll(&second));
        rig.start(1, Some(other), || {});
        (rig, tasks)
    }

    fn next(&self, worker: usize, mut report: PollReport<Link>) -> Started<Link> {
        self.schedule.next(worker, &self.schedule.link(worker), 0, &mut report).unwrap()
    }

    fn start(
        &mut self,
        worker: usize,
        next: Option<Started<Link>>,
        first: impl FnOnce() + Send + 'static,
    ) {
        let (schedule, link) = (Arc::clone(&self.schedule), self.schedule.link(worker));
        self.threads.push(spawn_thread(move || {
            first();
            serve(&schedule, Some((worker, link)), next);
        }));
    }

    pub fn start_spare(&mut self) {
        let schedule = Arc::clone(&self.schedule);
        self.threads
            .push(spawn_thread(move || serve(&schedule, schedule.await_worker(false), None)));
    }

    pub fn admit(&self, task: &Arc<Task>, age: Option<Nanos>) -> bool {
        self.admit_as(task, Request { age, ..Request::new(Location::caller()) })
    }

    fn admit_as(&self, task: &Arc<Task>, request: Request) -> bool {
        task.home.get_or_init(|| Arc::downgrade(&self.schedule));
        self.schedule
            .admit(Arc::clone(task), &request)
            .is_ok_and(|own| task.ticket.set(own).is_ok())
    }

    pub fn spawn(&self, may_finish: bool) -> Option<Arc<Task>> {
        Some(Task::new(may_finish)).filter(|task| self.admit(task, None))
    }

    pub fn abort(&self, task: &Task) {
        self.schedule.with(|schedule, now| schedule.abort(now, *task.ticket.get().unwrap()));
    }

    pub fn close_elsewhere(&self, phase: Phase) -> JoinHandle<()> {
        let schedule = Arc::clone(&self.schedule);
        spawn_thread(move || schedule.close(phase))
    }

    pub fn finish(self) {
        self.schedule.close(Phase::Draining);
        self.threads.into_iter().for_each(|thread| thread.join().unwrap());
        assert!(self.schedule.with(|schedule, _| schedule.is_finished()));
    }
}
