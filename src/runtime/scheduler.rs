//! The handle that programs hold.

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::io::{self, Write};
use std::sync::Arc;

use super::shutdown;
use super::threads::current;
use super::threads::{Owner, Shared, Tunables, with_worker_thread};
use super::{ConfigError, JobBuilder, JoinHandle, Shutdown, SpawnError, Stopping};
use crate::policy::duration::{Exact, excerpt};
use crate::policy::{Policy, check_weight};
use crate::stats::{JobLogger, LoggedSettings, Snapshot};

/// Worker threads that run jobs by a [`Policy`].
///
/// Every job that is accepted finishes, panics or is cancelled exactly once. Its future is dropped
/// exactly once, and its handle then resolves. A panic ends only the job that it happens in.
///
/// Clones are handles to the same workers. Dropping the last one cancels all jobs, unless a
/// [`shutdown`](Self::shutdown) is under way, and blocks while they end. It waits a second for one that is
/// stuck in a poll.
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// use timeshare::{Scheduler, checkpoint};
///
/// let scheduler = Scheduler::builder().policy("tlps:2ms".parse()?).workers(1).build()?;
/// let long = scheduler.spawn(async { loop { checkpoint().await } });
/// let short = scheduler.spawn(async { 42 });
/// assert_eq!(short.await?, 42);
/// assert!(!long.is_finished());
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Scheduler {
    pub(super) owner: Arc<Owner>,
}

impl Scheduler {
    /// The scheduler of the job that calls this. `None` outside a job, or once every other handle
    /// has been dropped.
    pub fn current() -> Option<Self> {
        current::turn()?;
        let owner = with_worker_thread(|thread| thread.shared.owner.upgrade())??;
        Some(Self { owner })
    }

