//! Spawning one job.

use std::future::poll_fn;
use std::hash::{BuildHasher, Hash};
use std::panic::Location;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use tokio::task::coop;

use super::threads::task;
use super::threads::{Shared, running_job_of};
use super::{JoinHandle, SpawnError, blocking};
use crate::policy::Nanos;
use crate::policy::duration::{MAX_SECONDS, excerpt, from_duration, from_seconds};
use crate::schedule::{Kind, Refusal, Request, Ticket, WhenFull};

/// One job's settings, from [`Scheduler::job`](crate::Scheduler::job).
///
/// A job that is spawned inside another job of the same scheduler is a *sub-job*. It has its
/// parent's class and tenant, and the two have one age and one share between them, so fanning out
/// buys nothing while others wait. Sub-jobs still run side by side on workers that nobody else
/// wants. A job that is given another class or tenant, an age or an exemption stands alone. One that
/// is made [`fresh`](Self::fresh) takes nothing from its parent.
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let scheduler = timeshare::Scheduler::builder().class("api", 4.0).build()?;
/// assert_eq!(scheduler.job().class("api").spawn(async { 42 }).await?, 42);
/// assert_eq!(scheduler.snapshot().class("api").unwrap().counts().finished, 1);
/// # Ok(()) }
/// ```
#[must_use = "nothing runs until the job is spawned"]
pub struct JobBuilder<'a> {
    shared: &'a Arc<Shared>,
    pub(super) request: Request,
    /// The name of a class that was not declared.
    unknown_class: Option<String>,
    /// In place of the caller's own location.
    site: Option<&'static Location<'static>>,
}

impl<'a> JobBuilder<'a> {
    #[inline]
    pub(super) fn new(shared: &'a Arc<Shared>) -> Self {
        Self { shared, request: Request::new(Location::caller()), unknown_class: None, site: None }
    }

    /// Puts the job in a class that was [declared](crate::Builder::class), and not in `default`.
    /// With any other name the job is rejected.
    pub fn class(mut self, name: impl AsRef<str>) -> Self {
        let name = name.as_ref();
        self.request.class = self.shared.classes.indexes.get(name).copied();
        self.unknown_class = self.request.class.is_none().then(|| excerpt(name));
        self
    }

    /// Says which jobs are alike in size. By default those are the jobs of one class that are spawned
    /// at one place, by parents of one kind.
    ///
    /// Where [handoff](crate::Builder::max_handoffs) is on, the scheduler learns which kinds make
    /// *long calls*: polls that compute for milliseconds with no checkpoint. Such jobs wait their
    /// turn unstarted. Give a kind where one place spawns both short jobs and long ones, and you can
    /// tell which is which. The job's class and the order of magnitude of its
    /// [`estimate`](Self::estimate) are a part of any kind. Only hashes are kept, in a table of 4,096.
    ///
    /// If a kind's jobs always await equally often before their long call, a job waits its turn just
    /// before that call. Otherwise it waits at its start, and goes to the front after each await.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let scheduler = timeshare::Scheduler::builder().build()?;
    /// let text = "a small text";
    /// let job = scheduler.job().kind(("count words", text.len().ilog2()));
    /// assert_eq!(job.spawn(async { text.split(' ').count() }).await?, 3);
    /// # Ok(()) }
    /// ```
    pub fn kind(mut self, key: impl Hash) -> Self {
        self.request.kind = Some(Kind::of(key));
        self
    }

    /// The time that the job is expected to run for. `srpt` and `psbs` order jobs by it, and there a
    /// sub-job goes by its parent's. Its order of magnitude is also a part of the job's
    /// [kind](Self::kind), and stands for the size of a long call until that has been measured.
    pub fn estimate(mut self, size: Duration) -> Self {
        self.request.estimate = Some(within_limit(size));
        self
    }

    /// Starts the job at this age, as for work that has already had that much CPU elsewhere.
    pub fn age(mut self, age: Duration) -> Self {
        self.request.age = Some(within_limit(age));
        self
    }

    /// Exempts a critical job from ageing: the policy treats it as new however long it runs. It
    /// still shares with the young jobs, and so delays them.
    pub fn exempt(mut self) -> Self {
        self.request.exempt = true;
        self
    }

