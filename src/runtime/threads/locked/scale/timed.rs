//! What real threads pay for the schedule and its lock.

use std::panic::Location;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use super::{JOBS_PER_WORKER, SIZE, median};
use crate::policy::{DEFAULT_QUANTUM, Id, Nanos, Policy};
use crate::runtime::clock;
use crate::runtime::threads::link::{Link, Schedulable};
use crate::runtime::threads::locked::LockedSchedule;
use crate::schedule::replay::Lock;
use crate::schedule::{End, Link as _, PollReport, Request, Schedule, Settings};
use crate::{Scheduler, Shutdown};

const WINDOW: Nanos = 100_000_000;
/// A call that takes longer has waited for the host, and is left out.
const LONGEST_CALL: Nanos = 20_000;

impl Schedulable for () {
    fn set_id(&self, _: Id) {}
}

fn busy_schedule(workers: usize, now: Nanos) -> (Schedule<Link<()>>, Request) {
    let settings = Settings::new(workers, DEFAULT_QUANTUM);
    let mut schedule = Schedule::new(&Policy::default(), &[1.0], settings);
    let request = Request::new(Location::caller());
    (0..workers * JOBS_PER_WORKER).for_each(|_| _ = schedule.admit(now, (), &request));
    (schedule, request)
}

fn spin(time: Nanos) {
    let until = clock::now() + time;
    while clock::now() < until {}
}

/// The mean time of some calls.
#[derive(Default, Clone, Copy)]
struct Calls {
    count: f64,
    time: f64,
}

impl Calls {
    fn time<T>(&mut self, call: impl FnOnce(Nanos) -> T) -> T {
        let (before, start) = (clock::now(), clock::now());
        let result = call(start);
        let time = clock::now().saturating_sub(start);
        if time < LONGEST_CALL {
            self.count += 1.0;
            self.time += time as f64 - start.saturating_sub(before).min(time) as f64;
        }
        result
    }

    fn mean(self) -> f64 {
        self.time / self.count
    }
}

/// The spawns and the visits of one among `workers` threads, whose jobs each spawn the next. The
/// lock is nearly always free, so a call lasts about as long as it holds the lock.
fn calls(workers: usize, size: Nanos) -> (Calls, Calls) {
    let ends = clock::now() + WINDOW;
    let (schedule, request) = busy_schedule(workers, clock::now());
    let schedule = &LockedSchedule::new(schedule, 0, None);
    let work = move |worker| {
        let (link, mut report, mut next) = (schedule.link(worker), PollReport::EMPTY, None);
        let (mut spawns, mut visits) = (Calls::default(), Calls::default());
        while clock::now() < ends {
            next.or_else(|| visits.time(|now| schedule.next(worker, &link, now, &mut report)));
            spin(size);
            spawns.time(|_| schedule.admit((), &request)).expect("there is no limit");
            report.end = Some(End::Finished);
            next = link.with_batch(|batch| batch.next(&link, clock::now(), &mut report));
        }
        (spawns, visits)
    };
    thread::scope(|scope| {
        (1..workers).for_each(|worker| _ = scope.spawn(move || work(worker)));
        work(0)
    })
}

/// Jobs of more than half a quantum come one to a visit, and shorter ones in batches. The
/// difference is what each job adds.
pub fn lock(workers: usize) -> Lock {
    let single = median(|| calls(workers, DEFAULT_QUANTUM * 3 / 5).1.mean());
    let per_report = median(|| match calls(workers, SIZE) {
        (spawns, visits) if spawns.count > 2.0 * visits.count => {
            (visits.mean() - single) / (spawns.count / visits.count - 1.0)
        }
        _ => 0.0,
    });
    let per_report = per_report.clamp(0.0, single);
    Lock {
        per_spawn: median(|| calls(workers, SIZE).0.mean()) as Nanos,
        per_visit: (single - per_report) as Nanos,
        per_report: per_report as Nanos,
        ..Lock::default()
    }
}

/// What the schedule of so many busy workers computes for each job, all on this thread.
pub fn deciding(workers: usize) -> f64 {
    const JOBS: usize = 200_000;
    let (mut schedule, request) = busy_schedule(workers, 0);
    (0..workers).for_each(|worker| _ = schedule.start(worker, 0));
    let start = clock::now();
    for job in 0..JOBS {
        let (worker, now) = (job % workers, job as Nanos * SIZE / workers as Nanos);
        schedule.admit(now, (), &request).expect("there is no limit");
        let (link, mut report) = (schedule.link(worker), PollReport::EMPTY);
        report.end = Some(End::Finished);
        if link.with_batch(|batch| batch.next(link, now, &mut report)).is_none() {
            schedule.stop(worker, now, &mut report);
            schedule.start(worker, now);
        }
    }
    (clock::now() - start) as f64 / JOBS as f64
}

/// Jobs a second on a real scheduler, where each job spawns the next.
pub fn throughput(workers: usize, size: Nanos) -> f64 {
    fn spawn(scheduler: Arc<Scheduler>, size: Nanos, count: Arc<AtomicU64>) {
        scheduler.clone().job().fresh().spawn(async move {
            if size > 0 {
                spin(size);
            }
            count.fetch_add(1, Relaxed);
            spawn(scheduler, size, count);
        });
    }
    let scheduler = Scheduler::builder().workers(workers).build().unwrap();
    // Each chain has its own counts, so that the workers share none.
    let counts: Vec<Arc<AtomicU64>> =
        (0..workers * JOBS_PER_WORKER).map(|_| Arc::default()).collect();
    counts.iter().for_each(|count| spawn(Arc::new(scheduler.clone()), size, Arc::clone(count)));
    let [(start, before), (end, after)] = [WINDOW / 10, WINDOW].map(|pause| {
        thread::sleep(Duration::from_nanos(pause));
        (clock::now(), counts.iter().map(|count| count.load(Relaxed)).sum::<u64>())
    });
    scheduler.shutdown(Shutdown::Cancel).wait();
    (after - before) as f64 * 1e9 / (end - start) as f64
}
