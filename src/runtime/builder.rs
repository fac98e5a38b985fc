//! A scheduler's settings, and starting its threads.

use std::collections::HashMap;
use std::num::NonZero;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{fmt, io, thread};

use tokio::runtime::{Handle, Runtime};

use super::blocking::Pool;
use super::board::{Board, Limit, Phase};
use super::hub::Hub;
use super::monitor::{Monitor, Observer, StallHook};
use super::scheduler::Owner;
use super::shared::{Classes, Rules, Shared};
use super::task::shield;
use super::{ConfigError, Scheduler, Stall, clock, worker};
use crate::policy::duration::{excerpt, from_duration};
use crate::policy::{DEFAULT_QUANTUM, MAX_CLASSES, Policy, check_weight};
use crate::stats::Recorder;

const DEFAULT_CLASS: &str = "default";
const WORKERS: RangeInclusive<usize> = 1..=4096;
const BLOCKING_THREADS: RangeInclusive<usize> = 1..=65_536;
const QUANTA: RangeInclusive<Duration> = Duration::from_micros(1)..=Duration::from_secs(3600);
const SPINS: RangeInclusive<Duration> = Duration::ZERO..=Duration::from_secs(3600);
/// About what it costs to wake a worker again.
const DEFAULT_SPIN: Duration = Duration::from_micros(50);
const STALLS: RangeInclusive<Duration> = Duration::from_millis(1)..=Duration::from_secs(1_000_000);
const NAME_BYTES: RangeInclusive<usize> = 1..=1024;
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
    workers: usize,
    quantum: Duration,
    spin_for: Duration,
    classes: Vec<(String, f64)>,
    max_ready: Option<usize>,
    shed_old_jobs: bool,
    max_blocking_threads: usize,
    stall_after: Option<Duration>,
    on_stall: Option<StallHook>,
    on_worker_start: Option<Arc<dyn Fn(usize) + Send + Sync>>,
    tokio: Option<Handle>,
}