    /// Settings for one job: its class, a size estimate and so on.
    #[inline]
    pub fn job(&self) -> JobBuilder<'_> {
        JobBuilder::new(self.shared())
    }

    /// Runs a future as a job. Inside a job this makes a sub-job. See [`JobBuilder::spawn`].
    #[track_caller]
    pub fn spawn<F>(&self, future: F) -> JoinHandle<F::Output>
    where
        F: Future<Output: Send + 'static> + Send + 'static,
    {
        self.job().spawn(future)
    }

    /// Runs a closure as a job. See [`blocking`](crate::blocking).
    #[track_caller]
    pub fn spawn_blocking<F, T>(&self, closure: F) -> JoinHandle<T>
    where
        F: FnOnce() -> T + Send + 'static,
        T: Send + 'static,
    {
        self.job().spawn_blocking(closure)
    }

    /// Runs a future as a job, if the [limit](crate::Builder::max_ready) on ready jobs allows it.
    ///
    /// # Errors
    /// If it does not, or the scheduler is shut down.
    #[track_caller]
    pub fn try_spawn<F>(&self, future: F) -> Result<JoinHandle<F::Output>, SpawnError>
    where
        F: Future<Output: Send + 'static> + Send + 'static,
    {
        self.job().try_spawn(future)
    }

    /// The policy now in force.
    pub fn policy(&self) -> Policy {
        self.shared().tunables.lock().policy.clone()
    }

    /// Changes the policy while jobs run. Their ages carry over. This sorts all the queued jobs
    /// while the workers wait, so it is not for every request.
    ///
    /// ```
    /// # use timeshare::{Policy, Scheduler};
    /// let scheduler = Scheduler::builder().build()?;
    /// scheduler.set_policy(Policy::ps());
    /// assert_eq!(scheduler.policy(), Policy::ps());
    /// # Ok::<(), timeshare::ConfigError>(())
    /// ```
    pub fn set_policy(&self, policy: Policy) {
        self.shared().set_policy(policy);
    }

    /// Changes a class's weight while jobs run, at the same cost as [`set_policy`](Self::set_policy).
    ///
    /// # Errors
    /// If the class was not declared, or the weight is out of range.
    pub fn set_class_weight(&self, class: &str, weight: f64) -> Result<(), ConfigError> {
        let refuse = |problem| ConfigError::Invalid {
            setting: "set_class_weight",
            problem: format!("class {:?}: {problem}", excerpt(class)),
        };
        check_weight(weight).map_err(refuse)?;
        let index = self.shared().classes.indexes.get(class).copied();
        let index =
            index.ok_or_else(|| refuse("not declared; add it with `Builder::class`".into()))?;
        let mut tunables = self.shared().tunables.lock();
        if std::mem::replace(&mut tunables.class_weights[usize::from(index)], weight) != weight {
            self.shared().recorder.end_logs();
        }
        self.shared().apply(&tunables);
        Ok(())
    }

    /// Gives a [tenant](JobBuilder::tenant) `weight` times the share of an ordinary one, from now
    /// on. The scheduler remembers each weight that is not 1.
    ///
    /// ```
    /// let scheduler = timeshare::Scheduler::builder().build()?;
    /// scheduler.set_tenant_weight("acme", 4.0)?;
    /// assert!(scheduler.set_tenant_weight("acme", 0.0).is_err());
    /// # Ok::<(), timeshare::ConfigError>(())
    /// ```
    ///
    /// # Errors
    /// If the weight does not lie between 0.000001 and 1,000,000.
    pub fn set_tenant_weight(&self, key: impl Hash, weight: f64) -> Result<(), ConfigError> {
        check_weight(weight)
            .map_err(|problem| ConfigError::Invalid { setting: "set_tenant_weight", problem })?;
        let key = self.shared().tenant_keys.hash_one(key);
        self.shared().schedule.with(|schedule, now| schedule.set_tenant_weight(now, key, weight));
        Ok(())
    }

    /// Counts, means and quantiles by class and size, read without stopping the workers.
    pub fn snapshot(&self) -> Snapshot {
        self.shared().snapshot()
    }

    /// Writes a row of CSV for each of the next `max_jobs` jobs that end, on a thread of its own.
    /// `timeshare compare --measured` checks such a log against the theory.
    ///
    /// The log ends sooner if the policy or a class's weight changes, if `writer` fails or falls
    /// 65,536 jobs behind, or at shutdown. It does its own buffering, and never delays a job.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("jobs.csv");
    /// let scheduler = timeshare::Scheduler::builder().build()?;
    /// let log = scheduler.log_jobs(std::fs::File::create(path)?, 100_000)?;
    /// scheduler.spawn(async {}).await?;
    /// assert_eq!(log.finish()?, 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// If the top of the log cannot be written, or its thread cannot be started.
    pub fn log_jobs(
        &self,
        writer: impl Write + Send + 'static,
        max_jobs: u64,
    ) -> io::Result<JobLogger> {
        let shared = self.shared();
        let settings = |tunables: &Tunables| LoggedSettings {
            policy: tunables.policy.to_string(),
            workers: shared.workers,
            quantum: Exact(shared.quantum).to_string(),
            class_weights: tunables.class_weights.clone(),
        };
        // The writer may block, so the settings are not locked while it writes them.
        let written = settings(&shared.tunables.lock());
        let logger = JobLogger::start(writer, max_jobs, shared.event_source(), &written)?;
        let tunables = shared.tunables.lock();
        shared.recorder.add_feed(&logger.feed);
        if settings(&tunables) != written {
            logger.feed.close();
        }
        Ok(logger)
    }

    /// Stops the scheduler, for all its handles. It begins at once; the result tells when it is
    /// over. Calling this again can make a shutdown stricter, but not gentler.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// use timeshare::{Scheduler, Shutdown};
    ///
    /// let scheduler = Scheduler::builder().build()?;
    /// let job = scheduler.spawn(tokio::task::yield_now());
    /// scheduler.shutdown(Shutdown::Drain).await;
    /// assert!(job.await.is_ok());
    /// assert!(scheduler.try_spawn(async {}).is_err());
    /// # Ok(()) }
    /// ```
    pub fn shutdown(&self, how: Shutdown) -> Stopping {
        shutdown::begin(self.shared(), how)
    }

    #[inline]
    fn shared(&self) -> &Arc<Shared> {
        &self.owner.shared
    }
}

impl fmt::Debug for Scheduler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scheduler")
            .field("name", &self.shared().name)
            .field("workers", &self.shared().workers)
            .field("policy", &self.policy())
            .finish_non_exhaustive()
    }
}
