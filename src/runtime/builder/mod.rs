//! A scheduler's settings.

use std::collections::HashMap;
use std::num::NonZero;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, thread};

use tokio::runtime::Handle;

use super::quota::QuotaWatch;
use super::stall::StallHook;
use super::threads::Classes;
use super::{ConfigError, Scheduler, Stall};
use crate::policy::duration::{excerpt, from_duration};
use crate::policy::{DEFAULT_QUANTUM, MAX_CLASSES, NEVER, Policy, check_weight};
use crate::schedule::{Limits, Settings};
use crate::stats::{JobEnd, JobEndHook};

mod global;
mod start;

pub(super) use global::global;

const DEFAULT_CLASS: &str = "default";
const WORKERS: RangeInclusive<usize> = 1..=4096;
const BLOCKING_THREADS: RangeInclusive<usize> = 1..=65_536;
const QUANTA: RangeInclusive<Duration> = Duration::from_micros(1)..=Duration::from_secs(3600);
const SPINS: RangeInclusive<Duration> = Duration::ZERO..=Duration::from_secs(3600);
/// About what it costs to wake a worker again.
const DEFAULT_SPIN: Duration = Duration::from_micros(50);
const STALLS: RangeInclusive<Duration> = Duration::from_millis(1)..=Duration::from_secs(1_000_000);
const NAME_BYTES: RangeInclusive<usize> = 1..=1024;
const HANDOFFS: RangeInclusive<usize> = 0..=65_536;
const GRACES: RangeInclusive<Duration> = Duration::from_micros(10)..=Duration::from_secs(3600);
const STACKS: RangeInclusive<usize> = 64 << 10..=1 << 31;
/// As a main thread has on Linux. Only the pages that are used cost memory.
const DEFAULT_STACK: usize = 8 << 20;
/// Longer than a busy host usually keeps a thread off its core.
const LEAST_DEFAULT_STALL: Duration = Duration::from_millis(50);
const QUANTA_PER_DEFAULT_STALL: u32 = 100;

/// Settings for a [`Scheduler`]. They are checked by [`build`](Self::build).
///
/// ```
/// use timeshare::Scheduler;
///
/// let scheduler = Scheduler::builder()
///     .policy("mldps:9,1ms,1".parse()?)
///     .workers(2)
///     .class("api", 4.0)
///     .max_ready(1000)
///     .build()?;
/// assert_eq!(scheduler.snapshot().class("api").unwrap().weight(), 4.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use = "nothing starts until the scheduler is built"]
pub struct Builder {
    name: String,
    policy: Policy,
    workers: Option<usize>,
    quantum: Duration,
    spin_for: Duration,
    classes: Vec<(String, f64)>,
    max_ready: Option<usize>,
    admit_by_delay: bool,
    shed_old_jobs: bool,
    max_handoffs: Option<usize>,
    handoff_after: Duration,
    demote_overruns: bool,
    pace_to_quota: bool,
    root: PathBuf,
    stack_size: usize,
    max_blocking_threads: usize,
    stall_after: Option<Duration>,
    on_stall: Option<StallHook>,
    on_job_end: Option<JobEndHook>,
    on_worker_start: Option<Arc<dyn Fn(usize) + Send + Sync>>,
    on_thread_start: Option<Arc<dyn Fn() + Send + Sync>>,
    tokio: Option<Handle>,
}

impl Scheduler {
    /// Settings for a new scheduler.
    pub fn builder() -> Builder {
        Builder::default()
    }
}

impl Default for Builder {
    fn default() -> Self {
        Self {
            name: "default".to_owned(),
            policy: Policy::default(),
            workers: None,
            quantum: Duration::from_nanos(DEFAULT_QUANTUM),
            spin_for: DEFAULT_SPIN,
            classes: Vec::new(),
            max_ready: None,
            admit_by_delay: false,
            shed_old_jobs: false,
            max_handoffs: None,
            handoff_after: Duration::from_nanos(Settings::DEFAULT_GRACE),
            demote_overruns: false,
            pace_to_quota: false,
            root: "/".into(),
            stack_size: DEFAULT_STACK,
            max_blocking_threads: 512,
            stall_after: None,
            on_stall: None,
            on_job_end: None,
            on_worker_start: None,
            on_thread_start: None,
            tokio: None,
        }
    }
}