    /// Gives the job an age and a share of its own, even if it is spawned inside another job. Use
    /// it for independent work, such as each connection that an accepting job takes.
    pub fn fresh(mut self) -> Self {
        self.request.fresh = true;
        self
    }

    /// Cancels the job if it has not finished this long after its spawn, whether it is queued,
    /// running or parked. A running job ends at its next checkpoint or pending await. Sub-jobs do
    /// not inherit the limit; [attach](Self::attached) them to end them with the job.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let scheduler = timeshare::Scheduler::builder().build()?;
    /// let job = scheduler.job().timeout(std::time::Duration::from_millis(5));
    /// assert!(job.spawn(std::future::pending::<()>()).await.unwrap_err().is_timeout());
    /// assert_eq!(scheduler.snapshot().counts().timed_out, 1);
    /// # Ok(()) }
    /// ```
    pub fn timeout(mut self, limit: Duration) -> Self {
        self.request.time_limit = Some(within_limit(limit));
        self
    }

    /// Says whose share the job uses, such as a customer's or a user's. Sub-jobs inherit it.
    ///
    /// Tenants that want more CPU than there is get equal shares, or shares by their
    /// [weights](crate::Scheduler::set_tenant_weight), however many jobs they send. Within a tenant
    /// the policy applies. The jobs that name no tenant count as one more. A share that one tenant
    /// does not use goes to the others.
    ///
    /// Keys need no declaring, and are forgotten within a second of their last job. Only a key's
    /// hash is kept, so use one type for each: `7_u32` and `7_u64` are two tenants.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let scheduler = timeshare::Scheduler::builder().build()?;
    /// assert_eq!(scheduler.job().tenant("acme").spawn(async { 42 }).await?, 42);
    /// # Ok(()) }
    /// ```
    pub fn tenant(mut self, key: impl Hash) -> Self {
        self.request.tenant = Some(self.shared.tenant_keys.hash_one(key));
        self
    }

    /// Marks a job, such as a health check, that is never refused or shed for overload. Nor are its
    /// sub-jobs. It runs by the policy like any other, and shutdown still turns it away.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let scheduler = timeshare::Scheduler::builder().max_ready(1).build()?;
    /// scheduler.spawn(async { loop { timeshare::checkpoint().await } });
    /// assert!(scheduler.try_spawn(async {}).is_err());
    /// assert!(scheduler.job().essential().try_spawn(async {}).is_ok());
    /// # Ok(()) }
    /// ```
    pub fn essential(mut self) -> Self {
        self.request.essential = true;
        self
    }

    /// Cancels this job if the job that spawns it is cancelled or panics. If that job finishes, this
    /// one runs on. Outside a job of the same scheduler it does nothing.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// use std::future::pending;
    /// use timeshare::Scheduler;
    ///
    /// let scheduler = Scheduler::builder().build()?;
    /// let (tell, sub_job) = tokio::sync::oneshot::channel();
    /// let parent = scheduler.spawn(async {
    ///     _ = tell.send(Scheduler::current().unwrap().job().attached().spawn(pending::<()>()));
    ///     pending::<()>().await;
    /// });
    /// let sub_job = sub_job.await?;
    /// parent.abort();
    /// assert!(sub_job.await.unwrap_err().is_cancelled());
    /// # Ok(()) }
    /// ```
    pub fn attached(mut self) -> Self {
        self.request.attached = true;
        self
    }

    /// Where stalls say that the job was spawned.
    #[cfg(feature = "tower")]
    pub(crate) fn site(mut self, site: &'static Location<'static>) -> Self {
        self.site = Some(site);
        self
    }

    #[cfg(feature = "tower")]
    pub(crate) fn time_limit(&self) -> Option<Duration> {
        self.request.time_limit.map(Duration::from_nanos)
    }

    /// Spawns the job, whatever the [limit](crate::Builder::max_ready) on ready jobs.
    ///
    /// If the class is unknown or the scheduler is shut down, the handle resolves to that error.
    #[track_caller]
    pub fn spawn<F>(self, future: F) -> JoinHandle<F::Output>
    where
        F: Future<Output: Send + 'static> + Send + 'static,
    {
        self.spawn_now(WhenFull::Admit, future).unwrap_or_else(JoinHandle::rejected)
    }

