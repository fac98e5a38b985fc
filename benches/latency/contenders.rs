//! Ways to run CPU jobs on one core, each set up as an expert would.

use std::ops::Range;
use std::sync::mpsc::Sender;
use std::thread;
use std::time::{Duration, Instant};

use futures::StreamExt;
use futures::channel::mpsc::unbounded;
use timeshare::{Policy, Scheduler};
use tokio::runtime::Runtime;

/// A longer gap between two readings of the clock means that the thread was off its core.
const OFF_CORE: Duration = Duration::from_micros(5);
/// How often a job gives way where the executor, and not the job, decides who is next.
const FINE: Duration = Duration::from_micros(10);
const AWAKE: Duration = Duration::from_millis(50);

#[derive(Debug, Clone)]
pub enum Contender {
    Tokio,
    /// Looks for new jobs at every switch, and so runs each one's first slice before any other.
    TokioYielding(Duration),
    /// The same with tokio's own settings, which look for new jobs less often.
    UntunedTokioYielding(Duration),
    SpawnBlocking,
    /// Told which jobs are short. Those run first come, first served; the long ones' thread has the
    /// lowest priority.
    TwoRuntimes,
    /// Told which jobs are short, and has a queue for them with 1,000 times the share.
    Clockworker,
    /// With every setting at its default.
    Timeshare,
    /// The same, for jobs that have no checkpoint.
    Handoff,
    Demotion,
    /// With a policy for these sizes, and a worker that stays awake between jobs.
    TunedTimeshare(Policy),
}

/// One job to run, and where to say when it finished.
pub struct Request {
    pub index: usize,
    pub size: Duration,
    pub is_short: bool,
    pub finished: Sender<Finish>,
}

pub struct Finish {
    pub index: usize,
    pub at: Instant,
    /// When the job held its thread, but the thread was off its core.
    pub gaps: Vec<Range<Instant>>,
}

impl Request {
    /// Uses `size` of CPU, and awaits `pause` after each `interval` of it. Time off the core does
    /// not count, or the contenders that leave slicing to the OS would do less work.
    async fn burn<F: Future<Output = ()>>(self, interval: Duration, pause: impl Fn() -> F) {
        let (mut last, mut ran, mut next_pause) = (Instant::now(), Duration::ZERO, interval);
        let mut gaps = Vec::new();
        while ran < self.size {
            if ran >= next_pause {
                next_pause += interval;
                pause().await;
                last = Instant::now();
            }
            let now = Instant::now();
            match now - last {
                step if step < OFF_CORE => ran += step,
                _ => gaps.push(last..now),
            }
            last = now;
        }
        self.finished.send(Finish { index: self.index, at: last, gaps }).unwrap();
    }

    fn burn_without_pause(self) -> impl Future<Output = ()> {
        self.burn(Duration::MAX, async || {})
    }
}

/// Where threads cannot be pinned, the contenders with several threads get more than one core.
pub fn pin_to_core(index: usize) {
    let cores = core_affinity::get_core_ids().unwrap_or_default();
    static ALL: std::sync::OnceLock<Vec<core_affinity::CoreId>> = std::sync::OnceLock::new();
    if let Some(&core) = ALL.get_or_init(|| cores).get(index) {
        core_affinity::set_for_current(core);
    }
}

fn pin_worker() {
    pin_to_core(1);
}

fn tokio_runtime(on_start: fn()) -> Runtime {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    builder.worker_threads(1).global_queue_interval(1).on_thread_start(on_start).build().unwrap()
}

fn pin_lowly_worker() {
    pin_worker();
    #[cfg(target_os = "linux")]
    rustix::process::nice(19).unwrap();
}

impl Contender {
    pub fn name(&self) -> String {
        match self {
            Self::Tokio => "tokio".into(),
            Self::TokioYielding(interval) => format!("tokio, yield_now every {interval:?}"),
            Self::UntunedTokioYielding(interval) => {
                format!("the same, untuned, every {interval:?}")
            }
            Self::SpawnBlocking => "spawn_blocking".into(),
            Self::TwoRuntimes => "two runtimes, told sizes".into(),
            Self::Clockworker => "clockworker, told sizes".into(),
            Self::Timeshare => "timeshare default".into(),
            Self::Handoff => "timeshare, handoff".into(),
            Self::Demotion => "timeshare, demote_overruns".into(),
            Self::TunedTimeshare(policy) if *policy == Policy::default() => {
                "timeshare default, awake".into()
            }
            Self::TunedTimeshare(policy) => format!("timeshare {policy}, awake"),
        }
    }