impl Builder {
    /// Names the scheduler in metrics and reports. The default is `default`.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = name.into();
        self
    }

    /// The policy, in place of [`Policy::default`].
    pub fn policy(mut self, policy: Policy) -> Self {
        self.policy = policy;
        self
    }

    /// How many jobs run at once, from 1 to 4,096. The default is one for each core.
    ///
    /// Setting this promises a fixed set of threads, so it turns handoff off unless
    /// [`max_handoffs`](Self::max_handoffs) or [`demote_overruns`](Self::demote_overruns) asks for it.
    /// A warning says so at the first [`Stall`].
    pub fn workers(mut self, workers: usize) -> Self {
        self.workers = Some(workers);
        self
    }

    /// How long a job runs before it gives way to a waiting equal, from 1 µs to an hour. The default
    /// is 100 µs. A closure's turn is five times as long. A job that outranks the running one does
    /// not wait for the turn to end.
    pub fn quantum(mut self, quantum: Duration) -> Self {
        self.quantum = quantum;
        self
    }

    /// How long an idle worker keeps looking for work before it sleeps, up to an hour. Only one does
    /// so at a time. The default is 50 µs.
    ///
    /// With a core to spare, a time longer than the gaps between jobs trades CPU for latency. That
    /// matters most on a virtual machine, whose host gives a core that sleeps to another guest.
    pub fn spin_for(mut self, time: Duration) -> Self {
        self.spin_for = time;
        self
    }

    /// Declares a class, or changes the weight of one. Under `dps`, `mldps` (the default policy is
    /// one) and `psbs`, each of its jobs gets a share in proportion to `weight`, which lies between
    /// 0.000001 and 1,000,000. The class `default` is always there, with weight 1 unless it is
    /// declared. There may be 1,024 others.
    pub fn class(mut self, name: impl Into<String>, weight: f64) -> Self {
        self.classes.push((name.into(), weight));
        self
    }

    /// Turns jobs away while this many are queued or running. Parked jobs do not count, unless
    /// they wait for a [pooled thread](Self::max_blocking_threads). Nor do those that are asleep in a
    /// call that was [handed off](Self::max_handoffs).
    ///
    /// [`try_spawn`](Scheduler::try_spawn) and the tower layer then fail, and
    /// [`spawn_when_admitted`](crate::JobBuilder::spawn_when_admitted) waits. Plain `spawn` is
    /// never turned away, nor is an [essential](crate::JobBuilder::essential) job. By default there is
    /// no limit. [`admit_by_delay`](Self::admit_by_delay) finds one by itself.
    ///
    /// A job and its sub-jobs count as one against other jobs. A [tenant](crate::JobBuilder::tenant)
    /// that has less than its share of the limit, or no job at all, is still admitted, so the total can
    /// pass the limit until the others' jobs have ended.
    pub fn max_ready(mut self, jobs: usize) -> Self {
        self.max_ready = Some(jobs);
        self
    }

    /// Turns jobs away under overload, with no number to choose. Off by default.
    ///
    /// Once a queue has stood for a few tenths of a second and gone on growing, it is held to 20 ms
    /// of work, or to 32 jobs and two for each worker if that is more. One long job or one burst
    /// does not set this off. The same jobs are turned away as at [`max_ready`](Self::max_ready),
    /// with [`SpawnError::Overloaded`](crate::SpawnError::Overloaded), and are accepted again as soon
    /// as there is room.
    ///
    /// ```
    /// let scheduler = timeshare::Scheduler::builder().admit_by_delay(true).build()?;
    /// assert!((0..1000).all(|_| scheduler.try_spawn(async {}).is_ok()));
    /// # Ok::<(), timeshare::ConfigError>(())
    /// ```
    pub fn admit_by_delay(mut self, admit: bool) -> Self {
        self.admit_by_delay = admit;
        self
    }

    /// At the [limit](Self::max_ready), cancels the oldest queued job to make room for a new one.
    /// A job is old once it has run for a quantum and for four times the mean size of those that
    /// finished lately. If none is, the new job is turned away. Exempt and essential jobs are never
    /// shed, and shedding throws away at most a quarter of the work. A [foreseen](crate::JobBuilder::kind)
    /// long call that has not started goes first, since it has used nothing.
    pub fn shed_old_jobs(mut self, shed: bool) -> Self {
        self.shed_old_jobs = shed;
        self
    }

    /// How many polls may go on beside the workers, up to 65,536. 0 turns handoff off.
    ///
    /// A poll that should have given way to a waiting job, and has not, is an *overrun*. Its worker
    /// is then *handed off* to a spare thread, and the poll finishes on the thread that it has. So
    /// code with no checkpoints delays other jobs by about a millisecond, and not by its own length.
    /// Past this bound, jobs wait for the poll, unless they are essential or of a kind that is always
    /// short.
    ///
    /// With handoff the scheduler also learns which [kinds](crate::JobBuilder::kind) of job make such
    /// long calls. Those wait their turn unstarted, and about as many compute as there are workers.
    ///
    /// Two spare threads are kept ready, one more for every eight workers, and six more beside long
    /// calls. A thread whose overrun has ended becomes a spare, and those that are not needed end
    /// after about ten seconds. A short job that is slow only because its thread is new calls for no
    /// more threads.
    ///
    /// A closure that blocks counts too, so the default is 768: one for each of the
    /// [closures' threads](Self::max_blocking_threads), and 256 more. It is 0 if [`workers`](Self::workers) or
    /// [`on_worker_start`](Self::on_worker_start) is set.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let scheduler = timeshare::Scheduler::builder().workers(1).max_handoffs(8).build()?;
    /// let (send, receive) = std::sync::mpsc::channel();
    /// let stuck = scheduler.spawn(async move { receive.recv() }); // blocks its thread
    /// scheduler.spawn(async move { send.send(42) });
    /// assert_eq!(stuck.await??, 42);
    /// # Ok(()) }
    /// ```
    pub fn max_handoffs(mut self, polls: usize) -> Self {
        self.max_handoffs = Some(polls);
        self
    }

    /// How long a poll must have lasted before it can be [handed off](Self::max_handoffs), from
    /// 10 µs to an hour. The default is 1 ms. Keep it above the size of the jobs that are to be fast.
    pub fn handoff_after(mut self, time: Duration) -> Self {
        self.handoff_after = time;
        self
    }

    /// Also lowers the priority of a thread whose poll is [handed off](Self::max_handoffs), so that
    /// it gets only the CPU that nothing else wants. Off by default; asking for it asks for handoff.
    ///
    /// It needs Linux, and no privileges. Where the system refuses, handoff goes on and one warning
    /// says so. A demoted thread cannot get its priority back, so it runs only long calls from then on,
    /// and a closure keeps the low priority until it returns. A thread that it starts inherits the low
    /// priority for good, so start pools such as rayon's beforehand.
    pub fn demote_overruns(mut self, demote: bool) -> Self {
        self.demote_overruns = demote;
        self
    }

    /// Holds old jobs back so that the process stays within its container's CPU quota, and the kernel
    /// does not stop young jobs with them. Off by default. With no quota it does nothing.
    ///
    /// A job is old once it has had 4 ms of CPU time. It then waits in the queue whenever the process
    /// has used 90% of the quota. A call that has no checkpoints *rests* for up to 100 ms at a time,
    /// in a handler for `SIGURG`, and keeps any lock that it holds meanwhile. Where that is not safe,
    /// or the signal is taken, calls do not rest and one warning says so.
    /// [The manual](crate::manual::overload#cpu-quotas) has the details.
    ///
    /// ```
    /// let scheduler = timeshare::Scheduler::builder().pace_to_quota(true).build()?;
    /// assert!(scheduler.snapshot().quota().paced.is_zero());
    /// # Ok::<(), timeshare::ConfigError>(())
    /// ```
    pub fn pace_to_quota(mut self, pace: bool) -> Self {
        self.pace_to_quota = pace;
        self
    }

    /// For tests: looks for the control group's files in a folder that stands for `/`.
    #[doc(hidden)]
    pub fn read_quota_under(mut self, root: impl Into<PathBuf>) -> Self {
        self.root = root.into();
        self
    }

    /// The stack of every thread that runs jobs, in bytes, from 64 KiB to 2 GiB. The default is 8 MiB.
    pub fn stack_size(mut self, bytes: usize) -> Self {
        self.stack_size = bytes;
        self
    }

    /// How many [`blocking`](crate::blocking) closures may be under way, each on a pooled thread.
    /// Further ones wait for a thread by the policy, their tenants and their kinds' usual sizes. The
    /// default is 512.
    pub fn max_blocking_threads(mut self, threads: usize) -> Self {
        self.max_blocking_threads = threads;
        self
    }

    /// A poll is reported as a [`Stall`] once it has run for between this and half as much again.
    /// The default is 50 ms or 100 quanta, whichever is longer.
    pub fn stall_after(mut self, time: Duration) -> Self {
        self.stall_after = Some(time);
        self
    }

    /// Hears of each [`Stall`] while it is still running, on a thread that is not a worker. It must
    /// not block. By default stalls go to `tracing`.
    pub fn on_stall(mut self, hook: impl Fn(&Stall) + Send + Sync + 'static) -> Self {
        self.on_stall = Some(Arc::new(hook));
        self
    }

    /// Hears of each job that ends, however it ends, on a thread of its own and about 10 ms later.
    ///
    /// A slow hook delays no job. Once it is 65,536 jobs behind, it misses further ones, which are
    /// counted in [`events_dropped`](crate::stats::Counts::events_dropped). A shutdown waits up to
    /// half a second for it to catch up. If it panics, it is still called for the next job.
    ///
    /// While no job ends, its thread sleeps with no timer, and the next job to end wakes it with one
    /// system call. With no hook and no job log, there is no such thread and no queue.
    ///
    /// ```
    /// use timeshare::{Scheduler, stats::Outcome};
    ///
    /// let (ended, endings) = std::sync::mpsc::channel();
    /// let scheduler = Scheduler::builder()
    ///     .on_job_end(move |job| _ = ended.send((job.class.to_owned(), job.outcome)))
    ///     .build()?;
    /// scheduler.spawn(async {});
    /// assert_eq!(endings.recv()?, ("default".to_owned(), Outcome::Finished));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn on_job_end(mut self, hook: impl Fn(&JobEnd<'_>) + Send + Sync + 'static) -> Self {
        self.on_job_end = Some(Arc::new(hook));
        self
    }

    /// Runs on each worker thread before its first job, with the worker's number from 0: the place
    /// to pin it to a core or to set its priority. Pooled threads inherit such settings from the
    /// worker that starts them, and then serve any worker.
    ///
    /// Like [`workers`](Self::workers), this turns handoff off unless it is asked for. With handoff
    /// it also runs on each spare thread that takes a worker over, and on those that make long calls.
    /// Beside overruns that can happen for every job, so keep it quick, and use
    /// [`on_thread_start`](Self::on_thread_start) for work that each thread needs once.
    pub fn on_worker_start(mut self, hook: impl Fn(usize) + Send + Sync + 'static) -> Self {
        self.on_worker_start = Some(Arc::new(hook));
        self
    }

    /// Runs first on every thread that runs jobs: workers, spares and closures' threads.
    pub fn on_thread_start(mut self, hook: impl Fn() + Send + Sync + 'static) -> Self {
        self.on_thread_start = Some(Arc::new(hook));
        self
    }

    /// The tokio runtime whose timers and sockets jobs use. By default it is the one that calls
    /// [`build`](Self::build), or outside any, a small one of the scheduler's own.
    pub fn tokio_handle(mut self, handle: Handle) -> Self {
        self.tokio = Some(handle);
        self
    }

    /// Starts the workers. The first call in a process also calibrates a clock, which can keep the
    /// calling thread busy for up to 200 ms.
    ///
    /// # Errors
    /// If a setting is out of range, or a thread cannot be started.
    pub fn build(self) -> Result<Scheduler, ConfigError> {
        check("name", "a length in bytes of ", self.name.len(), NAME_BYTES)?;
        let workers = self.workers.unwrap_or_else(|| self.default_workers().min(*WORKERS.end()));
        check("workers", "", workers, WORKERS)?;
        check("quantum", "", self.quantum, QUANTA)?;
        check("spin_for", "", self.spin_for, SPINS)?;
        check("max_blocking_threads", "", self.max_blocking_threads, BLOCKING_THREADS)?;
        check("stall_after", "", self.stall_time(), STALLS)?;
        check("max_handoffs", "", self.allowed_handoffs(), HANDOFFS)?;
        check("handoff_after", "", self.handoff_after, GRACES)?;
        check("stack_size", "", self.stack_size, STACKS)?;
        if self.demote_overruns && self.allowed_handoffs() == 0 {
            return Err(invalid("demote_overruns", "it needs handoff; raise max_handoffs from 0"));
        }
        let settings = Settings {
            workers,
            quantum: from_duration(self.quantum),
            limits: self.limits()?,
            max_handoffs: self.allowed_handoffs(),
            grace: if self.allowed_handoffs() > 0 {
                from_duration(self.handoff_after)
            } else {
                NEVER
            },
        };
        let (classes, class_weights) = self.declared_classes()?;
        self.start(settings, classes, class_weights).map_err(ConfigError::Thread)
    }

    fn default_workers(&self) -> usize {
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        if self.pace_to_quota { QuotaWatch::paced_workers(self.root.clone(), cores) } else { cores }
    }

    fn stall_time(&self) -> Duration {
        let default = || LEAST_DEFAULT_STALL.max(self.quantum * QUANTA_PER_DEFAULT_STALL);
        self.stall_after.unwrap_or_else(default)
    }

    fn allowed_handoffs(&self) -> usize {
        let is_off = self.setting_that_ends_handoff().is_some();
        self.max_handoffs.unwrap_or(if is_off { 0 } else { Settings::DEFAULT_HANDOFFS })
    }

    /// A setting that promises a fixed set of threads, if nothing was said about handoff.
    fn setting_that_ends_handoff(&self) -> Option<&'static str> {
        let workers = self.workers.map(|_| "workers");
        let setting = workers.or(self.on_worker_start.as_ref().map(|_| "on_worker_start"));
        setting.filter(|_| self.max_handoffs.is_none() && !self.demote_overruns)
    }

    fn limits(&self) -> Result<Limits, ConfigError> {
        let Self { max_ready, admit_by_delay: by_delay, shed_old_jobs: shed_old, .. } = *self;
        match max_ready {
            Some(0) => Err(invalid("max_ready", "0 would turn every job away; use 1 or more")),
            None if shed_old && !by_delay => Err(invalid(
                "shed_old_jobs",
                "there is no limit to shed at; set max_ready too, or admit_by_delay",
            )),
            _ => Ok(Limits { max_ready, by_delay, shed_old }),
        }
    }

    fn declared_classes(&self) -> Result<(Classes, Vec<f64>), ConfigError> {
        let mut classes = Classes { names: Vec::new(), indexes: HashMap::new() };
        let mut weights = Vec::new();
        for (name, weight) in [(DEFAULT_CLASS.to_owned(), 1.0)].iter().chain(&self.classes) {
            check("class", "a name's length in bytes of ", name.len(), NAME_BYTES)?;
            check_weight(*weight).map_err(|problem| ConfigError::Invalid {
                setting: "class",
                problem: format!("{:?}: {problem}", excerpt(name)),
            })?;
            if let Some(&index) = classes.indexes.get(name) {
                weights[usize::from(index)] = *weight;
                continue;
            }
            check("class", "a number of classes of ", weights.len(), 0..=MAX_CLASSES)?;
            classes.indexes.insert(name.clone(), weights.len() as u16);
            classes.names.push(name.clone());
            weights.push(*weight);
        }
        Ok((classes, weights))
    }
}

fn invalid(setting: &'static str, problem: &str) -> ConfigError {
    ConfigError::Invalid { setting, problem: problem.to_owned() }
}

fn check<T: PartialOrd + fmt::Debug>(
    setting: &'static str,
    what: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), ConfigError> {
    if range.contains(&value) {
        return Ok(());
    }
    let (least, most) = range.into_inner();
    let problem = format!("{what}{value:?} is out of range; use {least:?} to {most:?}");
    Err(ConfigError::Invalid { setting, problem })
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("name", &self.name)
            .field("policy", &self.policy)
            .field("workers", &self.workers)
            .field("quantum", &self.quantum)
            .field("classes", &self.classes)
            .finish_non_exhaustive()
    }
}