    /// Spawns a closure as a job: short for `spawn(blocking(closure))`. See [`blocking`].
    #[track_caller]
    pub fn spawn_blocking<F, T>(self, closure: F) -> JoinHandle<T>
    where
        F: FnOnce() -> T + Send + 'static,
        T: Send + 'static,
    {
        self.spawn(blocking(closure))
    }

    /// Spawns the job if the [limit](crate::Builder::max_ready) on ready jobs allows it.
    ///
    /// # Errors
    /// If it does not, if the class is unknown, or if the scheduler is shut down.
    #[track_caller]
    pub fn try_spawn<F>(self, future: F) -> Result<JoinHandle<F::Output>, SpawnError>
    where
        F: Future<Output: Send + 'static> + Send + 'static,
    {
        self.spawn_now(WhenFull::Reject, future)
    }

    /// Waits until the [limit](crate::Builder::max_ready) on ready jobs allows the job, and spawns
    /// it. The wait is not part of its sojourn. Dropping this future first drops the job unspawned.
    /// A job that waits here does not count itself against the limit, and waiting sheds no job.
    ///
    /// # Errors
    /// If the class is unknown, or the scheduler is shut down.
    #[track_caller]
    pub fn spawn_when_admitted<F>(
        self,
        future: F,
    ) -> impl Future<Output = Result<JoinHandle<F::Output>, SpawnError>> + Send
    where
        F: Future<Output: Send + 'static> + Send + 'static,
    {
        let site = Location::caller();
        async move {
            // A loop around this must give way even once every job is turned away.
            coop::consume_budget().await;
            let (job, task) = task::new(Arc::clone(self.shared), future);
            let (mut job, mut wait) = (Some(job), WaitForRoom { shared: self.shared, place: None });
            let ticket = poll_fn(|cx| {
                let (request, mut waker) =
                    (self.request(WhenFull::Wait, site)?, Some(cx.waker().clone()));
                let own = job.take().expect("the job is put back while it waits");
                let result = self.shared.schedule.admit_with(|schedule, now| {
                    schedule.admit_or_wait(now, own, &request, &mut wait.place, &mut waker)
                });
                match result {
                    Ok(ticket) => Poll::Ready(Ok(ticket)),
                    Err((_, Refusal::Closed)) => Poll::Ready(Err(SpawnError::ShutDown)),
                    Err((refused, _)) => {
                        job = Some(refused);
                        Poll::Pending
                    }
                }
            });
            let ticket = ticket.await?;
            Ok(JoinHandle::accepted(task, ticket))
        }
    }

    #[track_caller]
    #[inline]
    fn spawn_now<F>(
        self,
        when_full: WhenFull,
        future: F,
    ) -> Result<JoinHandle<F::Output>, SpawnError>
    where
        F: Future<Output: Send + 'static> + Send + 'static,
    {
        let request = self.request(when_full, Location::caller())?;
        let (job, task) = task::new(Arc::clone(self.shared), future);
        let ticket = self.shared.schedule.admit(job, &request).map_err(|(_, refusal)| refusal)?;
        Ok(JoinHandle::accepted(task, ticket))
    }

    #[inline]
    pub(super) fn request(
        &self,
        when_full: WhenFull,
        site: &'static Location<'static>,
    ) -> Result<Request, SpawnError> {
        let site = self.site.unwrap_or(site);
        if let Some(class) = &self.unknown_class {
            self.shared.schedule.count_rejection();
            return Err(SpawnError::UnknownClass { class: class.clone(), site });
        }
        Ok(Request { site, parent: running_job_of(self.shared), when_full, ..self.request })
    }
}

/// Gives up its place among those who wait for room when it is dropped.
struct WaitForRoom<'a> {
    shared: &'a Shared,
    place: Option<Ticket>,
}

impl Drop for WaitForRoom<'_> {
    fn drop(&mut self) {
        if let Some(place) = self.place {
            self.shared.schedule.with(|schedule, now| schedule.stop_waiting(now, place));
        }
    }
}

fn within_limit(duration: Duration) -> Nanos {
    from_duration(duration).min(from_seconds(MAX_SECONDS))
}

impl std::fmt::Debug for JobBuilder<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("JobBuilder").field("scheduler", &self.shared.name).finish_non_exhaustive()
    }
}