    /// Starts the executor. Dropping the function stops it.
    pub fn start(&self) -> Box<dyn Fn(Request)> {
        match self.clone() {
            Self::Tokio => {
                let runtime = tokio_runtime(pin_worker);
                Box::new(move |job| drop(runtime.spawn(job.burn_without_pause())))
            }
            Self::TokioYielding(interval) => {
                let runtime = tokio_runtime(pin_worker);
                Box::new(move |job| drop(runtime.spawn(job.burn(interval, tokio::task::yield_now))))
            }
            Self::UntunedTokioYielding(interval) => {
                let mut builder = tokio::runtime::Builder::new_multi_thread();
                let runtime =
                    builder.worker_threads(1).on_thread_start(pin_worker).build().unwrap();
                Box::new(move |job| drop(runtime.spawn(job.burn(interval, tokio::task::yield_now))))
            }
            Self::SpawnBlocking => {
                let runtime = tokio_runtime(pin_worker);
                let run = |job: Request| futures::executor::block_on(job.burn_without_pause());
                Box::new(move |job| drop(runtime.spawn_blocking(move || run(job))))
            }
            Self::TwoRuntimes => {
                let (short, long) = (tokio_runtime(pin_worker), tokio_runtime(pin_lowly_worker));
                Box::new(move |job| match job.is_short {
                    true => drop(short.spawn(job.burn_without_pause())),
                    false => drop(long.spawn(job.burn(10 * FINE, tokio::task::yield_now))),
                })
            }
            Self::Clockworker => start_clockworker(),
            Self::Timeshare => start_timeshare(Scheduler::builder(), FINE),
            Self::Handoff => start_timeshare(Scheduler::builder(), Duration::MAX),
            Self::Demotion => {
                start_timeshare(Scheduler::builder().demote_overruns(true), Duration::MAX)
            }
            Self::TunedTimeshare(policy) => {
                start_timeshare(Scheduler::builder().policy(policy).spin_for(AWAKE), FINE)
            }
        }
    }

    pub fn policy(&self) -> Option<Policy> {
        match self {
            Self::Timeshare => Some(Policy::default()),
            Self::TunedTimeshare(policy) => Some(policy.clone()),
            _ => None,
        }
    }
}

/// Built on the workers' core, so that it has one worker and all its threads stay there.
fn start_timeshare(builder: timeshare::Builder, interval: Duration) -> Box<dyn Fn(Request)> {
    let build = thread::spawn(|| (pin_worker(), builder.build().unwrap()).1);
    let scheduler = build.join().unwrap();
    Box::new(move |job| drop(scheduler.spawn(job.burn(interval, timeshare::checkpoint))))
}

/// Clockworker takes jobs only on its own thread, so a task in the short queue receives them.
fn start_clockworker() -> Box<dyn Fn(Request)> {
    let (requests, mut received) = unbounded::<Request>();
    thread::spawn(move || {
        pin_worker();
        let builder = clockworker::ExecutorBuilder::new().with_queue(0_u8, 1000).with_queue(1, 1);
        let executor = builder.with_min_slice(FINE).with_sched_latency(10 * FINE).build().unwrap();
        let [intake, short, long] = [0, 0, 1].map(|queue| executor.queue(queue).unwrap());
        let receiving = intake.spawn(async move {
            while let Some(job) = received.next().await {
                match job.is_short {
                    true => short.spawn_detached(job.burn_without_pause()),
                    false => long.spawn_detached(job.burn(FINE, futures_lite::future::yield_now)),
                }
            }
        });
        _ = futures::executor::block_on(executor.run_until(receiving));
    });
    Box::new(move |job| requests.unbounded_send(job).unwrap())
}