impl Default for Builder {
    fn default() -> Self {
        Self {
            name: "default".to_owned(),
            policy: Policy::default(),
            workers: thread::available_parallelism().map_or(1, NonZero::get).min(*WORKERS.end()),
            quantum: Duration::from_nanos(DEFAULT_QUANTUM),
            spin_for: DEFAULT_SPIN,
            classes: Vec::new(),
            max_ready: None,
            shed_old_jobs: false,
            max_blocking_threads: 512,
            stall_after: None,
            on_stall: None,
            on_worker_start: None,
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
    pub fn workers(mut self, workers: usize) -> Self {
        self.workers = workers;
        self
    }

    /// The longest run before a job gives way to a waiting equal, from 1 µs to an hour. The default
    /// is 100 µs. A job that outranks the running one does not wait for this.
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
    /// they wait for a [pooled thread](Self::max_blocking_threads).
    ///
    /// [`try_spawn`](Scheduler::try_spawn) and the tower layer then fail, and
    /// [`spawn_when_admitted`](crate::JobBuilder::spawn_when_admitted) waits. Plain `spawn` is
    /// never turned away. By default there is no limit.
    pub fn max_ready(mut self, jobs: usize) -> Self {
        self.max_ready = Some(jobs);
        self
    }

    /// At the [limit](Self::max_ready), cancels the oldest queued jobs to make room for a new one:
    /// one for each 64 of the limit. A job is old once it has run for a quantum and for four times
    /// the mean size of those that finished lately. If none is, the new job is turned away. Exempt
    /// jobs are never shed.
    pub fn shed_old_jobs(mut self, shed: bool) -> Self {
        self.shed_old_jobs = shed;
        self
    }

    /// How many [`blocking`](crate::blocking) closures may be under way, each on a pooled thread.
    /// Further ones wait for a thread in order of arrival, however short they are, so keep
    /// [`max_ready`](Self::max_ready) no higher than this. The default is 512.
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
    /// not block. By default stalls go to `tracing` as warnings.
    pub fn on_stall(mut self, hook: impl Fn(&Stall) + Send + Sync + 'static) -> Self {
        self.on_stall = Some(Arc::new(hook));
        self
    }

    /// Runs on each worker thread before its first job, with the worker's number from 0: the place
    /// to pin it to a core or to set its priority. Pooled threads inherit such settings from the
    /// worker that starts them, and then serve any worker.
    pub fn on_worker_start(mut self, hook: impl Fn(usize) + Send + Sync + 'static) -> Self {
        self.on_worker_start = Some(Arc::new(hook));
        self
    }

    /// The tokio runtime whose timers and sockets jobs use. By default it is the one that calls
    /// [`build`](Self::build), or outside any, a small one of the scheduler's own.
    pub fn tokio_handle(mut self, handle: Handle) -> Self {
        self.tokio = Some(handle);
        self
    }

    /// Starts the workers.
    ///
    /// # Errors
    /// If a setting is out of range, or a thread cannot be started.
    pub fn build(self) -> Result<Scheduler, ConfigError> {
        check("name", "a length in bytes of ", self.name.len(), NAME_BYTES)?;
        check("workers", "", self.workers, WORKERS)?;
        check("quantum", "", self.quantum, QUANTA)?;
        check("spin_for", "", self.spin_for, SPINS)?;
        check("max_blocking_threads", "", self.max_blocking_threads, BLOCKING_THREADS)?;
        let default_stall = || LEAST_DEFAULT_STALL.max(self.quantum * QUANTA_PER_DEFAULT_STALL);
        let stall_after = self.stall_after.unwrap_or_else(default_stall);
        check("stall_after", "", stall_after, STALLS)?;
        let limit = self.limit()?;
        let (classes, class_weights) = self.declared_classes()?;
        let (tokio, own_runtime) = self.runtime().map_err(ConfigError::Thread)?;
        // Calibrates the clock now, and not in the first job's sojourn.
        clock::now();

        let (workers, quantum) = (self.workers, from_duration(self.quantum));
        let board = Board::new(&self.policy, &class_weights, workers, quantum, limit);
        let owner = Arc::new_cyclic(|owner| Owner {
            shared: Arc::new(Shared {
                hub: Hub::new(board, from_duration(self.spin_for)),
                recorder: Recorder::new(workers + 1, class_weights.len()),
                pool: Pool::new(self.max_blocking_threads),
                lifecycle: Default::default(),
                rules: Rules { policy: self.policy.clone(), learned: None, class_weights }.into(),
                classes,
                name: self.name.clone(),
                workers,
                quantum,
                built: Instant::now(),
                tokio,
                owner: owner.clone(),
            }),
        });
        if let Err(error) = self.start_threads(&owner.shared, own_runtime, stall_after) {
            owner.shared.hub.close(Phase::Cancelling);
            owner.shared.lifecycle.end();
            return Err(ConfigError::Thread(error));
        }
        Ok(Scheduler { owner })
    }

    fn limit(&self) -> Result<Option<Limit>, ConfigError> {
        let refuse =
            |setting, problem: &str| ConfigError::Invalid { setting, problem: problem.into() };
        match self.max_ready {
            Some(0) => Err(refuse("max_ready", "0 would turn every job away; use 1 or more")),
            Some(ready) => Ok(Some(Limit { ready, shed_old: self.shed_old_jobs })),
            None if self.shed_old_jobs => {
                Err(refuse("shed_old_jobs", "there is no limit to shed at; set max_ready too"))
            }
            None => Ok(None),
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

    fn runtime(&self) -> io::Result<(Handle, Option<Runtime>)> {
        if let Some(host) = self.tokio.clone().or_else(|| Handle::try_current().ok()) {
            return Ok((host, None));
        }
        let own = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        Ok((own.handle().clone(), Some(own)))
    }

    fn start_threads(
        self,
        shared: &Arc<Shared>,
        own_runtime: Option<Runtime>,
        stall_after: Duration,
    ) -> io::Result<()> {
        let named = |role: &str| thread::Builder::new().name(format!("timeshare-{role}"));
        if let Some(runtime) = own_runtime {
            let shared = Arc::clone(shared);
            named("io").spawn(move || runtime.block_on(shared.lifecycle.over()))?;
        }
        for index in 0..self.workers {
            let (shared, hook) = (Arc::clone(shared), self.on_worker_start.clone());
            named(&index.to_string()).spawn(move || {
                shield(|| hook.into_iter().for_each(|hook| hook(index)));
                worker::work(&shared, index);
            })?;
        }
        let mut monitor = Monitor {
            shared: Arc::clone(shared),
            inspect_every: stall_after / 2,
            on_stall: self.on_stall,
            observers: observers(),
            ranked_from: 0,
        };
        // So that every counter is there, at zero, by the time that a job can be spawned.
        monitor.publish();
        named("watch").spawn(move || monitor.run()).map(drop)
    }
}

/// Who is given a snapshot at the start, each second while jobs run, when they pause, and at the end.
fn observers() -> Vec<Observer> {
    vec![
        #[cfg(feature = "prometheus")]
        {
            let publisher = crate::stats::prometheus::Publisher::new();
            Box::new(move |snapshot| publisher.publish(snapshot))
        },
    ]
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
